using System.Runtime.Intrinsics;
using RobustNtc.Codec.Kernels;

namespace RobustNtc.Codec.Video;

/// <summary>Tells a receiver how good each frame of one video is.</summary>
/// <remarks>
/// A sender states a residual's spectrum only as exactly as its bit allocation needs, so variances below the noise level are mostly
/// understated. In a still scene they are most of the error. But detail that was never sent is still missing in the next frame, so
/// its variance is carried over from the frame that last stated it, up to the noise level.
/// </remarks>
internal sealed class FrameErrorEstimator(int rows, int columns) : IDisposable
{
    // The variance of what has not been sent, in each block and band.
    private Plane? _unsent;

    /// <summary>Takes the frames in order, and returns the squared error that is expected per 8-bit value.</summary>
    /// <param name="errors">The variances that follow from this frame's side information, with its drift.</param>
    public double Next(FrameSide side, HeldFrame frame, Plane errors)
    {
        bool isFirst = _unsent is null;
        _unsent ??= new Plane(rows, columns, Bands.Count);
        var limit = Vector512.Create(Spectra.Variance(side.NoiseLevel));
        for (int block = 0; block < errors.Positions; block++)
        {
            bool isPredicted = !isFirst && !side.Cells[side.Grid.CellOf(block)].IsIntra;
            Span<float> unsent = _unsent.At(block);
            ReadOnlySpan<float> all = errors.At(block),
                drift = frame.Drift.At(block),
                stated = frame.Innovation.At(block);
            for (int band = 0; band < Bands.Count; band += Vector512<float>.Count)
            {
                Vector512<float> left = Vector512.Create(all[band..]) - Vector512.Create(drift[band..]),
                    wasSent = Vector512.LessThan(2 * left, Vector512.Create(stated[band..])),
                    carried = isPredicted ? Vector512.MinNative(limit, Vector512.Create<float>(unsent[band..])) : default;
                Vector512.MaxNative(left, Vector512.AndNot(carried, wasSent)).CopyTo(unsent[band..]);
            }
        }

        return HeldFrame.Mse(_unsent) + HeldFrame.Mse(frame.Drift);
    }

    public void Dispose() => _unsent?.Dispose();
}
