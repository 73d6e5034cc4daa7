using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using MathNet.Numerics.LinearAlgebra;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Smooths a channel across subcarriers by fitting it with echoes that lie within a span of delays.</summary>
/// <remarks>
/// The fit is least squares with a slight ridge. Unlike a window on the inverse FFT, it has no error at the band's edges. Bases
/// of one span share their coefficients, so a fit on some frequencies can be read out on others.
/// </remarks>
internal sealed class DelayBasis
{
    private const double DelayStep = 0.9,
        Ridge = 1e-5;

    // The features go vector by vector, and the fit coefficient by coefficient.
    private readonly Lanes[][] _features,
        _fit;

    /// <param name="frequencies">In cycles per sample.</param>
    /// <param name="reach">Echoes lie within ± so many samples.</param>
    public DelayBasis(double[] frequencies, double reach)
    {
        Count = 2 * (int)Math.Ceiling(reach / DelayStep);
        var features = Matrix<double>.Build.Dense(
            Count,
            frequencies.Length,
            (i, f) => Math.Cos((2 * Math.PI * frequencies[f] * ((i / 2) + 0.5) * DelayStep) - (i % 2 * Math.PI / 2))
        );
        Matrix<double> gram =
            features.TransposeAndMultiply(features) + (Ridge * frequencies.Length * Matrix<double>.Build.DenseIdentity(Count));
        Matrix<double> fit = gram.Cholesky().Solve(features);
        Lanes[][] rows = Pack(features);
        _features = [.. Enumerable.Range(0, IqLanes.For(frequencies.Length)).Select(v => rows.Select(row => row[v]).ToArray())];
        _fit = Pack(fit);
        Leverage = (float)(fit.PointwiseMultiply(features).RowSums().Sum() / frequencies.Length);
    }

    /// <summary>The number of coefficients.</summary>
    public int Count { get; }

    /// <summary>The share of the input's noise power that stays in the fit.</summary>
    public float Leverage { get; }

    public void Fit(Spectrum measured, Span<Iq> coefficients)
    {
        IqLanes[] values = measured.Vectors;
        for (int i = 0; i < _fit.Length; i += 2)
        {
            Lanes[] first = _fit[i],
                second = _fit[i + 1];
            IqLanes a = default,
                b = default;
            for (int v = 0; v < values.Length; v++)
            {
                a = a.PlusScaled(values[v], first[v]);
                b = b.PlusScaled(values[v], second[v]);
            }

            coefficients[i] = a.Sum();
            coefficients[i + 1] = b.Sum();
        }
    }

    public void Evaluate(ReadOnlySpan<Iq> coefficients, Spectrum destination)
    {
        for (int v = 0; v < _features.Length; v++)
        {
            Lanes[] features = _features[v];
            IqLanes even = default,
                odd = default;
            for (int i = 1; i < features.Length; i += 2)
            {
                even = even.PlusScaled(IqLanes.All(coefficients[i - 1]), features[i - 1]);
                odd = odd.PlusScaled(IqLanes.All(coefficients[i]), features[i]);
            }

            destination.Vectors[v] = even + odd;
        }
    }

    /// <summary>
    /// Fits as <see cref="Fit"/> does, but draws in the values that lie far from the fit, as those under a tone do.
    /// </summary>
    /// <param name="measured">Overwritten.</param>
    public void FitRobustly(Spectrum measured, Span<Iq> coefficients, Spectrum fitted)
    {
        Array.Clear(fitted.Vectors);
        for (int round = 0; round < 12; round++)
        {
            // The first round compares with zero, and so only holds down what is far stronger than the channel.
            if (!DrawIn(measured, fitted) && round > 0)
            {
                return;
            }

            Fit(measured, coefficients);
            Evaluate(coefficients, fitted);
        }
    }

    private static bool DrawIn(Spectrum measured, Spectrum fitted)
    {
        Lanes roots = default;
        for (int v = 0; v < measured.Vectors.Length; v++)
        {
            roots += Vector512.Sqrt(Vector512.Sqrt((measured.Vectors[v] - fitted.Vectors[v]).Power));
        }

        // For Gaussian noise (E|n|^½)⁴ is 0.675 of the power, so this is 12 times the power.
        Lanes far = Vector512.Create(Math.Max(1e-5f, 18 * MathF.Pow(Vector512.Sum(roots) / measured.Length, 4))),
            any = default;
        for (int v = 0; v < measured.Vectors.Length; v++)
        {
            IqLanes error = measured.Vectors[v] - fitted.Vectors[v];
            Lanes outlying = Vector512.GreaterThan(error.Power, far);
            measured.Vectors[v] = measured.Vectors[v].PlusScaled(error, -Lanes.One & outlying);
            any |= outlying;
        }

        return any.ExtractMostSignificantBits() != 0;
    }

    private static Lanes[][] Pack(Matrix<double> rows) =>
        [
            .. rows.EnumerateRows()
                .Select(row =>
                {
                    var packed = new Lanes[IqLanes.For(row.Count)];
                    Array
                        .ConvertAll(row.ToArray(), value => (float)value)
                        .CopyTo(MemoryMarshal.Cast<Lanes, float>(packed.AsSpan()));
                    return packed;
                }),
        ];
}
