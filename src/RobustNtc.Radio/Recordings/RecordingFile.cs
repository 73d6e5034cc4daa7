using RobustNtc.Link.Streams;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Recordings;

/// <summary>Finds or creates the recording behind a name that a user gave: a SigMF pair, a raw file, or - for a standard stream.</summary>
internal static class RecordingFile
{
    /// <summary>The files behind the name.</summary>
    public static string?[] Paths(string? path) =>
        path is not null && SigMf.Pair(path) is var (meta, data) ? [meta, data] : [path];

    /// <summary>Says how to read it; the result always has a sample rate.</summary>
    /// <param name="format">In place of the metadata's. A raw file needs it.</param>
    /// <param name="sampleRateHz">The same.</param>
    /// <exception cref="InvalidDataException">It is missing, or its metadata is damaged.</exception>
    public static Recording Describe(string path, SampleFormat? format, double? sampleRateHz)
    {
        if (SigMf.Pair(path) is var (meta, data) && (format is null || path == meta || File.Exists(meta)))
        {
            Recording described = FileErrors.Read(meta, stream => SigMf.Read(stream, data));
            return described with
            {
                Format = format ?? described.Format,
                SampleRateHz =
                    sampleRateHz
                    ?? described.SampleRateHz
                    ?? throw new InvalidDataException($"{meta}: it has no sample rate: give --rate"),
            };
        }

        if (path == Recording.StandardStream)
        {
            // Standard input is most often another rntc, so it has that one's defaults.
            return new Recording(path, format ?? SampleFormat.Cf32, sampleRateHz ?? AirInterface.Default.SampleRateHz);
        }

        if (!Path.Exists(path))
        {
            throw new InvalidDataException($"{path}: no such file or folder");
        }

        return format is not null && sampleRateHz is not null
            ? new Recording(path, format, sampleRateHz)
            : throw new ArgumentException($"{path}: a raw file does not say what it holds: give --format and --rate");
    }

    /// <param name="frequencyHz">The carrier, for the metadata.</param>
    /// <exception cref="IOException">It cannot be written.</exception>
    public static SampleOutput Create(string path, double sampleRateHz, int? fftSize, double? frequencyHz)
    {
        var air = AirInterface.For(sampleRateHz, fftSize);
        var description = new Recording(path, SampleFormat.Cf32, sampleRateHz)
        {
            FrequencyHz = frequencyHz,
            SignalPower = air.Power,
            FftSize = air.Grid.Size,
        };
        var sink = new RecordingSink(path, description, AirInterface.GapSamples * air.Oversampling);
        return new SampleOutput(sink, air, owned: sink);
    }
}
