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
internal sealed unsafe class Patches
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

    // The filter's gain in a block grows with its squared error. It passes over blocks that have less than this share of the mean,
    // which spares it a third of a photograph for 0.01 to 0.03 dB. Tuned on CLIC.
    private const float LeastShare = 0.55f;

    // No block with this error is passed over, as its correction would show. It is about five grey levels.
    private const float VisibleError = 0.6f;

    private readonly PlanarImage _image;
    private readonly Action<int, Span<float>> _describeBlock;
    private readonly float[] _errors;
    private readonly float _leastError;

    /// <param name="image">It is only read.</param>
    /// <param name="errorOf">Gives a block's <see cref="Error"/>.</param>
    /// <param name="describeBlock">Fills a block's context.</param>
    public Patches(PlanarImage image, Func<int, float> errorOf, Action<int, Span<float>> describeBlock)
    {
        (_image, _describeBlock) = (image, describeBlock);
        _errors = new float[image.Rows * image.Columns];
        Tiles.For(
            _errors.Length,
            (first, count) =>
            {
                for (int block = first; block < first + count; block++)
                {
                    _errors[block] = errorOf(block);
                }
            },
            perTile: 256
        );
        _leastError = Math.Min(
            VisibleError,
            MathF.Sqrt(LeastShare * TensorPrimitives.SumOfSquares<float>(_errors) / _errors.Length)
        );
    }

    public Patches(PlanarImage image, LatentEstimate estimate, LatentMap map)
        : this(
            image,
            block => Error(TensorPrimitives.SumOfSquares<float>(estimate.Deviations.Span[map.Range(block)])),
            describeBlock: null!
        ) =>
        _describeBlock = (block, context) =>
            DescribeBlock(estimate.Deviations.Span[map.Range(block)], map.GroupsAt(block), _errors[block], context);

    public int Rows => PerBlock * _image.Rows;

    public int Columns => PerBlock * _image.Columns;

    /// <summary>From the sum of a block's variances. Nearly all of the error is in luma, so this is about its root mean square.</summary>
    public static float Error(float variances) => MathF.Sqrt(variances / BlockDct.Area) + LeastError;

    /// <summary>For each block of a row, each deviation d against the block's expected error e, as 2d/(d + e).</summary>
    public void DescribeBlocks(int blockRow, Span<float> contexts)
    {
        for (int column = 0, block = blockRow * _image.Columns; column < _image.Columns; column++, block++)
        {
            _describeBlock(block, contexts.Slice(column * ContextChannels, ContextChannels));
        }
    }

    /// <summary>The errors that are expected in the blocks of a row of patches.</summary>
    public ReadOnlySpan<float> Errors(int row) => _errors.AsSpan(row / PerBlock * _image.Columns, _image.Columns);

    /// <summary>The runs of patches in a row that are worth filtering. A gap of one block is not worth leaving.</summary>
    public List<(int First, int Count)> WorthFiltering(int row)
    {
        List<(int First, int Count)> runs = [];
        ReadOnlySpan<float> errors = Errors(row);
        for (int block = 0, at = 0; block < errors.Length; block++, at += PerBlock)
        {
            if (errors[block] >= _leastError && runs is [.., var (first, count)] && at - first - count <= PerBlock)
            {
                runs[^1] = (first, at + PerBlock - first);
            }
            else if (errors[block] >= _leastError)
            {
                runs.Add((at, PerBlock));
            }
        }

        return runs;
    }

    /// <summary>For each patch of a run in a row: the window around it, less its means and with its contrast compressed.</summary>
    /// <remarks>The last 16 inputs are the contrast and the error, the colour, and the patch's place in its block.</remarks>
    /// <param name="run">Of whole blocks.</param>
    public void Describe(int row, (int First, int Count) run, Span<float> inputs)
    {
        ReadOnlySpan<float> errors = Errors(row)[(run.First / PerBlock)..];
        nint stride = _image.Stride;
        int top = (row * Side) - Reach,
            left = (run.First * Side) - Reach,
            across = V.Count * ((run.Count / PerBlock / 2) + 1);
        using var halved = new Rented<float>(2 * Side * across);
        for (int line = 0; line < 2 * Side; line++)
        {
            Halve(_image.At(1 + (line / Side), top + (2 * (line % Side)), left), halved.At(line, 1, across));
        }

        fixed (
            float* luma = _image.At(0, top, left),
                chroma = halved.Span,
                all = inputs[..(run.Count * Inputs)]
        )
        {
            for (int column = 0, x = 0; column < run.Count; column++, x += Side)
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
            for (int column = 0; column < run.Count; column++)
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
                float* luma = _image.At(0, y, 0),
                    first = _image.At(1, y, 0),
                    second = _image.At(2, y, 0),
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
                decoded = _image.At(line / Side, (row * Side) + (line % Side), 0);
            for (int column = 0; column < Columns; column++)
            {
                (Vector128.Create(wanted[(column * Side)..]) - Vector128.Create(decoded[(column * Side)..])).CopyTo(
                    destination[((column * Outputs) + (line * Side))..]
                );
            }
        }
    }

    private static void DescribeBlock(ReadOnlySpan<float> deviations, LatentMap.Groups groups, float error, Span<float> context)
    {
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
        nint stride = _image.Stride;
        _ = lines[(int)stride + (2 * means.Length) - 1];
        fixed (
            float* first = lines,
                last = means
        )
        {
            for (float* from = first, to = last; to < last + means.Length; from += V.Count, to += V.Count / 2)
            {
                // These lines are read again for the next row of patches, which adds the ones four below.
                Cache.Prefetch(ref *from, Side * stride * sizeof(float));
                Cache.Prefetch(ref *from, (Side + 1) * stride * sizeof(float));
                V sums = Vector512.Load(from) + Vector512.Load(from + stride);
                var pairs = (sums + (sums.AsUInt64() >> 32).AsSingle()).AsUInt64();
                (Vector256.Narrow(pairs.GetLower(), pairs.GetUpper()).AsSingle() * 0.25f).Store(to);
            }
        }
    }
}
