using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;

namespace RobustNtc.Codec.Complete;

/// <summary>A decoded picture as the post-filter sees and corrects it: patches of 4×4 pixels, in raster order.</summary>
/// <remarks>
/// Corrections are in units of the error that the receiver expects in the patch's block. So one network serves every quality and
/// channel, and a block that arrived exactly is left alone.
/// </remarks>
internal sealed class Patches : IDisposable
{
    public const int Side = 4,
        PerBlock = BlockDct.Side / Side;

    /// <summary>8×8 of luma, the same of each chroma plane at half resolution, and 16 more.</summary>
    public const int Inputs = 112;

    /// <summary>A patch's three planes.</summary>
    public const int Outputs = 3 * Side * Side;

    /// <summary>The lowest channels, whose deviations tell the filter which frequencies are missing.</summary>
    public const int ContextChannels = 320;

    private const int Reach = 2;

    // Keeps a division by the expected error finite. It is a fiftieth of a grey level.
    private const float LeastError = 0.002f;

    private readonly float[] _errors;

    public Patches(LatentEstimate estimate, LatentMap map, int columns)
    {
        Image = FilterBank.Synthesise(estimate.Values, map, columns);
        Context = new Plane(Image.Rows, columns, ContextChannels);
        _errors = new float[map.Positions];
        Tiles.For(map.Positions, (first, count) =>
        {
            for (int at = first; at < first + count; at++)
            {
                // Nearly all of the error is in luma, so this is about its root mean square.
                ReadOnlySpan<float> deviations = estimate.Deviations.Span[map.Range(at)];
                _errors[at] = MathF.Sqrt(TensorPrimitives.SumOfSquares(deviations) / BlockDct.Area) + LeastError;
                Span<float> context = Context.At(at);
                context.Clear();
                foreach (int channel in map.GroupsAt(at))
                {
                    if (channel < ContextChannels)
                    {
                        var deviation = Vector512.Create(deviations);
                        (2 * deviation / (deviation + Vector512.Create(_errors[at]))).CopyTo(context[channel..]);
                        deviations = deviations[LatentMap.Group..];
                    }
                }
            }
        });
    }

    public PlanarImage Image { get; }

    /// <summary>For each block, each deviation d against the block's expected error e, as 2d/(d + e).</summary>
    public Plane Context { get; }

    public int Rows => PerBlock * Image.Rows;

    public int Columns => PerBlock * Image.Columns;

    public int BlockOf(int patch) => (patch / Columns / PerBlock * Image.Columns) + (patch % Columns / PerBlock);

    /// <summary>The error that is expected in a patch.</summary>
    public float Error(int patch) => _errors[BlockOf(patch)];

    /// <summary>The window around a patch, less its means and with its contrast compressed.</summary>
    public void Describe(int patch, Span<float> inputs)
    {
        var (row, column) = Math.DivRem(patch, Columns);
        int top = (row * Side) - Reach,
            left = (column * Side) - Reach;
        ReadOnlySpan<float> luma = Image.At(0, top, left);
        for (int y = 0; y < 8; y++)
        {
            Vector256.Create(luma[(y * Image.Stride)..]).CopyTo(inputs[(8 * y)..]);
        }

        for (int plane = 1; plane < 3; plane++)
        {
            ReadOnlySpan<float> chroma = Image.At(plane, top, left);
            for (int y = 0; y < 4; y++)
            {
                Vector256<float> pair = Vector256.Create(chroma[(2 * y * Image.Stride)..]) + Vector256.Create(chroma[(((2 * y) + 1) * Image.Stride)..]);
                pair = Vector256.Shuffle(pair, Vector256.Create(0, 2, 4, 6, 1, 3, 5, 7));
                ((pair.GetLower() + pair.GetUpper()) * 0.5f).CopyTo(inputs[(48 + (16 * plane) + (4 * y))..]);
            }
        }

        Span<Vector512<float>> window = MemoryMarshal.Cast<float, Vector512<float>>(inputs[..Inputs]);
        ReadOnlySpan<float> means = [Vector512.Sum(window[0] + window[1] + window[2] + window[3]) / 64, Vector512.Sum(window[4]) / 16, Vector512.Sum(window[5]) / 16];
        Vector512<float> squares = default;
        for (int i = 0; i < 6; i++)
        {
            window[i] -= Vector512.Create(means[Math.Max(0, i - 3)]);
            squares += window[i] * window[i];
        }

        // Up to a contrast of about four times the error, the scale is the error itself.
        float error = Error(patch),
            scale = MathF.Sqrt((error * error) + (Vector512.Sum(squares) / (16 * 64)));
        var inverse = Vector512.Create(0.5f / scale);
        for (int i = 0; i < 6; i++)
        {
            window[i] *= inverse;
        }

        // Then the contrast and the error, the colour, and the patch's place in its block.
        window[6] = default;
        Span<float> rest = inputs[96..];
        rest[0] = 2 * error / scale;
        rest[1] = 2 * error / (error + 0.5f);
        for (int plane = 0; plane < 3; plane++)
        {
            rest[2 + plane] = means[plane] / 16;
        }

        rest[8 + (row % PerBlock)] = 1;
        rest[12 + (column % PerBlock)] = 1;
    }

    /// <summary>Adds the filter's output to the picture.</summary>
    public void Correct(int patch, ReadOnlySpan<float> outputs)
    {
        var (row, column) = Math.DivRem(patch, Columns);
        float error = Error(patch);
        for (int plane = 0; plane < 3; plane++)
        {
            Span<float> pixels = Image.At(plane, row * Side, column * Side);
            for (int y = 0; y < Side; y++)
            {
                Span<float> line = pixels[(y * Image.Stride)..];
                (Vector128.Create<float>(line) + (Vector128.Create(outputs[(((plane * Side) + y) * Side)..]) * error)).CopyTo(line);
            }
        }
    }

    /// <summary>The original less the picture, laid out as the filter's output.</summary>
    public void Difference(PlanarImage original, int patch, Span<float> destination)
    {
        var (row, column) = Math.DivRem(patch, Columns);
        for (int i = 0; i < 3 * Side; i++)
        {
            var (plane, y) = Math.DivRem(i, Side);
            int top = (row * Side) + y;
            (Vector128.Create<float>(original.At(plane, top, column * Side)) - Vector128.Create<float>(Image.At(plane, top, column * Side))).CopyTo(destination[(i * Side)..]);
        }
    }

    public void Dispose()
    {
        Image.Dispose();
        Context.Dispose();
    }
}
