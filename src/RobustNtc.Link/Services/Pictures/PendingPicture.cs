using System.Diagnostics.CodeAnalysis;
using RobustNtc.Codec;
using RobustNtc.Codec.Resampling;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Previews;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>A picture that has been through the networks, and waits for its channel report.</summary>
internal sealed class PendingPicture : IDisposable
{
    private readonly IPictureEncoder _encoder;
    private readonly int _leastSteps;
    private Picture? _previewSource;

    /// <param name="reduction">A guess at what the channel will call for.</param>
    /// <param name="leastSteps">No reduction has fewer.</param>
    public PendingPicture(IPictureEncoder encoder, Picture original, Reduction reduction, int leastSteps)
    {
        _encoder = encoder;
        _leastSteps = leastSteps;
        Original = original;
        _previewSource = encoder.ExpectsPreview ? PreviewLayer.Source(original) : null;
        Prepare(AtLeast(reduction));
    }

    public Picture Original { get; }

    /// <summary>Null if the burst is to have no preview.</summary>
    public Picture? PreviewSource => _encoder.HasPreview ? _previewSource ??= PreviewLayer.Source(Original) : null;

    public Reduction Reduction { get; private set; }

    /// <summary>The reduced picture, as its scheme holds it.</summary>
    public IPreparedPicture Prepared { get; private set; }

    /// <summary>The squared error per 8-bit value that the scaling alone leaves.</summary>
    public double ScalingError { get; private set; }

    /// <summary>Runs the networks again, unless this is the reduction that they ran with.</summary>
    public void Reduce(Reduction reduction)
    {
        reduction = AtLeast(reduction);
        if (reduction != Reduction)
        {
            Prepared.Dispose();
            Prepare(reduction);
        }
    }

    public void Dispose() => Prepared.Dispose();

    private Reduction AtLeast(Reduction reduction) => reduction with { Steps = Math.Max(reduction.Steps, _leastSteps) };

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
