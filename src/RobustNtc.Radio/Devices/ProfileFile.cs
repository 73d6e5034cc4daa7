using RobustNtc.Link.Streams;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Devices;

/// <summary>Reads radio profiles: the shipped ones, and users' own files.</summary>
internal static class ProfileFile
{
    private const int FormatVersion = 1,
        MaxPadding = 1 << 24;
    private const string Extension = ".toml";

    private static readonly string[] TopKeys =
    [
        "format",
        "description",
        "device",
        "sample_rate_hz",
        "fft_size",
        "duplex",
        "clock_source",
    ];
    private static readonly string[] RxKeys = ["gain_db", "antenna", "bandwidth_hz", "tune_args", "stream_args"];
    private static readonly string[] TxKeys = [.. RxKeys, "backoff_db", "warmup_samples", "lead_samples", "block_samples"];

    public static IEnumerable<string> ShippedNames =>
        typeof(ProfileFile)
            .Assembly.GetManifestResourceNames()
            .Where(name => name.EndsWith(Extension, StringComparison.Ordinal))
            .Select(name => name[..^Extension.Length])
            .Order(StringComparer.Ordinal);

    /// <param name="radio">A shipped profile's name, a profile's path, or SoapySDR arguments.</param>
    /// <exception cref="InvalidDataException">It is none of these, or the file is wrong.</exception>
    public static RadioProfile Resolve(string radio)
    {
        if (ShippedNames.FirstOrDefault(name => name.Equals(radio, StringComparison.OrdinalIgnoreCase)) is { } shipped)
        {
            using Stream stream = typeof(ProfileFile).Assembly.GetManifestResourceStream(shipped + Extension)!;
            return Read(stream, shipped);
        }

        if (radio.Contains('=', StringComparison.Ordinal) && !File.Exists(radio))
        {
            var profile = new RadioProfile(radio, radio);
            return profile.Driver is { Length: > 0 }
                ? profile
                : throw new InvalidDataException($"'{radio}' names no driver, and could open any radio: add driver=...");
        }

        return Path.Exists(radio) || Path.HasExtension(radio)
            ? FileErrors.Read(radio, stream => Read(stream, Path.GetFileNameWithoutExtension(radio)))
            : throw new InvalidDataException($"there is no radio profile '{radio}'{Spelling.Suggest(radio, ShippedNames)}");
    }

    public static RadioProfile Read(Stream stream, string name)
    {
        var top = TomlSection.Read(stream, TopKeys, "tx", "rx");
        if (top.Whole("format", 1, int.MaxValue) > FormatVersion)
        {
            throw top.Refuse("format", $"is newer than this release, which reads up to {FormatVersion}");
        }

        var defaults = new RadioProfile(name, top.Text("device") ?? "");
        double rate = top.Number("sample_rate_hz", 1e5, 1e9) ?? defaults.SampleRateHz;
        int? size = top.Whole("fft_size", 64, 512);
        (ChainProfile? tx, ChainProfile? rx) = (Chain(top.Table("tx", TxKeys)), Chain(top.Table("rx", RxKeys)));
        try
        {
            size = AirInterface.For(rate, size).Grid.Size;
        }
        catch (InvalidDataException e)
        {
            throw top.Refuse(size is null || int.IsPow2(size.Value) ? "sample_rate_hz" : "fft_size", $"is wrong: {e.Message}");
        }

        return defaults.Driver is not { Length: > 0 }
            ? throw top.Refuse("device", "must name a driver, as in \"driver=uhd\"")
            : defaults with
            {
                Description = top.Text("description") ?? "",
                SampleRateHz = rate,
                FftSize = size.Value,
                HalfDuplex = top.Word("duplex", "full", "half") == "half",
                ClockSource = top.Text("clock_source"),
                Tx = tx is null && rx is null ? defaults.Tx : tx,
                Rx = tx is null && rx is null ? defaults.Rx : rx,
            };
    }

    private static ChainProfile? Chain(TomlSection? table)
    {
        var defaults = new ChainProfile();
        return table is null
            ? null
            : new ChainProfile
            {
                GainDb = table.Number("gain_db", -150, 150),
                Antenna = table.Text("antenna"),
                BandwidthHz = table.Number("bandwidth_hz", 1e5, 1e9),
                TuneArguments = table.Text("tune_args") ?? "",
                StreamArguments = table.Text("stream_args") ?? "",
                BackoffDb = table.Number("backoff_db", 3, 60) ?? defaults.BackoffDb,
                WarmupSamples = table.Whole("warmup_samples", 0, MaxPadding) ?? defaults.WarmupSamples,
                LeadSamples = table.Whole("lead_samples", 0, MaxPadding) ?? defaults.LeadSamples,
                BlockSamples = table.Whole("block_samples", 1, MaxPadding) ?? defaults.BlockSamples,
            };
    }
}
