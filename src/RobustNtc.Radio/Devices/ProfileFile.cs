using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Devices;

/// <summary>Reads radio profiles: the shipped ones, which are the TOML files of firmware-config/, and users' own.</summary>
internal static class ProfileFile
{
    private const int FormatVersion = 1;
    private const string Extension = ".toml";

    // About a second at 15.36 MS/s.
    private const int MaxPaddingSamples = 1 << 24;

    private static readonly string[] TopKeys =
    [
        "format",
        "description",
        "device",
        "sample_rate_hz",
        "duplex_sample_rate_hz",
        "fft_size",
        "duplex",
        "clock_source",
    ];
    private static readonly string[] RxKeys =
    [
        "gain_db",
        "antenna",
        "bandwidth_hz",
        "tune_offset_hz",
        "tune_args",
        "stream_args",
    ];
    private static readonly string[] TxKeys = [.. RxKeys, "backoff_db", "warmup_samples", "lead_samples", "block_samples"];
    private static readonly string[] TwoChannelKeys = ["stream_args", "timed_start", "equal_directions", "max_sample_rate_hz"];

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
            return ReadShipped(shipped);
        }

        if (radio.Contains('=', StringComparison.Ordinal) && !File.Exists(radio))
        {
            return ForArguments(radio);
        }

        return Path.Exists(radio) || Path.HasExtension(radio)
            ? FileErrors.Read(radio, stream => Read(stream, Path.GetFileNameWithoutExtension(radio)))
            : throw new InvalidDataException($"there is no radio profile '{radio}'{Spelling.Suggest(radio, ShippedNames)}");
    }

    /// <exception cref="InvalidDataException">The file is wrong; the message names the line.</exception>
    public static RadioProfile Read(Stream stream, string name)
    {
        var top = TomlSection.Read(stream, TopKeys, "tx", "rx", "two_channels");
        if (top.Whole("format", 1, int.MaxValue) > FormatVersion)
        {
            throw top.Refuse("format", $"is newer than this release, which reads up to {FormatVersion}");
        }

        var defaults = new RadioProfile(name, top.Text("device") ?? "");
        double rateHz = top.Number("sample_rate_hz", 1e5, 1e9) ?? defaults.SampleRateHz;
        double? duplexRateHz = top.Number("duplex_sample_rate_hz", 1e5, 1e9);
        int? size = top.Whole("fft_size", 64, 512);
        bool sizeIsValid = size is null || Grid.Air.Any(grid => grid.Size == size);
        int fftSize = RequireFit(top, sizeIsValid ? "sample_rate_hz" : "fft_size", rateHz, size).Size;
        RequireFit(top, "duplex_sample_rate_hz", duplexRateHz ?? rateHz, fftSize: null);
        ChainProfile? tx = ReadChain(top.Table("tx", TxKeys), rateHz, fftSize);
        ChainProfile? rx = ReadChain(top.Table("rx", RxKeys), rateHz, fftSize);
        if (defaults.Driver is not { Length: > 0 })
        {
            throw top.Refuse("device", "must name a driver, as in \"driver=uhd\"");
        }

        bool listsChains = tx is not null || rx is not null;
        return defaults with
        {
            Description = top.Text("description") ?? "",
            SampleRateHz = rateHz,
            DuplexSampleRateHz = duplexRateHz,
            FftSize = fftSize,
            HalfDuplex = top.Word("duplex", "full", "half") == "half",
            ClockSource = top.Text("clock_source"),
            TwoChannels = ReadTwoChannels(top.Table("two_channels", TwoChannelKeys)),
            Tx = listsChains ? tx : defaults.Tx,
            Rx = listsChains ? rx : defaults.Rx,
        };
    }

    private static RadioProfile ReadShipped(string name)
    {
        using Stream stream = typeof(ProfileFile).Assembly.GetManifestResourceStream(name + Extension)!;
        return Read(stream, name);
    }

    /// <summary>The shipped profile of the driver that the arguments name, so that its protections apply; or else the defaults.</summary>
    private static RadioProfile ForArguments(string arguments)
    {
        var bare = new RadioProfile(arguments, arguments);
        if (bare.Driver is not { Length: > 0 })
        {
            throw new InvalidDataException($"'{arguments}' names no driver, and could open any radio: add driver=...");
        }

        // UHD drives many models, and its "type" says which. A profile for one type does not suit another.
        string? type = TypeOf(bare);
        RadioProfile[] suited =
        [
            .. ShippedNames
                .Select(ReadShipped)
                .Where(profile => profile.Driver == bare.Driver && (type is null || (TypeOf(profile) ?? type) == type)),
        ];
        if (suited is not [var first, ..])
        {
            return bare;
        }

        // The user's arguments alone say which radio to open.
        RadioProfile chosen = (first with { Device = DeviceArguments.Without(first.Device, "type", "remote") }).WithDevice(
            arguments
        );
        bool modelIsKnown = suited.Length == 1 && (type is not null || TypeOf(first) is null);
        if (modelIsKnown)
        {
            return chosen;
        }

        // Another model has other sockets, and a gain that is low on one may be high on it.
        return chosen with
        {
            Tx = chosen.Tx is { } tx ? tx with { Antenna = null, GainDb = null } : null,
            Rx = chosen.Rx is { } rx ? rx with { Antenna = null, GainDb = null } : null,
            TwoChannels = chosen.TwoChannels with { NeedsEqualDirections = false, MaxSampleRateHz = null },
        };

        static string? TypeOf(RadioProfile profile) => DeviceArguments.Parse(profile.Device).GetValueOrDefault("type");
    }

    private static ChainProfile? ReadChain(TomlSection? table, double rateHz, int fftSize)
    {
        if (table is null)
        {
            return null;
        }

        double offsetHz = table.Number("tune_offset_hz", -1e9, 1e9) ?? 0;
        RequireFit(table, "tune_offset_hz", rateHz, fftSize, offsetHz);
        var defaults = new ChainProfile();
        return new ChainProfile
        {
            GainDb = table.Number("gain_db", -150, 150),
            Antenna = table.Text("antenna"),
            BandwidthHz = table.Number("bandwidth_hz", 1e5, 1e9),
            TuneOffsetHz = offsetHz,
            TuneArguments = table.Text("tune_args") ?? "",
            StreamArguments = table.Text("stream_args") ?? "",
            IsBackoffAuto = table.Is("backoff_db", Backoff.AutoName),
            BackoffDb = (table.IsText("backoff_db") ? null : table.Number("backoff_db", 3, 60)) ?? defaults.BackoffDb,
            WarmupSamples = table.Whole("warmup_samples", 0, MaxPaddingSamples) ?? defaults.WarmupSamples,
            LeadSamples = table.Whole("lead_samples", 0, MaxPaddingSamples) ?? defaults.LeadSamples,
            BlockSamples = table.Whole("block_samples", 1, MaxPaddingSamples),
        };
    }

    private static TwoChannelProfile ReadTwoChannels(TomlSection? table) =>
        new()
        {
            StreamArguments = table?.Text("stream_args") ?? "",
            NeedsTimedStart = table?.Flag("timed_start") ?? false,
            NeedsEqualDirections = table?.Flag("equal_directions") ?? false,
            MaxSampleRateHz = table?.Number("max_sample_rate_hz", 1e5, 1e9),
        };

    /// <summary>The grid to use. If the rate cannot hold the signal, the error blames the key.</summary>
    private static Grid RequireFit(TomlSection table, string key, double rateHz, int? fftSize, double offsetHz = 0)
    {
        try
        {
            return AirInterface.For(rateHz, fftSize, offsetHz).Grid;
        }
        catch (InvalidDataException e)
        {
            throw table.Refuse(key, $"is wrong: {e.Message}");
        }
    }
}
