using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Lapped;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec.Complete;

/// <summary>A rotation of the three colour planes, as three Givens rotations in turn. The default is none.</summary>
/// <remarks>It leaves a tile's three lowest frequencies as they are, since the hyperprior predicts those across blocks.</remarks>
/// <param name="First">From plane 0 towards plane 1, in steps of π/<see cref="LumaSteps"/>.</param>
/// <param name="Second">From plane 0 towards plane 2, in the same steps.</param>
/// <param name="Chroma">From plane 1 towards plane 2, in steps of π/<see cref="ChromaSteps"/>.</param>
internal readonly record struct ColourRotation(int First, int Second, int Chroma)
{
    public const int LumaSteps = 64,
        ChromaSteps = 12;

    // A coefficient counts in full from about this energy, and no more above it: its cost in air time grows with its logarithm.
    private const float FullEnergy = 16;

    // The neighbour's axes count as so many coefficients, so that the angles change only where that is worth their bits.
    private const float Inertia = 2;

    private const int Rows = BlockDct.Side;

    /// <summary>Its columns are the new axes.</summary>
    public Matrix4x4 Axes =>
        Matrix4x4.CreateRotationZ(-First * MathF.PI / LumaSteps)
        * Matrix4x4.CreateRotationY(Second * MathF.PI / LumaSteps)
        * Matrix4x4.CreateRotationX(-Chroma * MathF.PI / ChromaSteps);

    /// <summary>The weighted covariance of the planes, over the frequencies of some tiles.</summary>
    public static Matrix4x4 Covariance(ReadOnlySpan<float> tiles)
    {
        V aa = default,
            ab = default,
            ac = default,
            bb = default,
            bc = default,
            cc = default;
        for (ReadOnlySpan<V> tile = MemoryMarshal.Cast<float, V>(tiles); !tile.IsEmpty; tile = tile[(3 * Rows)..])
        {
            for (int row = 0; row < Rows; row++)
            {
                V a = tile[row],
                    b = tile[Rows + row],
                    c = tile[(2 * Rows) + row],
                    weight = Rotated(row) / ((a * a) + (b * b) + ((c * c) + Vector512.Create(FullEnergy)));
                aa += a * weight * a;
                ab += a * weight * b;
                ac += a * weight * c;
                bb += b * weight * b;
                bc += b * weight * c;
                cc += c * weight * c;
            }
        }

        Matrix4x4 sum = default;
        (sum.M11, sum.M22, sum.M33) = (Vector512.Sum(aa), Vector512.Sum(bb), Vector512.Sum(cc));
        sum.M12 = sum.M21 = Vector512.Sum(ab);
        sum.M13 = sum.M31 = Vector512.Sum(ac);
        sum.M23 = sum.M32 = Vector512.Sum(bc);
        return sum;
    }

    /// <summary>The rotation nearest to the Karhunen-Loève transform, which puts the most energy in plane 0 and the least in plane 2.</summary>
    public static ColourRotation Fit(Matrix4x4 covariance, ColourRotation neighbour)
    {
        Matrix4x4 near = neighbour.Axes;
        covariance += near * Matrix4x4.CreateScale(Inertia, Inertia / 10, 0) * Matrix4x4.Transpose(near);
        covariance.M44 = 0;

        // The power method, by repeated squaring. Every row ends as a multiple of the first eigenvector.
        Matrix4x4 power = covariance;
        for (int i = 0; i < 6; i++)
        {
            power *= 1 / (power.M11 + power.M22 + power.M33);
            power *= power;
        }

        Vector4 axis = power.M11 >= Math.Max(power.M22, power.M33) ? power.X : power[power.M22 >= power.M33 ? 1 : 2];
        axis = float.IsNegative(axis.X) ? -axis : axis;
        var tilt = new ColourRotation(
            Steps(MathF.Atan2(axis.Y, axis.X), LumaSteps),
            Steps(MathF.Atan2(axis.Z, float.Hypot(axis.X, axis.Y)), LumaSteps),
            Chroma: 0
        );
        Matrix4x4 rest = Matrix4x4.Transpose(tilt.Axes) * covariance * tilt.Axes;
        return tilt with { Chroma = Steps(MathF.Atan2(2 * rest.M23, rest.M22 - rest.M33) / 2, ChromaSteps) };

        static int Steps(float angle, int steps) => (int)MathF.Round(angle * steps / MathF.PI);
    }

    /// <summary>Multiplies each frequency's three planes, as a row, by a matrix: <see cref="Axes"/>, or its transpose to undo that.</summary>
    public static void Apply(Matrix4x4 m, Span<float> tile)
    {
        // The three lowest frequencies of each plane are put back afterwards.
        const int Area = BlockDct.Area;
        Span<float> kept = stackalloc float[9];
        for (int plane = 0; plane < 3; plane++)
        {
            (kept[3 * plane], kept[(3 * plane) + 1], kept[(3 * plane) + 2]) = (
                tile[plane * Area],
                tile[(plane * Area) + 1],
                tile[(plane * Area) + Rows]
            );
        }

        Span<Vector<float>> first = MemoryMarshal.Cast<float, Vector<float>>(tile[..Area]),
            second = MemoryMarshal.Cast<float, Vector<float>>(tile.Slice(Area, Area)),
            third = MemoryMarshal.Cast<float, Vector<float>>(tile.Slice(2 * Area, Area));
        Vector<float> m11 = new(m.M11),
            m12 = new(m.M12),
            m13 = new(m.M13),
            m21 = new(m.M21),
            m22 = new(m.M22),
            m23 = new(m.M23),
            m31 = new(m.M31),
            m32 = new(m.M32),
            m33 = new(m.M33);
        for (int i = 0; i < first.Length; i++)
        {
            Vector<float> a = first[i],
                b = second[i],
                c = third[i];
            first[i] = Vector.MultiplyAddEstimate(a, m11, Vector.MultiplyAddEstimate(b, m21, c * m31));
            second[i] = Vector.MultiplyAddEstimate(a, m12, Vector.MultiplyAddEstimate(b, m22, c * m32));
            third[i] = Vector.MultiplyAddEstimate(a, m13, Vector.MultiplyAddEstimate(b, m23, c * m33));
        }

        for (int plane = 0; plane < 3; plane++)
        {
            (tile[plane * Area], tile[(plane * Area) + 1], tile[(plane * Area) + Rows]) = (
                kept[3 * plane],
                kept[(3 * plane) + 1],
                kept[(3 * plane) + 2]
            );
        }
    }

    /// <summary>1 for the frequencies of a row that are rotated, and 0 for the others.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static V Rotated(int row) =>
        Vector512.GreaterThan(Vector512<int>.Indices, Vector512.Create(1 - row)).AsSingle() & V.One;
}
