using System.CommandLine;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Link.Schemes;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Python;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Cli.Options;

/// <summary>The flags of every command that sends pictures.</summary>
internal sealed class SendingFlags
{
    private const string Kinds =
        "Pictures, folders, videos, camera or camera:N, an rtsp:// or udp:// address, or - for raw RGB frames";

    private readonly Option<Scheme?> _scheme = SchemeFlag();
    private readonly Option<string?> _cbr = Flags.Text(
        "--cbr",
        "ratio",
        "The best picture within this bandwidth ratio, such as 1/24"
    );
    private readonly Option<double?> _quality = Flags.Number("--quality", "", "From 0 to 100 (the model's default: about 33 dB)");
    private readonly Option<double?> _airTime = Flags.Number(
        "--air-time",
        "ms",
        "The best picture whose burst lasts at most this long"
    );
    private readonly Option<int?> _qam = Flags.Count("--qam", $"The points of MDJCM's constellation ({SendSettings.DefaultQam})");
    private readonly Option<double?> _fps = Flags.Number("--fps", "", "Pictures per second (as fast as they are made)");
    private readonly Option<int?> _stripes = Flags.Count(
        "--stripes",
        "Send each picture as so many bands, up to 15, which cuts the delay of a large picture (1)"
    );
    private readonly Option<bool> _interFrame = new("--inter-frame")
    {
        Description =
            "Send a video: predict each picture from earlier ones. The scheme is then auto, unless hybrid or coded is named.",
    };

    private readonly Option<bool> _stretch = new("--stretch")
    {
        Description = "Spread the levels of a 16-bit or floating-point picture, such as a thermal one, from black to white",
    };

    private readonly Option<bool> _longPrefix = new("--long-prefix")
    {
        Description = "A cyclic prefix for echoes of up to 6 µs, for about a tenth of the air time",
    };

    private readonly Option<string?> _antennaMode = Flags.Text(
        "--antenna-mode",
        "name",
        $"What two transmit antennas do on a fresh report (auto). One of {string.Join(", ", SendSettings.AntennaModes.Keys)}"
    );

    private readonly PowerFlags _power;

    public SendingFlags(Command command)
    {
        Array.ForEach<Option>(
            [
                _scheme,
                _quality,
                _airTime,
                _cbr,
                _qam,
                Frames,
                _fps,
                _interFrame,
                _stripes,
                Size,
                _stretch,
                _longPrefix,
                _antennaMode,
                IdentityFlags.LinkId(),
                IdentityFlags.RunId(),
            ],
            command.Add
        );
        _power = new PowerFlags(command);
    }

    public Option<int?> Frames { get; } = Flags.Count("--frames", "Send so many pictures, cycling the inputs");

    public Option<(int, int)?> Size { get; } =
        Flags.Size("--size", "Of raw frames, a .yuv file and the test card, and what a video is fitted into");

    public static Argument<string[]> Inputs(string withNone = "a test card") =>
        new("input") { Description = $"{Kinds} ({withNone})", Arity = ArgumentArity.ZeroOrMore };

    public SendSettings Read(ParseResult parsed)
    {
        var settings = new SendSettings
        {
            Scheme = parsed.GetValue(_scheme) ?? Scheme.Default,
            Quality = parsed.GetValue(_quality),
            AirTimeMs = parsed.GetValue(_airTime),
            Cbr = parsed.GetValue(_cbr) is { } ratio
                ? Ratio.Parse(ratio) ?? throw new ArgumentException($"--cbr takes a ratio such as 0.05 or 1/20, not '{ratio}'")
                : null,
            UserCodec = PythonFlags.ReadScheme(parsed, sends: true, receives: parsed.CommandResult.Command.Name != "tx"),
            Qam = parsed.GetValue(_qam),
            Fps = parsed.GetValue(_fps),
            InterFrame = parsed.GetValue(_interFrame),
            Stripes = parsed.GetValue(_stripes) ?? 1,
            Prefix = parsed.GetValue(_longPrefix) ? CyclicPrefix.Long : CyclicPrefix.Normal,
            AntennaMode = ReadAntennaMode(parsed),
        };
        settings = _power.Apply(parsed, settings);
        settings.Validate();
        return settings;
    }

    private static Option<Scheme?> SchemeFlag()
    {
        Option<Scheme?> flag = Flags.Choice(
            "--scheme",
            "How the picture crosses the channel (default: robust-ntc on a fresh report of a still channel, and otherwise auto)",
            SchemeTable.ByName
        );
        var byName = flag.CustomParser!;
        flag.CustomParser = result => PythonFile.IsNamed(result.Tokens[^1].Value) ? Scheme.Python : byName(result);
        flag.Description += "; or python:FILE for your own";
        return flag;
    }

    private AntennaMode? ReadAntennaMode(ParseResult parsed)
    {
        string name = parsed.GetValue(_antennaMode) ?? "auto";
        if (!SendSettings.AntennaModes.TryGetValue(name.ToLowerInvariant(), out AntennaMode? mode))
        {
            throw new ArgumentException(
                $"--antenna-mode takes one of {string.Join(", ", SendSettings.AntennaModes.Keys)}, not '{name}'"
            );
        }

        return mode is null || AntennaFlags.Tx(parsed) == 2
            ? mode
            : throw new ArgumentException("--antenna-mode needs --tx-antennas 2");
    }
}
