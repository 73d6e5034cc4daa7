using RobustNtc.Link.Streams;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Recordings;

/// <summary>
/// Finds or creates the recording behind a name that a user gave: a SigMF pair or archive, a WAV file, a raw file, or - for a
/// standard stream.
/// </summary>
internal static class RecordingFile
{
    /// <summary>The files behind the name: two for a SigMF pair, and otherwise one.</summary>
    public static string?[] Paths(string? path) =>
        path is not null && SigMf.Pair(path) is var (meta, data) ? [meta, data] : [path];

    /// <summary>Says how to read it. The result always has a sample rate.</summary>
    /// <param name="format">In place of what the file says. A raw file needs it.</param>
    /// <param name="sampleRateHz">The same.</param>
    /// <param name="rawChannels">Of a raw file or a stream, which cannot state them.</param>
    /// <exception cref="InvalidDataException">It is missing, or its metadata is damaged.</exception>
    /// <exception cref="ArgumentException">It is a raw file, and the format or the rate was not given.</exception>
    public static Recording Describe(string path, SampleFormat? format, double? sampleRateHz, int rawChannels = 1)
    {
        if (path == Recording.StandardStream)
        {
            // Standard input is most often another rntc, so it has that one's defaults.
            return new Recording(path, format ?? SampleFormat.Cf32, sampleRateHz ?? AirInterface.Default.SampleRateHz)
            {
                Channels = rawChannels,
            };
        }

        if (ReadOwnDescription(path, mayBeRaw: format is not null) is { } described)
        {
            return described with
            {
                Format = format ?? described.Format,
                SampleRateHz = sampleRateHz
                    ?? described.SampleRateHz
                    ?? throw new InvalidDataException($"{path}: it has no sample rate: give --rate"),
            };
        }

        if (!Path.Exists(path))
        {
            throw new InvalidDataException($"{path}: no such file or folder");
        }

        return format is not null && sampleRateHz is not null
            ? new Recording(path, format, sampleRateHz) { Channels = rawChannels }
            : throw new ArgumentException($"{path}: a raw file does not say what it holds: give --format and --rate");
    }

    /// <summary>An output for a transmitter, which writes SigMF if the name says so and a raw file if not.</summary>
    /// <param name="frequencyHz">The carrier, for the metadata.</param>
    /// <param name="format">Null writes cf32_le.</param>
    /// <exception cref="IOException">It cannot be written.</exception>
    public static SampleOutput Create(
        OutputPath path,
        double sampleRateHz,
        int? fftSize,
        double? frequencyHz,
        SampleFormat? format = null,
        int antennas = 1
    )
    {
        var air = AirInterface.For(sampleRateHz, fftSize) with { Antennas = antennas };
        var description = new Recording(path.Path, format ?? SampleFormat.Cf32, sampleRateHz)
        {
            Channels = antennas,
            FrequencyHz = frequencyHz,
            SignalPower = air.Power,
            FftSize = air.Grid.Size,
        };
        var sink = new RecordingSink(path, description, air.StreamGapSamples) { IsForSending = true };
        return new SampleOutput(sink, air, owned: sink);
    }

    /// <summary>Null for a raw file.</summary>
    /// <param name="mayBeRaw">Takes a file as raw if it lacks the description that its name promises.</param>
    private static Recording? ReadOwnDescription(string path, bool mayBeRaw)
    {
        if (SigMf.Pair(path) is var (meta, data))
        {
            bool isBareData = mayBeRaw && path != meta && !File.Exists(meta);
            return isBareData ? null : FileErrors.Read(meta, stream => SigMf.Read(stream, data));
        }

        if (SigMfArchive.HasName(path))
        {
            return FileErrors.Read(path, stream => SigMfArchive.Read(stream, path));
        }

        if (!File.Exists(path) || SpecialFile.IsDeviceOrPipe(path))
        {
            return null;
        }

        bool mustBeWav = !mayBeRaw && path.EndsWith(".wav", StringComparison.OrdinalIgnoreCase);
        return FileErrors.Read(path, stream => mustBeWav || WavFile.IsWav(stream) ? WavFile.Read(stream, path) : null);
    }
}
