using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using MathNet.Numerics;
using MathNet.Numerics.IntegralTransforms;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Lab.Signals;

/// <summary>Gathers the spectrum and the distribution of power of a stream's bursts, in a fixed amount of memory.</summary>
/// <remarks>Which samples are bursts is known only at the end, so each block is counted in a class by its own power.</remarks>
internal sealed class SignalMeter
{
    private const int Oversampling = 4,
        PowerBlock = 256;

    private const double MaxBinHz = 7500;

    // Classes are 3 dB wide. Those within 10 dB of the level at which most of the energy lies count as bursts.
    private const double BurstShare = 0.1;

    // A sample this far below its block is the silence beside a burst, and a block outside these powers is silent or damaged.
    private const double SilentShare = 1e-6,
        LeastPower = 1e-20,
        MostPower = 1e18;

    private readonly double _sampleRateHz;
    private readonly double[] _window;
    private readonly Iq[] _segment;
    private readonly Complex[] _bins;
    private readonly Iq[] _phase = new Iq[PowerBlock];
    private readonly PolyphaseBranch[] _phases =
    [
        .. Enumerable.Range(0, Oversampling).Select(phase => new PolyphaseBranch(phase / (double)Oversampling, 1)),
    ];
    private readonly Dictionary<int, double[]> _spectra = [];
    private readonly Dictionary<int, PowerHistogram> _powers = [];
    private int _filled;

    public SignalMeter(double sampleRateHz)
    {
        _sampleRateHz = sampleRateHz;
        _window = Window.HannPeriodic(
            (int)BitOperations.RoundUpToPowerOf2((uint)Math.Clamp(sampleRateHz / MaxBinHz, 2048, 65_536))
        );
        _segment = new Iq[_window.Length];
        _bins = new Complex[_window.Length];
        _filled = _segment.Length / 2;
    }

    public void Add(ReadOnlySpan<Iq> samples)
    {
        while (!samples.IsEmpty)
        {
            int count = Math.Min(samples.Length, _segment.Length - _filled);
            samples[..count].CopyTo(_segment.AsSpan(_filled));
            samples = samples[count..];
            _filled += count;
            if (_filled == _segment.Length)
            {
                // Welch's segments overlap by half.
                _filled /= 2;
                AddSpectrum();
                for (int start = _filled; start < _segment.Length; start += PowerBlock)
                {
                    AddPowers(_segment.AsSpan(start, PowerBlock));
                }

                _segment.AsSpan(_filled).CopyTo(_segment);
            }
        }
    }

    /// <summary>Null if there were too few samples, or all were silent.</summary>
    public SignalReading? Read()
    {
        double level = _powers.Values.Sum(each => each.Energy * each.Mean) / _powers.Values.Sum(each => each.Energy);
        var power = PowerHistogram.Of(_powers.Values.Where(each => each.Mean > BurstShare * level));
        var spectrum = new double[_bins.Length];
        foreach (var (_, part) in _spectra.Where(each => Math.ScaleB(2, each.Key) > BurstShare * level))
        {
            TensorPrimitives.Add(spectrum, part, spectrum);
        }

        return spectrum.Sum() > 0 && power.Energy > 0 ? new SignalReading(_sampleRateHz, spectrum, power) : null;
    }

    private static double PowerOf(ReadOnlySpan<Iq> samples) =>
        TensorPrimitives.SumOfSquares(MemoryMarshal.Cast<Iq, float>(samples)) / samples.Length;

    private void AddSpectrum()
    {
        if (PowerOf(_segment) is not (> LeastPower and < MostPower and var power))
        {
            return;
        }

        for (int n = 0; n < _bins.Length; n++)
        {
            _bins[n] = _window[n] * new Complex(_segment[n].Re, _segment[n].Im);
        }

        Fourier.Forward(_bins, FourierOptions.Matlab);
        double[] spectrum = CollectionsMarshal.GetValueRefOrAddDefault(_spectra, Math.ILogB(power), out _) ??= new double[
            _bins.Length
        ];
        for (int bin = 0; bin < _bins.Length; bin++)
        {
            spectrum[(bin + (_bins.Length / 2)) % _bins.Length] += _bins[bin].MagnitudeSquared();
        }
    }

    private void AddPowers(ReadOnlySpan<Iq> block)
    {
        foreach (PolyphaseBranch branch in _phases)
        {
            block.CopyTo(branch.Input);
            Array.Clear(_phase);
            branch.AddTo(_phase);
            if (PowerOf(_phase) is > LeastPower and < MostPower and var power)
            {
                PowerHistogram histogram = CollectionsMarshal.GetValueRefOrAddDefault(_powers, Math.ILogB(power), out _) ??=
                    new();
                foreach (Iq sample in _phase)
                {
                    if (sample.Power > SilentShare * power)
                    {
                        histogram.Add(sample.Power);
                    }
                }
            }
        }
    }
}
