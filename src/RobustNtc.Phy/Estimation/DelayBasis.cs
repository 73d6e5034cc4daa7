using System.Collections.Concurrent;
using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>Orthogonal functions of frequency, called taps, whose sums give every channel with echoes inside a span of delays.</summary>
/// <remarks>
/// They span the leading Slepian sequences of the used band, so unlike a window on the inverse FFT they have no error at its
/// edges. Within that space they are the eigenvectors of the delay operator. Each so stands for one delay, rising, and fades
/// nearly independently of the others. Each has a mean power of 1 over the subcarriers.
/// </remarks>
internal sealed class DelayBasis
{
    // Slepian sequences beyond the time-bandwidth product. With these, an echo within reach is fitted to about −50 dB.
    private const int ExtraTaps = 5;

    // The reaches on offer, over the usual one of 2.1 µs and two samples. The last holds an echo 10 µs late.
    private static readonly double[] Widenings = [1, 1.6, 2.4];
    private static readonly ConcurrentDictionary<(Grid, double), DelayBasis> Cache = new();

    private readonly Aligned<IqLanes> _taps;
    private readonly int _vectors;

    private DelayBasis(SlotOrder order, double reach)
    {
        Grid grid = order.Grid;
        Reach = reach;
        Count = (int)Math.Ceiling(2 * reach * grid.Used / grid.Size) + ExtraTaps;
        _vectors = order.Vectors;
        _taps = new Aligned<IqLanes>(Count * _vectors);
        Matrix<Complex> taps = Localise(Slepians(grid, reach, Count), grid) * Math.Sqrt(grid.Used);
        for (int tap = 0; tap < Count; tap++)
        {
            foreach (var (subcarrier, slot) in order.Slots.Index())
            {
                Complex value = taps[subcarrier, tap];
                _taps.Span[(tap * _vectors) + (slot >> 4)][slot] = new Iq((float)value.Real, (float)value.Imaginary);
            }
        }
    }

    /// <summary>Echoes lie within ± so many samples.</summary>
    public double Reach { get; }

    /// <summary>The number of taps.</summary>
    public int Count { get; }

    /// <summary>The narrowest basis that reaches so far, or the widest.</summary>
    public static DelayBasis Reaching(Grid grid, double samples) =>
        Of(grid, Widenings.FirstOrDefault(widening => widening * UsualReach(grid) >= samples, Widenings[^1]));

    /// <summary>Builds every basis of a grid now. The wide ones take up to 50 ms, and even noise calls for one now and then.</summary>
    public static void BuildAll(Grid grid) => Array.ForEach(Widenings, widening => Of(grid, widening));

    /// <summary>One tap's function, in <see cref="SlotOrder"/>.</summary>
    public ReadOnlySpan<IqLanes> Tap(int tap) => _taps.Span.Slice(tap * _vectors, _vectors);

    /// <summary>Correlates a spectrum, or its first vectors, with each tap: Σ spectrum · conj(tap).</summary>
    public void Analyse(ReadOnlySpan<IqLanes> spectrum, IqLanes[] coefficients)
    {
        for (int tap = 0; tap < Count; tap++)
        {
            coefficients.Set(tap, Correlate(spectrum, tap).Sum());
        }
    }

    /// <summary>The same for one tap, with each lane kept apart.</summary>
    public IqLanes Correlate(ReadOnlySpan<IqLanes> spectrum, int tap)
    {
        ReadOnlySpan<IqLanes> function = Tap(tap)[..spectrum.Length];
        IqLanes sum = default;
        for (int v = 0; v < spectrum.Length; v++)
        {
            sum += spectrum[v].TimesConjugate(function[v]);
        }

        return sum;
    }

    /// <summary>Σ coefficient · tap, for a spectrum or its first vectors.</summary>
    public void Synthesise(IqLanes[] coefficients, Span<IqLanes> spectrum)
    {
        spectrum.Clear();
        for (int tap = 0; tap < Count; tap++)
        {
            IqLanes coefficient = IqLanes.All(coefficients.At(tap));
            ReadOnlySpan<IqLanes> function = Tap(tap)[..spectrum.Length];
            for (int v = 0; v < spectrum.Length; v++)
            {
                spectrum[v] = spectrum[v].PlusProduct(coefficient, function[v]);
            }
        }
    }

    private static double UsualReach(Grid grid) => (grid.Size / 16) + 2;

    private static DelayBasis Of(Grid grid, double widening) =>
        Cache.GetOrAdd((grid.Base, widening * UsualReach(grid)), key => new DelayBasis(SlotOrder.Of(key.Item1), key.Item2));

    /// <summary>The leading left singular vectors of the responses of closely spaced echoes, as cosines and sines.</summary>
    private static Matrix<double> Slepians(Grid grid, double reach, int count)
    {
        int delays = (count / 2) + 4;
        var echoes = Matrix<double>.Build.Dense(grid.Used, 2 * delays, (subcarrier, i) =>
            Math.Cos((2 * Math.PI * grid.Bin(subcarrier) / grid.Size * reach * ((i / 2) + 0.5) / delays) - (i % 2 * Math.PI / 2))
        );

        // Eigenvalues rise, so the leading vectors are the last.
        var gram = echoes.TransposeThisAndMultiply(echoes).Evd(Symmetricity.Symmetric);
        return (echoes * gram.EigenVectors.SubMatrix(0, 2 * delays, (2 * delays) - count, count)).NormalizeColumns(2);
    }

    /// <summary>Rotates a basis to the eigenvectors of j·d/df, for which an echo's eigenvalue is its delay.</summary>
    private static Matrix<Complex> Localise(Matrix<double> basis, Grid grid)
    {
        var shifted = Matrix<double>.Build.Dense(grid.Used, basis.ColumnCount, (subcarrier, i) =>
            subcarrier + 1 < grid.Used ? basis[subcarrier + 1, i] : 0
        );
        Matrix<double> step = basis.TransposeThisAndMultiply(shifted);
        Matrix<Complex> delay = (step - step.Transpose()).ToComplex() * Complex.ImaginaryOne;
        return basis.ToComplex() * delay.Evd(Symmetricity.Hermitian).EigenVectors;
    }
}
