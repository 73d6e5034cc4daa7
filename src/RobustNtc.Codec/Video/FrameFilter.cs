using System.Numerics.Tensors;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Kernels;

namespace RobustNtc.Codec.Video;

/// <summary>Runs a complete model's post-filter on a frame for display. The reference stays unfiltered, so the sender need not run it.</summary>
internal static class FrameFilter
{
    private static readonly byte[] ContextBands =
    [
        .. FilterBank.Order.Take(Patches.ContextChannels).Select(place => Bands.Of[place]),
    ];

    /// <param name="errors">The variance of the frame's error, in each block and band.</param>
    public static Picture Show(CompleteTransforms networks, PlanarImage frame, Plane errors, int width, int height)
    {
        var context = new Plane(frame.Rows, frame.Columns, Patches.ContextChannels);
        var blockErrors = new float[errors.Positions];
        Span<float> bands = stackalloc float[Bands.Count];
        for (int block = 0; block < blockErrors.Length; block++)
        {
            float error = blockErrors[block] = Patches.Error(TensorPrimitives.Dot<float>(errors.At(block), Bands.Sizes));
            TensorPrimitives.Sqrt(errors.At(block), bands);
            foreach (ref float deviation in bands)
            {
                deviation = 2 * deviation / (deviation + error);
            }

            Span<float> channels = context.At(block);
            for (int i = 0; i < channels.Length; i++)
            {
                channels[i] = bands[ContextBands[i]];
            }
        }

        using var patches = new Patches(frame.Copy(), context, blockErrors);
        return networks.Filter(patches, width, height);
    }
}
