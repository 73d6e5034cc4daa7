using System.Numerics;
using System.Numerics.Tensors;
using MathNet.Numerics.Distributions;

namespace RobustNtc.Loopback;

/// <summary>The complex gain of each path of a tapped delay line, of unit mean power in all.</summary>
/// <remarks>
/// A path is a sum of sinusoids with Gaussian weights and evenly spread angles of arrival. So it is exactly Rayleigh at any one
/// time, and its correlation over time is Clarke's J₀(2π·f·τ). A line of sight sits at 0.7 of the largest shift, as in TR 38.901.
/// </remarks>
internal sealed class Fading
{
    private readonly ChannelSettings _settings;
    private readonly EchoPath[] _paths;
    private readonly Random _random;
    private readonly int _rays;
    private readonly double[] _re,
        _im,
        _stepRe,
        _stepIm;
    private readonly double _stepSeconds;

    /// <param name="stepSeconds">The time that <see cref="Advance"/> moves on.</param>
    public Fading(ChannelSettings settings, double stepSeconds, Random random)
    {
        (_settings, _paths, _random, _stepSeconds) = (settings, TdlProfiles.Paths(settings.Model), random, stepSeconds);
        _rays = settings.DopplerHz > 0 ? 16 : 1;
        int count = _paths.Length * _rays;
        (_re, _im, _stepRe, _stepIm) = (new double[count], new double[count], new double[count], new double[count]);
        DelaysSeconds = [.. _paths.Select(path => path.Delay * settings.DelaySpreadNs * 1e-9)];
        Redraw();
    }

    public double[] DelaysSeconds { get; }

    public Complex Gain(int path) =>
        new(
            TensorPrimitives.Sum<double>(_re.AsSpan(path * _rays, _rays)),
            TensorPrimitives.Sum<double>(_im.AsSpan(path * _rays, _rays))
        );

    /// <summary>The frequency response at a distance from the carrier.</summary>
    public Complex Response(double frequencyHz)
    {
        Complex sum = 0;
        for (int path = 0; path < _paths.Length; path++)
        {
            sum += Gain(path) * Complex.FromPolarCoordinates(1, -2 * Math.PI * frequencyHz * DelaysSeconds[path]);
        }

        return sum;
    }

    /// <summary>Starts a fade that is independent of the last.</summary>
    public void Redraw()
    {
        double total = _paths.Sum(path => Math.Pow(10, path.PowerDb / 10));
        foreach (var (index, path) in _paths.Index())
        {
            double power = Math.Pow(10, path.PowerDb / 10) / total,
                deviation = Math.Sqrt(power / (2 * _rays)),
                offset = _random.NextDouble();
            Complex direct = Complex.FromPolarCoordinates(
                Math.Sqrt(power) / _rays,
                _paths.Length == 1 ? 0 : 2 * Math.PI * offset
            );
            for (int ray = 0, i = index * _rays; ray < _rays; ray++, i++)
            {
                (_re[i], _im[i], double shift) = path.Specular
                    ? (direct.Real, direct.Imaginary, 0.7)
                    : (
                        Normal.Sample(_random, 0, deviation),
                        Normal.Sample(_random, 0, deviation),
                        Math.Cos(Math.PI * (ray + offset) / _rays)
                    );
                (_stepIm[i], _stepRe[i]) = Math.SinCos(2 * Math.PI * _settings.DopplerHz * shift * _stepSeconds);
            }
        }
    }

    public void Advance()
    {
        for (int i = 0; i + Vector<double>.Count <= _re.Length; i += Vector<double>.Count)
        {
            Vector<double> re = new(_re, i),
                im = new(_im, i),
                cos = new(_stepRe, i),
                sin = new(_stepIm, i);
            ((re * cos) - (im * sin)).CopyTo(_re, i);
            ((re * sin) + (im * cos)).CopyTo(_im, i);
        }
    }
}
