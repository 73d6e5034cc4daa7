using System.Numerics.Tensors;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Kernels;

namespace RobustNtc.Codec.Video;

/// <summary>Runs a complete model's post-filter on a frame for display. The reference stays unfiltered, so the sender need not run it.</summary>
internal static class FrameFilter
{
    // Corrections grow with the expected error. In a block of which nothing is known, they would draw a grid of dots.
    private const float MaxError = 4;

    private static readonly byte[] ContextBands =
    [
        .. FilterBank.Order.Take(Patches.ContextChannels).Select(place => Bands.Of[place]),
    ];

    /// <param name="errors">The variance of the frame's error, in each block and band.</param>
    public static Picture Show(CompleteTransforms networks, PlanarImage frame, Plane errors, int width, int height) =>
        networks.Filter(
            new Patches(
                frame,
                block => Math.Min(Error(errors.At(block)), MaxError),
                (block, context) => Describe(errors.At(block), context)
            ),
            width,
            height
        );

    private static float Error(ReadOnlySpan<float> variances) =>
        Patches.Error(TensorPrimitives.Dot<float>(variances, Bands.Sizes));

    private static void Describe(ReadOnlySpan<float> variances, Span<float> context)
    {
        Span<float> bands = stackalloc float[Bands.Count];
        float error = Error(variances);
        for (int band = 0; band < bands.Length; band += Vector512<float>.Count)
        {
            var deviation = Vector512.Sqrt(Vector512.Create(variances[band..]));
            (2 * deviation / (deviation + Vector512.Create(error))).CopyTo(bands[band..]);
        }

        byte[] bandOf = ContextBands;
        for (int i = 0; i < bandOf.Length; i++)
        {
            context[i] = bands[bandOf[i]];
        }
    }
}
