using System.Numerics;
using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;
using RobustNtc.Loopback;

namespace RobustNtc.Radio.Sounding;

/// <summary>Finds a short impulse response that has a measured frequency response on the subcarriers that were used.</summary>
/// <remarks>
/// An inverse FFT would take the guard bands for nulls, and so ring for longer than the cyclic prefix. Instead, the delays that hold
/// power are found under a window, and taps a sample apart at just those delays are fitted by regularised least squares:
/// h = (AᴴA + λI)⁻¹ AᴴH, with A[k, n] = exp(−j·2π·fₖ·n / rate).
/// </remarks>
internal sealed class TapFit
{
    // Delays with this share of the strongest one's power count. The Blackman window's side lobes are 13 dB below it.
    private const double WeakestShare = 3e-5;

    // Taps beyond those on each side, which a delay between two samples needs.
    private const int SpareTaps = 8;

    // λ over the number of subcarriers. It keeps the gain in the guard bands bounded, and costs an error near −55 dB.
    private const double Ridge = 1e-6;

    private readonly double _sampleRateHz;
    private readonly double[] _window;

    // The first subcarrier above DC, if DC itself has none; otherwise not positive.
    private readonly int _aboveHole;

    // exp(+j·2π·fₖ·n / rate) for each delay n, from minus half a symbol on; and Σₖ of it for each n from 0, which fills AᴴA.
    private readonly Complex[][] _phasors;
    private readonly Complex[] _correlations;

    /// <param name="frequenciesHz">From the carrier, in ascending order.</param>
    /// <param name="delays">The samples in a symbol: the rate over the subcarriers' spacing.</param>
    public TapFit(double[] frequenciesHz, double sampleRateHz, int delays)
    {
        _sampleRateHz = sampleRateHz;
        _aboveHole = frequenciesHz.Contains(0) ? 0 : Array.FindIndex(frequenciesHz, hz => hz > 0);

        // By frequency and not by place, as the subcarrier at DC is missing.
        double width = frequenciesHz[^1] - frequenciesHz[0];
        _window = Array.ConvertAll(frequenciesHz, hz => Blackman((hz - frequenciesHz[0]) / width));
        Complex[] Phasors(int delay) =>
            Array.ConvertAll(frequenciesHz, hz => Complex.FromPolarCoordinates(1, Math.Tau * hz * delay / sampleRateHz));
        _phasors = [.. Enumerable.Range(-delays / 2, delays).Select(Phasors)];
        _correlations = [.. Enumerable.Range(0, delays).Select(lag => Phasors(lag).Aggregate(Complex.Add))];
    }

    /// <summary>The paths, with the first at no delay.</summary>
    public Fade Fit(Complex[] response)
    {
        Complex[] windowed = [.. response.Zip(_window, (gain, weight) => gain * weight)];

        // The hole at DC would put a floor under every delay, so the mean of its neighbours fills it.
        Complex atDc = _aboveHole > 0 ? (windowed[_aboveHole - 1] + windowed[_aboveHole]) / 2 : 0;
        double[] profile = Array.ConvertAll(_phasors, phasors => (Dot(phasors, windowed) + atDc).MagnitudeSquared());
        double weakest = WeakestShare * profile.Max();
        int first = Math.Max(0, Array.FindIndex(profile, power => power >= weakest) - SpareTaps);
        int last = Math.Min(profile.Length - 1, Array.FindLastIndex(profile, power => power >= weakest) + SpareTaps);
        int count = last - first + 1;

        Matrix<Complex> gram = Matrix<Complex>.Build.Dense(
            count,
            count,
            (m, n) => m >= n ? _correlations[m - n] : _correlations[n - m].Conjugate()
        );
        gram.SetDiagonal(gram.Diagonal() + (Ridge * response.Length));
        var matched = CreateVector.Dense(count, n => Dot(_phasors[first + n], response));
        return new Fade([.. Enumerable.Range(0, count).Select(n => n / _sampleRateHz)], gram.Cholesky().Solve(matched).ToArray());
    }

    /// <param name="place">From 0 to 1 across the band.</param>
    private static double Blackman(double place) =>
        0.42 - (0.5 * Math.Cos(Math.Tau * place)) + (0.08 * Math.Cos(2 * Math.Tau * place));

    private static Complex Dot(Complex[] a, Complex[] b)
    {
        Complex sum = 0;
        for (int k = 0; k < a.Length; k++)
        {
            sum += a[k] * b[k];
        }

        return sum;
    }
}
