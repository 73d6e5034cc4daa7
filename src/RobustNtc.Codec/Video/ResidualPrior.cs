using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Video;

/// <summary>A receiver's own prior for a frame's unquantised values, which is sharper than the side information.</summary>
/// <remarks>It needs nothing of the sender, and the two ends need not agree on it.</remarks>
/// <param name="prediction">It may still be in the making.</param>
internal sealed class ResidualPrior(FrameSide side, LatentMap map, Lazy<FramePrediction> prediction)
{
    // Fitted on the training clips. The floors keep one small value, or a few, from ruling a variance out.
    private const float OwnFloor = 0.3f,
        LeastScale = 0.1f,
        Normaliser = 0.7f;

    // A value of less weight says little of its own variance, and an erased one nothing.
    private const float TellingWeight = 0.1f;

    // The values on each side that count as near.
    private const int Reach = 2;

    /// <summary>A refreshed block was sent with no regard to its prediction, which becomes the prior where its error is the smaller.</summary>
    public void Predict(Measurements sent)
    {
        var (latents, _, drift, innovation) = prediction.Value;
        Tiles.For(map.Positions, (first, count) =>
        {
            for (int block = first; block < first + count; block++)
            {
                if (side.IsRefreshed(side.Grid.CellOf(block)))
                {
                    Predict(block, sent, latents.At(block), drift.At(block), innovation.At(block));
                }
            }
        });
    }

    /// <summary>Scales each prior variance by what was measured: in its block, in the values next to it, and in itself.</summary>
    /// <remarks>
    /// A cell's spectrum is coarse, so values over their σ have a kurtosis of about 10. Under the prior variance v and the noise n,
    /// a value d from its mean has the weight w = v/(v + n) and the power u = d²/(v + n). One step of Fisher scoring gives a set of
    /// values the scale 1 + Σw(u − 1)/(1 + Σw²). The variance is scaled by the root of u times the scales of the two sets.
    /// </remarks>
    public void Adapt(Measurements sent, Rented<float> variances) => Tiles.For(map.Positions, (first, count) =>
        {
            for (int block = first; block < first + count; block++)
            {
                Range own = sent.Of(map.Range(block));
                Adapt(sent, own.Start.Value, variances.Span[own]);
            }
        });

    [SkipLocalsInit]
    private static void Adapt(Measurements sent, int first, Span<float> adapted)
    {
        const int Room = Bands.TileLatents + (2 * Reach);
        Span<float> scores = stackalloc float[Room],
            information = stackalloc float[Room],
            powers = stackalloc float[Room];
        ReadOnlySpan<float> values = sent.Values.Span[first..],
            noise = sent.Noise.Span[first..],
            means = sent.Means.Span[first..],
            variances = sent.Variances.Span[first..];
        V.Zero.CopyTo(scores);
        V.Zero.CopyTo(information);
        V allScores = default,
            allInformation = default;
        int end = 0;
        for (; end < adapted.Length; end += V.Count)
        {
            V inside = Vector512.LessThan(V.Indices, Vector512.Create((float)(adapted.Length - end))),
                variance = Vector512.Create(variances[end..]),
                precision = V.One / (variance + Vector512.Create(noise[end..])),
                difference = Vector512.Create(values[end..]) - Vector512.Create(means[end..]),
                weight = (variance * precision) & inside,
                power = (difference * difference * precision) & inside,
                score = weight * (power - V.One);
            score.CopyTo(scores[(Reach + end)..]);
            (weight * weight).CopyTo(information[(Reach + end)..]);
            Vector512.Lerp(V.One, power, Vector512.MinNative(V.One, weight * (1 / TellingWeight))).CopyTo(powers[end..]);
            allScores += score;
            allInformation += weight * weight;
        }

        scores.Slice(Reach + end, Reach).Clear();
        information.Slice(Reach + end, Reach).Clear();
        allScores = Vector512.Create(Vector512.Sum(allScores));
        allInformation = Vector512.Create(Vector512.Sum(allInformation));
        for (int i = 0; i < end; i += V.Count)
        {
            V ofBlock = Scale(allScores - At(scores, i + Reach), allInformation - At(information, i + Reach)),
                near = Scale(Around(scores[i..]), Around(information[i..]));
            V own = At(powers, i) + Vector512.Create(OwnFloor);
            (Normaliser * At(variances, i) * Vector512.Sqrt(own * ofBlock * near)).CopyTo(powers[i..]);
        }

        powers[..adapted.Length].CopyTo(adapted);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V At(ReadOnlySpan<float> values, int first) => Vector512.Create(values[first..]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V Around(ReadOnlySpan<float> values) =>
        At(values, 0) + At(values, 1) + At(values, Reach + 1) + At(values, Reach + 2);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V Scale(V score, V information) =>
        Vector512.MaxNative(Vector512.Create(LeastScale), V.One + (score / (V.One + information)));

    private void Predict(
        int block,
        Measurements sent,
        ReadOnlySpan<float> tile,
        ReadOnlySpan<float> drift,
        ReadOnlySpan<float> innovation
    )
    {
        int cell = side.Grid.CellOf(block);
        float gain = side.EmphasisGain(cell);
        Range packed = map.Range(block),
            own = sent.Of(packed);
        ReadOnlySpan<int> indices = sent.Indices.Span[own];
        Span<float> means = sent.Means.Span[own],
            variances = sent.Variances.Span[own];
        byte[] bands = Bands.Of;
        int at = 0,
            rowStart = packed.Start.Value;
        foreach (int row in map.GroupsAt(block))
        {
            for (; at < indices.Length && indices[at] < rowStart + LatentMap.Group; at++)
            {
                int i = row + indices[at] - rowStart;
                float variance = gain * gain * (drift[bands[i]] + innovation[bands[i]]);
                if (variance < variances[at])
                {
                    float stated = i % BlockDct.Area == 0 ? side.MeanDc(cell, i / BlockDct.Area) : 0;
                    (means[at], variances[at]) = (gain * (tile[i] - stated), variance);
                }
            }

            rowStart += LatentMap.Group;
        }
    }
}
