using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>The Cholesky factors L of A = G + I/P for sixteen taps, one to a lane.</summary>
/// <remarks>G is the rays' Gram matrix and P a tap's mean power, so A⁻¹ is the covariance of the errors of that tap's rays.</remarks>
internal sealed class TapCholesky
{
    private const int Stride = DopplerBasis.MaxRays;

    // The diagonal holds its own inverses.
    private readonly Lanes[] _factor = new Lanes[Stride * Stride];
    private readonly Lanes[] _inverse = new Lanes[Stride * Stride];
    private int _count;

    /// <param name="scale">Multiplies G.</param>
    public void Factor(float[,] gram, int count, Lanes powers, Lanes scale)
    {
        _count = count;
        Lanes ridge = Lanes.One / powers;
        for (int i = 0; i < count; i++)
        {
            Span<Lanes> row = _factor.AsSpan(i * Stride, i + 1);
            for (int j = 0; j <= i; j++)
            {
                ReadOnlySpan<Lanes> above = _factor.AsSpan(j * Stride, j + 1);
                Lanes rest = (scale * gram[i, j]) - Dot(row[..j], above);

                // G has no negative eigenvalue, so a pivot below the ridge is a rounding error.
                row[j] = j < i ? rest * above[j] : Lanes.One / Vector512.Sqrt(Vector512.MaxNative(rest + ridge, ridge));
            }
        }
    }

    /// <summary>log det(P·A): what the freedom of the rays costs in log-likelihood.</summary>
    public Lanes LogDeterminant(Lanes powers)
    {
        Lanes sum = default;
        for (int i = 0; i < _count; i++)
        {
            Lanes inverse = _factor[(i * Stride) + i];
            sum += Vector512.Log(powers / (inverse * inverse));
        }

        return sum;
    }

    /// <summary>x becomes L⁻¹·x.</summary>
    public void Whiten(Span<IqLanes> x)
    {
        for (int i = 0; i < _count; i++)
        {
            IqLanes known = default;
            for (int j = 0; j < i; j++)
            {
                known = known.PlusScaled(x[j], _factor[(i * Stride) + j]);
            }

            x[i] = (x[i] - known) * _factor[(i * Stride) + i];
        }
    }

    /// <summary>x becomes A⁻¹·x.</summary>
    public void Solve(Span<IqLanes> x)
    {
        Whiten(x);
        for (int i = _count - 1; i >= 0; i--)
        {
            x[i] *= _factor[(i * Stride) + i];
            for (int j = 0; j < i; j++)
            {
                x[j] = x[j].PlusScaled(x[i], -_factor[(i * Stride) + j]);
            }
        }
    }

    /// <summary>Finds L⁻¹, and returns the trace of A⁻¹.</summary>
    public Lanes Invert()
    {
        // Row j of the store is column j of L⁻¹.
        Lanes trace = default;
        for (int j = 0; j < _count; j++)
        {
            Span<Lanes> column = _inverse.AsSpan(j * Stride, _count);
            for (int i = j; i < _count; i++)
            {
                Lanes rest = i == j ? Lanes.One : -Dot(column[j..i], _factor.AsSpan((i * Stride) + j));
                column[i] = rest * _factor[(i * Stride) + i];
                trace += column[i] * column[i];
            }
        }

        return trace;
    }

    /// <summary>An entry of A⁻¹ with j ≤ i, after <see cref="Invert"/>.</summary>
    public Lanes Covariance(int i, int j) =>
        Dot(_inverse.AsSpan((i * Stride) + i, _count - i), _inverse.AsSpan((j * Stride) + i));

    private static Lanes Dot(ReadOnlySpan<Lanes> a, ReadOnlySpan<Lanes> b)
    {
        Lanes sum = default;
        b = b[..a.Length];
        for (int i = 0; i < a.Length; i++)
        {
            sum += a[i] * b[i];
        }

        return sum;
    }
}
