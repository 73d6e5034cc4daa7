using System.Numerics;
using System.Numerics.Tensors;
using MathNet.Numerics.Distributions;

namespace RobustNtc.Loopback;

/// <summary>The complex gain of each path of a tapped delay line over time. The paths' mean powers add up to 1.</summary>
/// <remarks>
/// The sum-of-sinusoids method: a scattered path is g(t) = Σ wᵢ·exp(j·2π·f·cos(αᵢ)·t), with complex Gaussian weights wᵢ, evenly
/// spread angles of arrival αᵢ and the largest Doppler shift f. So it is exactly Rayleigh at any one time, and its correlation
/// over time is Clarke's J₀(2π·f·τ). A line of sight and the extra echo keep their strength, and only their phase turns.
/// </remarks>
internal sealed class Fading
{
    // A multiple of every vector width, which Advance relies on.
    private const int RaysWithDoppler = 16;

    // TR 38.901, section 7.7.2, puts the line of sight at this share of the largest Doppler shift.
    private const double LineOfSightShift = 0.7;

    private readonly ChannelSettings _settings;
    private readonly TdlPath[] _profile;
    private readonly Random _random;
    private readonly Random _echoRandom;
    private readonly double _stepSeconds;
    private readonly int _raysPerPath;

    // Each ray's present value, and the unit phasor that turns it by one step. A path's rays lie side by side.
    private readonly double[] _re;
    private readonly double[] _im;
    private readonly double[] _stepRe;
    private readonly double[] _stepIm;

    /// <param name="stepSeconds">The time that <see cref="Advance"/> moves on.</param>
    /// <param name="link">Which pair of antennas it is for, as <see cref="ChannelEmulator.Stream"/> takes it.</param>
    public Fading(ChannelSettings settings, double stepSeconds, Random random, int link = 0)
    {
        _settings = settings;
        _profile = TdlProfiles.Paths(settings.Model);
        _random = random;
        _echoRandom = ChannelEmulator.Stream(settings, RandomStream.Echo, link);
        _stepSeconds = stepSeconds;
        _raysPerPath = settings.DopplerHz > 0 ? RaysWithDoppler : 1;
        IEnumerable<double> delays = _profile.Select(path => path.Delay * settings.DelaySpreadNs * 1e-9);
        DelaysSeconds = settings.EchoDelayUs is { } echoUs ? [.. delays, echoUs * 1e-6] : [.. delays];

        int rays = DelaysSeconds.Length * _raysPerPath;
        _re = new double[rays];
        _im = new double[rays];
        _stepRe = new double[rays];
        _stepIm = new double[rays];
        Redraw();
    }

    /// <summary>Of each path: the profile's, then the extra echo if there is one.</summary>
    public double[] DelaysSeconds { get; }

    /// <summary>Whether a path keeps its strength: a line of sight, or the extra echo.</summary>
    public bool IsSteady(int path) => path >= _profile.Length || _profile[path].Specular;

    public Complex Gain(int path) =>
        new(
            TensorPrimitives.Sum<double>(_re.AsSpan(path * _raysPerPath, _raysPerPath)),
            TensorPrimitives.Sum<double>(_im.AsSpan(path * _raysPerPath, _raysPerPath))
        );

    /// <summary>H(f) = Σ gain·exp(−j·2π·f·delay) over the paths, at a distance f from the carrier.</summary>
    public Complex Response(double frequencyHz)
    {
        Complex sum = 0;
        for (int path = 0; path < DelaysSeconds.Length; path++)
        {
            sum += Gain(path) * Complex.FromPolarCoordinates(1, -2 * Math.PI * frequencyHz * DelaysSeconds[path]);
        }

        return sum;
    }

    /// <summary>Starts a fade that is independent of the last.</summary>
    public void Redraw()
    {
        double echoRatio = _settings.EchoDelayUs is null ? 0 : Math.Pow(10, _settings.EchoLevelDb / 10);
        double total = _profile.Sum(path => Math.Pow(10, path.PowerDb / 10)) * (1 + echoRatio);
        foreach (var (index, path) in _profile.Index())
        {
            double power = Math.Pow(10, path.PowerDb / 10) / total;
            double uniform = _random.NextDouble();
            if (path.Specular)
            {
                // A channel without fading has just this path, and leaves the phase alone.
                SetSteadyPath(index, power, phase: _profile.Length == 1 ? 0 : 2 * Math.PI * uniform, LineOfSightShift);
            }
            else
            {
                DrawScatteredPath(index, power, angleOffset: uniform);
            }
        }

        if (echoRatio > 0)
        {
            double phase = 2 * Math.PI * _echoRandom.NextDouble();
            double angleOfArrival = Math.PI * _echoRandom.NextDouble();
            SetSteadyPath(_profile.Length, echoRatio / (1 + echoRatio), phase, Math.Cos(angleOfArrival));
        }
    }

    /// <summary>Moves on by one step of time: every ray turns at its own Doppler shift.</summary>
    public void Advance()
    {
        for (int i = 0; i + Vector<double>.Count <= _re.Length; i += Vector<double>.Count)
        {
            Vector<double> re = new(_re, i);
            Vector<double> im = new(_im, i);
            Vector<double> cos = new(_stepRe, i);
            Vector<double> sin = new(_stepIm, i);
            ((re * cos) - (im * sin)).CopyTo(_re, i);
            ((re * sin) + (im * cos)).CopyTo(_im, i);
        }
    }

    private void SetSteadyPath(int path, double power, double phase, double relativeShift)
    {
        Complex share = Complex.FromPolarCoordinates(Math.Sqrt(power) / _raysPerPath, phase);
        for (int ray = 0; ray < _raysPerPath; ray++)
        {
            SetRay(path, ray, share, relativeShift);
        }
    }

    /// <param name="angleOffset">From 0 to 1: turns the even fan of arrival angles by this part of its spacing.</param>
    private void DrawScatteredPath(int path, double power, double angleOffset)
    {
        double deviation = Math.Sqrt(power / (2 * _raysPerPath));
        for (int ray = 0; ray < _raysPerPath; ray++)
        {
            var weight = new Complex(Normal.Sample(_random, 0, deviation), Normal.Sample(_random, 0, deviation));
            SetRay(path, ray, weight, Math.Cos(Math.PI * (ray + angleOffset) / _raysPerPath));
        }
    }

    /// <param name="relativeShift">The ray's Doppler shift over the largest: the cosine of its angle of arrival.</param>
    private void SetRay(int path, int ray, Complex value, double relativeShift)
    {
        int i = (path * _raysPerPath) + ray;
        _re[i] = value.Real;
        _im[i] = value.Imaginary;
        (_stepIm[i], _stepRe[i]) = Math.SinCos(2 * Math.PI * _settings.DopplerHz * relativeShift * _stepSeconds);
    }
}
