using System.Numerics;
using RobustNtc.Codec.Entropy;

namespace RobustNtc.Codec.Video;

/// <summary>Reads what <see cref="ResidualEncoder"/> wrote. Any bytes decode to some residual.</summary>
internal static class ResidualDecoder
{
    // The most variance that is left in a latent that came as 0, in steps squared.
    private const float DeadZoneVariance = 0.15f;

    /// <param name="isWhole">If not, the message is the part before some damage, and decoding ends where that does.</param>
    public static void Decode(ReadOnlySpan<byte> message, bool isWhole, float step, Prior prior, LatentEstimate estimate)
    {
        if (message.Length < ResidualEncoder.HeaderBytes)
        {
            return;
        }

        var model = new ResidualModel(Spectra.LevelOfStep(step));
        var coder = new RangeDecoder(message[ResidualEncoder.HeaderBytes..]);
        ReadOnlySpan<byte> centroids = message[sizeof(ushort)..],
            levels = prior.Levels.Span;
        Span<float> values = estimate.Values.Span,
            deviations = estimate.Deviations.Span;
        float[] inDeadZone = Array.ConvertAll(
            prior.Sigmas,
            sigma => 0.99f / MathF.Sqrt((1 / (sigma * sigma)) + (1 / (DeadZoneVariance * step * step)))
        );
        for (int block = 0, first = 0; block < Math.Min(prior.Map!.Positions, message[0] + (message[1] << 8)); block++)
        {
            model.StartBlock();
            foreach (int row in prior.Map.GroupsAt(block))
            {
                int place = ResidualModel.Place(row);
                for (uint coded = model.Coded(levels[first..]); coded != 0; coded &= coded - 1)
                {
                    int lane = BitOperations.TrailingZeroCount(coded),
                        level = levels[first + lane],
                        sigmaClass = model.ClassOf(level),
                        value = Take(ref coder, model, model.Context(sigmaClass, place + lane));
                    if (!isWhole && coder.IsSpent)
                    {
                        return;
                    }

                    deviations[first + lane] = inDeadZone[level];
                    if (value != 0)
                    {
                        model.Record(place + lane, Math.Abs(value));
                        values[first + lane] =
                            (Math.Abs(value) == 1 ? centroids[sigmaClass] / ResidualEncoder.PerStep : 1) * step * value;
                        deviations[first + lane] = Math.Min(inDeadZone[level], 0.3f * step);
                    }
                }

                first += LatentMap.Group;
            }
        }
    }

    private static int Take(ref RangeDecoder coder, ResidualModel model, int context)
    {
        int yeses = 0;
        for (; yeses < ResidualModel.Questions - 1; yeses++)
        {
            bool yes = coder.TakeBit(model.Odds(context + yeses));
            model.Learn(context + yeses, yes);
            if (!yes)
            {
                break;
            }
        }

        if (yeses == 0)
        {
            return 0;
        }

        var (magnitude, bits) = ResidualModel.Span(yeses);
        for (int bit = bits - 1; bit >= 0; bit--)
        {
            magnitude += coder.TakeBit(ResidualModel.Even) ? 1 << bit : 0;
        }

        return coder.TakeBit(ResidualModel.Even) ? -magnitude : magnitude;
    }
}
