using System.Numerics.Tensors;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Resampling;

namespace RobustNtc.Codec.Video;

/// <summary>A receiver's reference, with the variances that it keeps for each block and band.</summary>
/// <param name="Drift">Of its difference from the sender's reference.</param>
/// <param name="Innovation">Of the last residual after prediction: how far a prediction is to be trusted.</param>
internal sealed record HeldFrame(PlanarImage Image, MotionField? Motion, Plane Drift, Plane Innovation) : IDisposable
{
    // A photograph's latents have about this variance at DC, and it falls with the cube of the frequency.
    private const float TypicalDcVariance = 20_000;

    // A preview's error is smooth and mostly in luma, so a block's DC term gathers that of all its values.
    private const double PreviewErrorToDc = Bands.TileLatents / (FilterBank.GreyLevelsPerUnit * FilterBank.GreyLevelsPerUnit);

    private static readonly float[] TypicalVariances = Array.ConvertAll(Bands.Centres, band =>
        (float)(
            TypicalDcVariance * (band.Plane == 0 ? 1 : 0.05) / Math.Pow(1 + (3 * double.Hypot(band.Vertical, band.Horizontal)), 3)
        )
    );

    /// <summary>The part of <see cref="Drift"/> that lost bursts or slices caused, and not noise. Null if there is none.</summary>
    public Plane? Damage { get; init; }

    /// <summary>The frame descends from a guess at a missing one, and no preview has shown yet how good the guess was.</summary>
    public bool IsUnchecked { get; set; }

    /// <summary>For a receiver that has seen nothing of late.</summary>
    /// <param name="stale">The last picture that it had. Null gives flat grey.</param>
    public static HeldFrame Unknown(int rows, int columns, PlanarImage? stale)
    {
        PlanarImage image = stale?.Copy() ?? PlanarImage.Grey(rows, columns);
        return new HeldFrame(image, Motion: null, Typical(rows, columns), Typical(rows, columns))
        {
            Damage = Typical(rows, columns),
        };
    }

    /// <summary>The variances of a picture of which nothing is known.</summary>
    public static Plane Typical(int rows, int columns)
    {
        var variances = new Plane(rows, columns, Bands.Count);
        for (int block = 0; block < variances.Positions; block++)
        {
            TypicalVariances.CopyTo(variances.At(block));
        }

        return variances;
    }

    /// <summary>The mean squared error of 8-bit values that variances come to.</summary>
    public static double Mse(Plane variances)
    {
        double sum = 0;
        for (int block = 0; block < variances.Positions; block++)
        {
            sum += TensorPrimitives.Dot<float>(variances.At(block), Bands.Sizes);
        }

        return sum * FilterBank.GreyLevelsPerUnit * FilterBank.GreyLevelsPerUnit / Bands.TileLatents / variances.Positions;
    }

    /// <summary>A stand-in for the next frame, which was lost: all goes on moving as it did, and the residual is missed.</summary>
    /// <param name="motion">A better guess at the motion, if there is one.</param>
    public HeldFrame Extrapolated(MotionField? motion)
    {
        motion ??= Motion ?? new MotionField(Image.Rows, Image.Columns);
        Plane innovation = Moved(Innovation, motion);
        return new HeldFrame(MotionCompensation.Pixels(Image, motion), motion, WithInnovation(Drift), innovation)
        {
            Damage = Damage is null ? innovation.Copy() : WithInnovation(Damage),
            IsUnchecked = true,
        };

        Plane WithInnovation(Plane variances)
        {
            Plane moved = Moved(variances, motion);
            TensorPrimitives.Add(moved.Data.Span, innovation.Data.Span, moved.Data.Span);
            return moved;
        }
    }

    /// <summary>Raises the damage of each block whose mean is further from a preview's than the variances allow.</summary>
    /// <remarks>
    /// The last residual says nothing of a cut or a jolt in the frame that was missed. The rest of such an error cannot be measured,
    /// so it is taken to have a photograph's spectrum.
    /// </remarks>
    /// <param name="shown">This frame.</param>
    /// <param name="preview">At the same size.</param>
    /// <param name="previewMse">The squared error that the preview has of its own.</param>
    /// <param name="errors">Other variances of this frame, to be raised by as much.</param>
    public void Check(Picture shown, Picture preview, double previewMse, Plane? errors = null)
    {
        using Plane differences = MeanDifferences(shown, preview);
        Span<float> around = stackalloc float[9];
        for (int block = 0; block < Drift.Positions; block++)
        {
            // A block that was coded alone in this frame has no damage, whatever its neighbours have.
            if (Damage?.At(block)[Bands.Dc(0)] is not > 0)
            {
                continue;
            }

            differences.Window(
                (block / Drift.Columns) - 1,
                (block % Drift.Columns) - 1,
                side: 3,
                channels: 1,
                Border.Repeat,
                around
            );
            double measured = PreviewErrorToDc * (TensorPrimitives.Average<float>(around) - previewMse);
            float share = (float)Math.Max(0, measured - Drift.At(block)[Bands.Dc(0)]) / TypicalDcVariance;
            foreach (Plane? plane in (ReadOnlySpan<Plane?>)[Drift, Damage, errors])
            {
                if (plane is not null)
                {
                    TensorPrimitives.MultiplyAdd(TypicalVariances, share, plane.At(block), plane.At(block));
                }
            }
        }
    }

    /// <summary>Adds a preview's correction to each block, by the Wiener weight of the drift in its mean against the preview's error.</summary>
    /// <remarks>Motion carries slivers of a stale picture past the refresh. They then differ from the true one only in detail.</remarks>
    public void Correct(Picture shown, Picture corrected, double previewMse)
    {
        using PlanarImage before = PlanarImage.Tight(shown),
            after = PlanarImage.Tight(corrected);
        double noise = PreviewErrorToDc * previewMse + 1e-6;
        Tiles.For(Drift.Positions, (first, count) =>
        {
            for (int block = first; block < first + count; block++)
            {
                float drift = Drift.At(block)[Bands.Dc(0)],
                    weight = (float)(drift / (drift + noise));
                for (int plane = 0; plane < 3 && Damage is not null; plane++)
                {
                    float mended = weight * Damage.At(block)[Bands.Dc(plane)];
                    Damage.At(block)[Bands.Dc(plane)] -= mended;
                    Drift.At(block)[Bands.Dc(plane)] = Math.Max(0, Drift.At(block)[Bands.Dc(plane)] - mended);
                }

                var (top, left) = (block / Drift.Columns * BlockDct.Side, block % Drift.Columns * BlockDct.Side);
                for (int line = 0; line < Bands.TileRows; line++)
                {
                    var (plane, y) = (line / BlockDct.Side, top + (line % BlockDct.Side));
                    Span<float> own = Image.At(plane, y, left);
                    Vector512<float> change =
                        Vector512.Create<float>(after.At(plane, y, left)) - Vector512.Create<float>(before.At(plane, y, left));
                    (Vector512.Create<float>(own) + (weight * change)).CopyTo(own);
                }
            }
        });
    }

    public void Dispose()
    {
        Image.Dispose();
        Drift.Dispose();
        Innovation.Dispose();
        Damage?.Dispose();
    }

    /// <summary>Each block takes the variances of the four that it came from, by the area of each.</summary>
    public static Plane Moved(Plane variances, MotionField field)
    {
        const float BlocksPerStep = 1f / (BlockDct.Side * Video.Motion.PerPixel);
        var moved = new Plane(variances.Rows, variances.Columns, Bands.Count);
        moved.Data.Span.Clear();
        for (int block = 0; block < moved.Positions; block++)
        {
            float y = Math.Clamp((block / moved.Columns) + (BlocksPerStep * field.Vectors[block].Y), 0, moved.Rows - 1),
                x = Math.Clamp((block % moved.Columns) + (BlocksPerStep * field.Vectors[block].X), 0, moved.Columns - 1);
            for (int corner = 0; corner < 4; corner++)
            {
                int row = (int)y + (corner / 2),
                    column = (int)x + (corner % 2);
                if ((1 - Math.Abs(row - y)) * (1 - Math.Abs(column - x)) is > 0 and var area)
                {
                    TensorPrimitives.MultiplyAdd(
                        variances.At((row * moved.Columns) + column),
                        area,
                        moved.At(block),
                        moved.At(block)
                    );
                }
            }
        }

        return moved;
    }

    /// <summary>The squared difference of two pictures' means in each block, per 8-bit value.</summary>
    private Plane MeanDifferences(Picture one, Picture other)
    {
        float[] first = PictureResampler.Reduce(one, Drift.Columns, Drift.Rows, Kernel.Box),
            second = PictureResampler.Reduce(other, Drift.Columns, Drift.Rows, Kernel.Box);
        TensorPrimitives.Subtract(first, second, first);
        var differences = new Plane(Drift.Rows, Drift.Columns, channels: 1);
        for (int block = 0; block < differences.Positions; block++)
        {
            differences.At(block)[0] = TensorPrimitives.SumOfSquares<float>(first.AsSpan(3 * block, 3)) / 3;
        }

        return differences;
    }
}
