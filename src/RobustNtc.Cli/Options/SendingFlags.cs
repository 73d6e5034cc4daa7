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
        "What to send: pictures, folders, videos, camera or camera:N, or a stream "
        + "such as rtsp://HOST/PATH. The name - reads raw RGB frames from standard input.";

    private readonly Option<Scheme?> _scheme = SchemeFlag();
    private readonly Option<string?> _cbr = Flags.Text(
        "--cbr",
        "ratio",
        "Send the best picture that fits this bandwidth ratio, such as 1/24: the channel symbols over three times the pixels."
    );
    private readonly Option<double?> _quality = Flags.Number(
        "--quality",
        "",
        "Send at this quality, from 0 to 100, and take the air time that it needs. Default: the model's own."
    );
    private readonly Option<double?> _airTime = Flags.Number(
        "--air-time",
        "ms",
        "Send the best picture that fits a burst of this length. Give it in place of --quality."
    );
    private readonly Option<int?> _qam = Flags.Count(
        "--qam",
        $"The number of points in the constellation of the two MDJCM schemes. Default: {SendSettings.DefaultQam}."
    );
    private readonly Option<double?> _fps = Flags.Number("--fps", "", "Send this many pictures a second, and keep to the clock.");
    private readonly Option<int?> _stripes = Flags.Count(
        "--stripes",
        "Send each picture as this many horizontal bands, up to 15, which cuts the delay of a large picture. Default: 1."
    );
    private readonly Option<bool> _interFrame = new("--inter-frame")
    {
        Description =
            "Predict each picture from earlier ones, as a video codec does. "
            + "The scheme is then auto, unless you name hybrid or coded.",
    };

    private readonly Option<bool> _stretch = new("--stretch")
    {
        Description = "Spread the levels of a 16-bit or floating-point picture, such as a thermal one, from black to white.",
    };

    private readonly Option<bool> _longPrefix = new("--long-prefix")
    {
        Description = "Use a longer cyclic prefix, which takes in echoes of up to 6 µs and costs about a tenth of the air time.",
    };

    private readonly Option<string?> _antennaMode = Flags.Text(
        "--antenna-mode",
        "name",
        "How two transmit antennas are used while the channel report is fresh: one "
            + $"of {string.Join(", ", SendSettings.AntennaModes.Keys)}. Default: auto."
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

    public Option<int?> Frames { get; } =
        Flags.Count("--frames", "Send this many pictures, and repeat the inputs if there are too few.");

    public Option<(int, int)?> Size { get; } =
        Flags.Size("--size", "The size of the test card, of raw frames and of a .yuv file. A video is scaled to fit it.");

    public static Argument<string[]> Inputs(string withNone = "Default: a test card.") =>
        new("input") { Description = $"{Kinds} {withNone}", Arity = ArgumentArity.ZeroOrMore };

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
            "How the picture is coded for the channel. The list of schemes says when to pick each.",
            SchemeTable.ByName
        );
        var byName = flag.CustomParser!;
        flag.CustomParser = result => PythonFile.IsNamed(result.Tokens[^1].Value) ? Scheme.Python : byName(result);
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
