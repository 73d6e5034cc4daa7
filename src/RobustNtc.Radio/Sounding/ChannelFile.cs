using System.Numerics;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using MathNet.Numerics;
using RobustNtc.Loopback;
using RobustNtc.Radio.NumPy;
using static System.FormattableString;

namespace RobustNtc.Radio.Sounding;

/// <summary>Reads the fades of a NumPy file: measured frequency responses, paths with delays, or taps. docs/emulator.md has the layouts.</summary>
/// <remarks>All the fades are scaled by one factor, so that their mean power gain is 1 and they keep their differences.</remarks>
internal static class ChannelFile
{
    public const string Response = "response";
    public const string NoiseVariance = "noise_variance";
    public const string Frequencies = "frequencies_hz";
    public const string SampleRate = "sample_rate_hz";

    private const string Taps = "taps";
    private const string PathGains = "a";
    private const string PathDelays = "tau";

    private const int MaxValues = 1 << 24;
    private const int MaxPaths = 2048;

    /// <summary>Whether the value of --channel is a file, and no model's name.</summary>
    public static bool HasName(string word) => Path.GetExtension(word).ToLowerInvariant() is ".npz" or ".npy";

    /// <exception cref="InvalidDataException">It cannot be read, or is no channel; the message starts with its path.</exception>
    public static ReplayedChannel Read(string path) =>
        NumPyFile.Read(
            path,
            file =>
            {
                string name = Path.GetFileName(path);
                if (file.Names.Contains(Response))
                {
                    return FromResponses(name, file);
                }

                return file.Names.Contains(PathDelays) ? FromPaths(name, file) : FromTaps(name, file);
            }
        );

    private static ReplayedChannel FromResponses(string name, NumPyFile file)
    {
        Complex[][] rows = Rows(file.Get(Response, MaxValues), Response);
        double[] frequenciesHz = Real(file, Frequencies);
        double rateHz = RateOf(file) ?? throw new InvalidDataException($"it has '{Response}' and no '{SampleRate}'");
        double spacingHz = frequenciesHz.Zip(frequenciesHz.Skip(1), (low, high) => high - low).DefaultIfEmpty().Min();
        if (frequenciesHz.Length != rows[0].Length || !(spacingHz > 0) || frequenciesHz.Any(hz => Math.Abs(hz) > rateHz / 2))
        {
            throw new InvalidDataException(
                $"'{Frequencies}' must rise, lie within the sampled band, and have a value for each column of '{Response}'"
            );
        }

        if (rateHz / spacingHz > MaxPaths)
        {
            throw new InvalidDataException($"its subcarriers are closer than 1/{MaxPaths} of the sample rate");
        }

        bool hasNoise = file.Names.Contains(NoiseVariance);
        double[] noise = hasNoise ? Real(file, NoiseVariance) : [.. rows.Select(_ => 1.0)];
        if (noise.Length != rows.Length || noise.Any(variance => variance <= 0))
        {
            throw new InvalidDataException($"'{NoiseVariance}' must have a positive value for each row of '{Response}'");
        }

        // The emulator's noise is steady, so each fade's gain stands for its SNR.
        double subcarrierSnr = RequirePower(rows.Zip(noise, (row, variance) => Power(row) / row.Length / variance).Average());
        int fftSize = (int)Math.Round(rateHz / spacingHz);
        var fit = new TapFit(frequenciesHz, rateHz, fftSize);
        return new ReplayedChannel(
            name,
            rows.Length,
            index => fit.Fit(Scale(rows[index], 1 / Math.Sqrt(noise[index] * subcarrierSnr)))
        )
        {
            Digest = DigestOf(rows, [rateHz, .. frequenciesHz, .. noise]),
            MeasuredRateHz = rateHz,
            SnrDb = hasNoise ? 10 * Math.Log10(subcarrierSnr * frequenciesHz.Length / fftSize) : null,
            LongestDelay = fftSize / rateHz,
        };
    }

    /// <summary>Sionna's pair: a[..., paths, time steps] and tau[..., paths]. The time steps may be left out, and tau may be shared.</summary>
    private static ReplayedChannel FromPaths(string name, NumPyFile file)
    {
        NpyArray gains = file.Get(PathGains, MaxValues);
        NpyArray delays = file.Get(PathDelays, MaxValues);
        int paths = delays.Shape.LastOrDefault(1);
        int stepsInShape = gains.Shape.LastOrDefault(1);
        bool hasSteps =
            gains.Shape.Length >= 2
            && gains.Shape[^2] == paths
            && gains.Count == (long)delays.Count * stepsInShape
            && gains.Shape.Length > Math.Max(2, delays.Shape.Length);
        bool fits = hasSteps || (stepsInShape == paths && (gains.Count == delays.Count || delays.Count == paths));
        if (!fits || gains.Count == 0 || paths > MaxPaths)
        {
            throw new InvalidDataException(
                $"'{PathGains}' is {gains.Description} and '{PathDelays}' is {delays.Description}: they must describe the same paths, up to {MaxPaths}, of one pair of antennas"
            );
        }

        int steps = hasSteps ? stepsInShape : 1;
        Complex[] values = ComplexValues(gains, PathGains);
        double[] seconds = Real(file, PathDelays);
        Fade[] fades =
        [
            .. Enumerable.Range(0, values.Length / paths).Select(index => Gather(index / steps * paths, index % steps)),
        ];
        return FromFades(name, fades, delaysAreSamples: false);

        // Sionna pads with paths of no gain and a delay of −1. The time of flight before the first path is of no matter.
        Fade Gather(int firstPath, int step)
        {
            int[] real = [.. Enumerable.Range(firstPath, paths).Where(path => values[(path * steps) + step] != 0)];
            double[] flight = Array.ConvertAll(real, path => seconds[path % seconds.Length]);
            double earliest = flight.DefaultIfEmpty().Min();
            return new Fade(
                Array.ConvertAll(flight, time => time - earliest),
                Array.ConvertAll(real, path => values[(path * steps) + step])
            );
        }
    }

    private static ReplayedChannel FromTaps(string name, NumPyFile file)
    {
        string[] arrays = [.. file.Names.Where(array => array != SampleRate)];
        if (arrays.Length != 1 && !arrays.Contains(Taps))
        {
            throw new InvalidDataException(
                $"it has no channel: that is '{Response}', '{Taps}', or '{PathGains}' with '{PathDelays}'"
            );
        }

        Complex[][] rows = Rows(file.Get(arrays is [var only] ? only : Taps, MaxValues), Taps);
        double? rateHz = RateOf(file);
        double[] delays = [.. Enumerable.Range(0, rows[0].Length).Select(tap => tap / (rateHz ?? 1))];
        return FromFades(name, [.. rows.Select(row => new Fade(delays, row))], delaysAreSamples: rateHz is null);
    }

    private static ReplayedChannel FromFades(string name, Fade[] fades, bool delaysAreSamples)
    {
        double longest = fades.Max(fade => fade.Delays.DefaultIfEmpty().Max());
        if (!delaysAreSamples && longest > ReplayedChannel.MaxDelaySeconds)
        {
            throw new InvalidDataException(
                Invariant(
                    $"its paths span {longest:G3} s, past the limit of {1e6 * ReplayedChannel.MaxDelaySeconds} us: delays are in seconds"
                )
            );
        }

        double scale = 1 / Math.Sqrt(RequirePower(fades.Average(fade => Power(fade.Gains))));
        return new ReplayedChannel(name, fades.Length, index => fades[index] with { Gains = Scale(fades[index].Gains, scale) })
        {
            Digest = DigestOf(fades.Select(fade => fade.Gains), [.. fades.SelectMany(fade => fade.Delays)]),
            DelaysAreSamples = delaysAreSamples,
            LongestDelay = longest,
        };
    }

    /// <summary>A row for each fade. Axes of length 1 are passed over.</summary>
    private static Complex[][] Rows(NpyArray array, string what)
    {
        int[] axes = [.. array.Shape.SkipLast(1).Where(length => length != 1)];
        return array.Shape is [.., > 0 and <= MaxPaths and var columns] && axes.Length <= 1 && array.Count > 0
            ? [.. ComplexValues(array, what).Chunk(columns)]
            : throw new InvalidDataException(
                $"'{what}' is {array.Description}: it must have a row for each fade, of 1 to {MaxPaths} values"
            );
    }

    private static double? RateOf(NumPyFile file)
    {
        if (!file.Names.Contains(SampleRate))
        {
            return null;
        }

        return Real(file, SampleRate) is [>= 1e3 and <= 1e12 and var rateHz]
            ? rateHz
            : throw new InvalidDataException($"'{SampleRate}' must be one number, in Hz");
    }

    private static double[] Real(NumPyFile file, string name) => Naming(name, file.Get(name, MaxValues).ToReal);

    private static Complex[] ComplexValues(NpyArray array, string name) =>
        Array.ConvertAll(Naming(name, array.ToComplex), value => new Complex(value.Re, value.Im));

    private static T Naming<T>(string array, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (InvalidDataException e)
        {
            throw new InvalidDataException($"'{array}': {e.Message}", e);
        }
    }

    private static double RequirePower(double power) =>
        double.IsNormal(power) ? power : throw new InvalidDataException("its channel is zero throughout, or out of range");

    private static double Power(Complex[] gains) => gains.Sum(gain => gain.MagnitudeSquared());

    private static Complex[] Scale(Complex[] gains, double factor) => Array.ConvertAll(gains, gain => gain * factor);

    private static string DigestOf(IEnumerable<Complex[]> rows, double[] rest)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (Complex[] row in rows)
        {
            hash.AppendData(MemoryMarshal.AsBytes<Complex>(row));
        }

        hash.AppendData(MemoryMarshal.AsBytes<double>(rest));
        return Convert.ToHexStringLower(hash.GetHashAndReset())[..16];
    }
}
