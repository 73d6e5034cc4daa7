using System.Numerics;
using System.Runtime.CompilerServices;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Kernels;

namespace RobustNtc.Codec.Video;

/// <summary>Reads what <see cref="ResidualEncoder"/> wrote. Any bytes decode to some residual.</summary>
internal static class ResidualDecoder
{
    // The most variance that is left in a latent that came as 0, in steps squared.
    private const float DeadZoneVariance = 0.15f;

    /// <param name="isWhole">If not, the message is the part before some damage, and decoding ends where that does.</param>
    public static void Decode(ReadOnlyMemory<byte> message, bool isWhole, float step, Prior prior, LatentEstimate estimate)
    {
        int blocks = prior.Map!.Positions,
            each = ResidualEncoder.SliceBlocks(blocks);
        var slices = new (ReadOnlyMemory<byte> Bytes, bool IsWhole)[(blocks + each - 1) / each];
        slices[^1].IsWhole = isWhole;
        for (int i = 0; i < slices.Length - 1; i++)
        {
            int length = message.Span is [var low, var middle, var high, ..] ? low + (middle << 8) + (high << 16) : int.MaxValue;
            message = message[Math.Min(ResidualEncoder.LengthBytes, message.Length)..];
            slices[i] = (message[..Math.Min(length, message.Length)], length <= message.Length);
            message = message[slices[i].Bytes.Length..];
        }

        slices[^1].Bytes = message;
        Tiles.For(
            blocks,
            (first, count) =>
                DecodeSlice(slices[first / each].Bytes.Span, slices[first / each].IsWhole, step, (first, count), prior, estimate),
            each
        );
    }

    private static void DecodeSlice(
        ReadOnlySpan<byte> message,
        bool isWhole,
        float step,
        (int First, int Count) blocks,
        Prior prior,
        LatentEstimate estimate
    )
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
        float[] inDeadZone = Array.ConvertAll(prior.Sigmas, sigma =>
            0.99f / MathF.Sqrt((1 / (sigma * sigma)) + (1 / (DeadZoneVariance * step * step)))
        );
        int end = blocks.First + Math.Min(blocks.Count, message[0] + (message[1] << 8));
        for (int block = blocks.First, first = prior.Map!.Range(block).Start.Value; block < end; block++)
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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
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
