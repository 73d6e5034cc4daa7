using System.Diagnostics.CodeAnalysis;
using RobustNtc.Codec;
using RobustNtc.Codec.Resampling;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Previews;

namespace RobustNtc.Link.Ends;

/// <summary>A picture that has been through the networks, and waits for its channel report.</summary>
internal sealed class PendingPicture : IDisposable
{
    private readonly IPictureEncoder _encoder;

    /// <param name="reduction">A guess at what the channel will call for.</param>
    public PendingPicture(IPictureEncoder encoder, Picture original, Reduction reduction)
    {
        _encoder = encoder;
        Original = original;
        PreviewSource = encoder.Softens ? PreviewLayer.Source(original) : null;
        Prepare(reduction);
    }

    public Picture Original { get; }

    /// <summary>Null if the burst is to have no preview.</summary>
    public Picture? PreviewSource { get; }

    public Reduction Reduction { get; private set; }

    /// <summary>The reduced picture, as its scheme holds it.</summary>
    public IPreparedPicture Prepared { get; private set; }

    /// <summary>The squared error per 8-bit value that the scaling alone leaves.</summary>
    public double ScalingError { get; private set; }

    /// <summary>Runs the networks again, unless this is the reduction that they ran with.</summary>
    public void Reduce(Reduction reduction)
    {
        if (reduction != Reduction)
        {
            Prepared.Dispose();
            Prepare(reduction);
        }
    }

    public void Dispose() => Prepared.Dispose();

    [MemberNotNull(nameof(Prepared))]
    private void Prepare(Reduction reduction)
    {
        Picture reduced = reduction.Apply(Original);
        Reduction = reduction;
        Prepared = _encoder.Prepare(reduced, reduction.SideLambda);
        ScalingError =
            reduced == Original
                ? 0
                : Psnr.SquaredError(Original.Rgb, PictureResampler.Enlarge(reduced, Original.Width, Original.Height).Rgb)
                    / (double)Original.Rgb.Length;
    }
}
