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
/// <param name="image">It is only read.</param>
/// <param name="describeBlock">Fills a block's context, and returns its <see cref="Error"/>.</param>
internal sealed unsafe class Patches(PlanarImage image, Func<int, Span<float>, float> describeBlock)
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

    private readonly float[] _errors = new float[image.Rows * image.Columns];

    public Patches(PlanarImage image, LatentEstimate estimate, LatentMap map)
        : this(image, (block, context) => DescribeBlock(estimate.Deviations.Span[map.Range(block)], map.GroupsAt(block), context))
    { }

    public int Rows => PerBlock * image.Rows;

    public int Columns => PerBlock * image.Columns;

    /// <summary>From the sum of a block's variances. Nearly all of the error is in luma, so this is about its root mean square.</summary>
    public static float Error(float variances) => MathF.Sqrt(variances / BlockDct.Area) + LeastError;

    /// <summary>For each block of a row, each deviation d against the block's expected error e, as 2d/(d + e).</summary>
    /// <remarks>It comes before any other use of the patches in those blocks.</remarks>
    public void DescribeBlocks(int blockRow, Span<float> contexts)
    {
        for (int column = 0, block = blockRow * image.Columns; column < image.Columns; column++, block++)
        {
            _errors[block] = describeBlock(block, contexts.Slice(column * ContextChannels, ContextChannels));
        }
    }

    /// <summary>The errors that are expected in the blocks of a row of patches.</summary>
    public ReadOnlySpan<float> Errors(int row) => _errors.AsSpan(row / PerBlock * image.Columns, image.Columns);

    /// <summary>For each patch of a row: the window around it, less its means and with its contrast compressed.</summary>
    /// <remarks>The last 16 inputs are the contrast and the error, the colour, and the patch's place in its block.</remarks>
    public void Describe(int row, Span<float> inputs)
    {
        ReadOnlySpan<float> errors = Errors(row);
        nint stride = image.Stride;
        int top = (row * Side) - Reach;
        int across = V.Count * ((image.Columns / 2) + 1);
        using var halved = new Rented<float>(2 * Side * across);
        for (int line = 0; line < 2 * Side; line++)
        {
            Halve(image.At(1 + (line / Side), top + (2 * (line % Side)), -Reach), halved.At(line, 1, across));
        }

        fixed (
            float* luma = image.At(0, top, -Reach),
                chroma = halved.Span,
                all = inputs[..(Columns * Inputs)]
        )
        {
            for (int column = 0, x = 0; column < Columns; column++, x += Side)
            {
                // The four lines that the next row adds.
                Cache.Prefetch(ref luma[x], ((2 * Side) + (column % Side)) * stride * sizeof(float));
                V a = TwoRows(luma + x, stride),
                    b = TwoRows(luma + x + (2 * stride), stride),
                    c = TwoRows(luma + x + (4 * stride), stride),
                    d = TwoRows(luma + x + (6 * stride), stride);
                V u = FourRows(chroma + (x / 2), across),
                    v = FourRows(chroma + (x / 2) + (Side * across), across);
                float meanLuma = Vector512.Sum(a + b + (c + d)) / 64,
                    meanU = Vector512.Sum(u) / 16,
                    meanV = Vector512.Sum(v) / 16;
                V centre = Vector512.Create(meanLuma);
                a -= centre;
                b -= centre;
                c -= centre;
                d -= centre;
                u -= Vector512.Create(meanU);
                v -= Vector512.Create(meanV);
                V* window = (V*)(all + (column * Inputs));
                window[0] = a;
                window[1] = b;
                window[2] = c;
                window[3] = d;
                window[4] = u;
                window[5] = v;
                window[6] = default;
                float* rest = (float*)(window + 6);
                rest[0] = Vector512.Sum((a * a) + (b * b) + ((c * c) + (d * d)) + ((u * u) + (v * v)));
                rest[2] = meanLuma / 16;
                rest[3] = meanU / 16;
                rest[4] = meanV / 16;
                rest[8 + (row % PerBlock)] = 1;
                rest[12 + (column % PerBlock)] = 1;
            }

            // A loop of its own, so that many square roots are under way at once.
            for (int column = 0; column < Columns; column++)
            {
                V* window = (V*)(all + (column * Inputs));
                float* rest = (float*)(window + 6);

                // Up to a contrast of about four times the error, the scale is the error itself.
                float error = errors[column / PerBlock],
                    inverse = 0.5f / MathF.Sqrt((error * error) + (rest[0] / (16 * 64)));
                V scale = Vector512.Create(inverse);
                window[0] *= scale;
                window[1] *= scale;
                window[2] *= scale;
                window[3] *= scale;
                window[4] *= scale;
                window[5] *= scale;
                rest[0] = 4 * error * inverse;
                rest[1] = 2 * error / (error + 0.5f);
            }
        }
    }

    /// <summary>Writes the pixels of a row of patches, with the filter's outputs added, as far as they lie inside the picture.</summary>
    public void Correct(int row, ReadOnlySpan<float> outputs, int width, Span<byte> rgb)
    {
        ReadOnlySpan<float> errors = Errors(row)[..PlanarImage.Blocks(width)];
        for (int y = row * Side; y < Math.Min((row + 1) * Side, rgb.Length / 3 / width); y++)
        {
            Span<byte> line = rgb.Slice(3 * y * width, 3 * width);
            fixed (
                float* luma = image.At(0, y, 0),
                    first = image.At(1, y, 0),
                    second = image.At(2, y, 0),
                    all = outputs[..(Columns * Outputs)]
            )
            {
                float* from = all + (y % Side * Side);
                for (int block = 0; block < errors.Length; block++, from += PerBlock * Outputs)
                {
                    V error = Vector512.Create(errors[block]);
                    ColourPlanes.Merge(
                        ((V*)luma)[block] + (error * Across(from)),
                        ((V*)first)[block] + (error * Across(from + V.Count)),
                        ((V*)second)[block] + (error * Across(from + (2 * V.Count))),
                        line[(3 * BlockDct.Side * block)..]
                    );
                }
            }
        }

        // One line of four patches.
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static V Across(float* from) =>
            Vector512.Create(
                Vector256.Create(Vector128.Load(from), Vector128.Load(from + Outputs)),
                Vector256.Create(Vector128.Load(from + (2 * Outputs)), Vector128.Load(from + (3 * Outputs)))
            );
    }

    /// <summary>The original less the picture in a row of patches, laid out as the filter's outputs.</summary>
    public void Difference(PlanarImage original, int row, Span<float> destination)
    {
        for (int line = 0; line < 3 * Side; line++)
        {
            ReadOnlySpan<float> wanted = original.At(line / Side, (row * Side) + (line % Side), 0),
                decoded = image.At(line / Side, (row * Side) + (line % Side), 0);
            for (int column = 0; column < Columns; column++)
            {
                (Vector128.Create(wanted[(column * Side)..]) - Vector128.Create(decoded[(column * Side)..])).CopyTo(
                    destination[((column * Outputs) + (line * Side))..]
                );
            }
        }
    }

    private static float DescribeBlock(ReadOnlySpan<float> deviations, LatentMap.Groups groups, Span<float> context)
    {
        float error = Error(TensorPrimitives.SumOfSquares(deviations));
        context.Clear();
        foreach (int channel in groups)
        {
            if (channel >= ContextChannels)
            {
                break;
            }

            var deviation = Vector512.Create(deviations);
            (2 * deviation / (deviation + Vector512.Create(error))).CopyTo(context[channel..]);
            deviations = deviations[LatentMap.Group..];
        }

        return error;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V TwoRows(float* first, nint stride) =>
        Vector512.Create(Vector256.Load(first), Vector256.Load(first + stride));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V FourRows(float* first, nint stride) =>
        Vector512.Create(
            Vector256.Create(Vector128.Load(first), Vector128.Load(first + stride)),
            Vector256.Create(Vector128.Load(first + (2 * stride)), Vector128.Load(first + (3 * stride)))
        );

    /// <summary>The means of 2×2 pixels along two lines. It may read on into the lines below.</summary>
    private void Halve(ReadOnlySpan<float> lines, Span<float> means)
    {
        ReadOnlySpan<float> below = lines[image.Stride..];
        for (int x = 0; x < means.Length; x += V.Count)
        {
            V first = Vector512.Create(lines[(2 * x)..]) + Vector512.Create(below[(2 * x)..]),
                second = Vector512.Create(lines[((2 * x) + V.Count)..]) + Vector512.Create(below[((2 * x) + V.Count)..]);
            first += (first.AsUInt64() >> 32).AsSingle();
            second += (second.AsUInt64() >> 32).AsSingle();
            (Vector512.Narrow(first.AsUInt64(), second.AsUInt64()).AsSingle() * 0.25f).CopyTo(means[x..]);
        }
    }
}
