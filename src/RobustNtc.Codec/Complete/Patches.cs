using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Complete;

/// <summary>A decoded picture as the post-filter sees and corrects it: patches of 4×4 pixels, in raster order.</summary>
/// <remarks>
/// Corrections are in units of the error that the receiver expects in the patch's block. So one network serves every quality and
/// channel, and a block that arrived exactly is left alone.
/// </remarks>
internal sealed unsafe class Patches : IDisposable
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
        Tiles.For(
            map.Positions,
            (first, count) =>
            {
                for (int at = first; at < first + count; at++)
                {
                    ReadOnlySpan<float> deviations = estimate.Deviations.Span[map.Range(at)];
                    _errors[at] = Error(TensorPrimitives.SumOfSquares(deviations));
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
            }
        );
    }

    /// <param name="image">It and the context become the patches' to dispose of.</param>
    /// <param name="errors">Each block's <see cref="Error"/>.</param>
    public Patches(PlanarImage image, Plane context, float[] errors) => (Image, Context, _errors) = (image, context, errors);

    public PlanarImage Image { get; }

    /// <summary>For each block, each deviation d against the block's expected error e, as 2d/(d + e).</summary>
    public Plane Context { get; }

    public int Rows => PerBlock * Image.Rows;

    public int Columns => PerBlock * Image.Columns;

    /// <summary>From the sum of a block's variances. Nearly all of the error is in luma, so this is about its root mean square.</summary>
    public static float Error(float variances) => MathF.Sqrt(variances / BlockDct.Area) + LeastError;

    /// <summary>The errors that are expected in the blocks of a row of patches.</summary>
    public ReadOnlySpan<float> Errors(int row) => _errors.AsSpan(row / PerBlock * Image.Columns, Image.Columns);

    /// <summary>For each patch of a row: the window around it, less its means and with its contrast compressed.</summary>
    public void Describe(int row, Span<float> inputs)
    {
        ReadOnlySpan<float> errors = Errors(row);
        nint stride = Image.Stride;
        int top = (row * Side) - Reach;
        fixed (
            float* luma = Image.At(0, top, -Reach),
                first = Image.At(1, top, -Reach),
                second = Image.At(2, top, -Reach),
                all = inputs[..(Columns * Inputs)]
        )
        {
            for (int column = 0, x = 0; column < Columns; column++, x += Side)
            {
                V a = TwoRows(luma + x, stride),
                    b = TwoRows(luma + x + (2 * stride), stride),
                    c = TwoRows(luma + x + (4 * stride), stride),
                    d = TwoRows(luma + x + (6 * stride), stride);
                V u = Halved(first + x, stride),
                    v = Halved(second + x, stride);
                float meanLuma = Vector512.Sum(a + b + c + d) / 64,
                    meanU = Vector512.Sum(u) / 16,
                    meanV = Vector512.Sum(v) / 16;
                V centre = Vector512.Create(meanLuma);
                a -= centre;
                b -= centre;
                c -= centre;
                d -= centre;
                u -= Vector512.Create(meanU);
                v -= Vector512.Create(meanV);

                // Up to a contrast of about four times the error, the scale is the error itself.
                float error = errors[column / PerBlock],
                    squares = Vector512.Sum((a * a) + (b * b) + ((c * c) + (d * d)) + ((u * u) + (v * v))),
                    inverse = 0.5f / MathF.Sqrt((error * error) + (squares / (16 * 64)));
                V* window = (V*)(all + (column * Inputs));
                window[0] = a * inverse;
                window[1] = b * inverse;
                window[2] = c * inverse;
                window[3] = d * inverse;
                window[4] = u * inverse;
                window[5] = v * inverse;

                // Then the contrast and the error, the colour, and the patch's place in its block.
                window[6] = default;
                float* rest = (float*)(window + 6);
                rest[0] = 4 * error * inverse;
                rest[1] = 2 * error / (error + 0.5f);
                rest[2] = meanLuma / 16;
                rest[3] = meanU / 16;
                rest[4] = meanV / 16;
                rest[8 + (row % PerBlock)] = 1;
                rest[12 + (column % PerBlock)] = 1;
            }
        }
    }

    /// <summary>Adds the filter's outputs for a row of patches to the picture.</summary>
    public void Correct(int row, ReadOnlySpan<float> outputs)
    {
        ReadOnlySpan<float> errors = Errors(row);
        for (int line = 0; line < 3 * Side; line++)
        {
            fixed (
                float* pixels = Image.At(line / Side, (row * Side) + (line % Side), 0),
                    all = outputs[..(Columns * Outputs)]
            )
            {
                float* from = all + (line * Side);
                for (int block = 0; block < errors.Length; block++, from += PerBlock * Outputs)
                {
                    ((V*)pixels)[block] +=
                        errors[block]
                        * Vector512.Create(
                            Vector256.Create(Vector128.Load(from), Vector128.Load(from + Outputs)),
                            Vector256.Create(Vector128.Load(from + (2 * Outputs)), Vector128.Load(from + (3 * Outputs)))
                        );
                }
            }
        }
    }

    /// <summary>The original less the picture in a row of patches, laid out as the filter's outputs.</summary>
    public void Difference(PlanarImage original, int row, Span<float> destination)
    {
        for (int line = 0; line < 3 * Side; line++)
        {
            ReadOnlySpan<float> wanted = original.At(line / Side, (row * Side) + (line % Side), 0),
                decoded = Image.At(line / Side, (row * Side) + (line % Side), 0);
            for (int column = 0; column < Columns; column++)
            {
                (Vector128.Create(wanted[(column * Side)..]) - Vector128.Create(decoded[(column * Side)..])).CopyTo(
                    destination[((column * Outputs) + (line * Side))..]
                );
            }
        }
    }

    public void Dispose()
    {
        Image.Dispose();
        Context.Dispose();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V TwoRows(float* first, nint stride) =>
        Vector512.Create(Vector256.Load(first), Vector256.Load(first + stride));

    /// <summary>8×8 values as 4×4 means.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V Halved(float* first, nint stride) =>
        Vector512.Create(Quarter(first, stride), Quarter(first + (4 * stride), stride)) * 0.25f;

    /// <summary>8×4 values as 4×2 sums.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<float> Quarter(float* first, nint stride)
    {
        var evenThenOdd = Vector256.Create(0, 2, 4, 6, 1, 3, 5, 7);
        Vector256<float> upper = Vector256.Shuffle(Vector256.Load(first) + Vector256.Load(first + stride), evenThenOdd),
            lower = Vector256.Shuffle(Vector256.Load(first + (2 * stride)) + Vector256.Load(first + (3 * stride)), evenThenOdd);
        return Vector256.Create(upper.GetLower() + upper.GetUpper(), lower.GetLower() + lower.GetUpper());
    }
}
