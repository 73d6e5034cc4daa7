using System.CommandLine;
using RobustNtc.Codec;
using RobustNtc.Lab;
using RobustNtc.Link;
using RobustNtc.Link.Schemes;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Python;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Cli.Options;

/// <summary>What the command line says of any run.</summary>
/// <param name="Arguments">Its words, for the report.</param>
/// <param name="Stretch">Whether pictures of more than 8 bits are spread from black to white.</param>
/// <param name="Stop">Asks for a clean end, as on Ctrl-C.</param>
internal sealed record RunSetup(
    string[] Arguments,
    Model Model,
    string? ReportPath,
    bool Stretch,
    (int? LinkId, int? RunId) Identity,
    OutputGuard Guard,
    CancellationToken Stop
)
{
    public PayloadSetup Payloads { get; init; } = PayloadSetup.None;

    /// <summary>Whether a camera, a stream, a player or a radio is waited for whenever it is away.</summary>
    public bool Reconnects { get; init; }

    /// <summary>The file of --metric. The session starts it and ends it.</summary>
    public PythonFile? Metric { get; init; }

    /// <summary>Reads --key, and tells any warning to what it is given.</summary>
    public Func<Action<string>, LinkKey?> ReadKey { get; init; } = _ => null;
}

/// <summary>The flags of every command that runs an end of the link: its model, and where its results go.</summary>
internal sealed class RunFlags
{
    private const string Reconnect = "--reconnect";

    private readonly Option<string?> _model = Flags.Text(
        "--model",
        "file",
        $"The model: a file from rntc train, or the name of a shipped one, such as {ShippedModels.RealTime} or "
            + $"{ShippedModels.Fine}. The paper's learned baselines have defaults of their own. Default: {ShippedModels.Complete}."
    );

    /// <param name="runsLink">False for a command that only times the model, and so has no --key, --metric or table of pictures.</param>
    public RunFlags(Command command, bool runsLink = true)
    {
        Array.ForEach<Option>([_model, Report], command.Add);
        if (runsLink)
        {
            Array.ForEach<Option>([KeyFlag.Create(), PythonFlags.Metric()], command.Add);
        }
        else
        {
            Report.Description = "Write the measurements in JSON.";
        }
    }

    /// <summary>Reads the SNR that picks the model of a scheme which has one for each. Null if none was given.</summary>
    public Func<ParseResult, double?> SnrDb { get; init; } = parsed => ValueOf<double?>(parsed, "--snr");

    public Option<string?> Report { get; } =
        Flags.Text(
            "--report",
            "file",
            "Write a report in JSON. A name that ends in .csv gets a table with a row for each picture."
        );

    /// <summary>For a command that can be left to run.</summary>
    public static void AddReconnect(Command command) =>
        command.Add(
            new Option<bool>(Reconnect)
            {
                Description = "Keep running when a camera, stream, player or radio is absent, and wait for it to come back.",
            }
        );

    public string? ModelPath(ParseResult parsed) => parsed.GetValue(_model);

    public RunSetup Read(ParseResult parsed, OutputGuard guard, CancellationToken stop) =>
        new(
            [.. parsed.Tokens.Select(token => LiveInput.HidePassword(token.Value))],
            LoadModel(parsed),
            parsed.GetValue(Report),
            ValueOf<bool>(parsed, "--stretch"),
            IdentityFlags.Read(parsed),
            guard,
            stop
        )
        {
            Payloads = PayloadFlags.Read(parsed),
            Metric = PythonFlags.ReadMetric(parsed),
            Reconnects = ValueOf<bool>(parsed, Reconnect),
            ReadKey = warn => KeyFlag.Read(parsed, warn),
        };

    /// <summary>The one that --model names, or else the shipped one for the command's scheme and SNR.</summary>
    /// <exception cref="ArgumentException">The command's scheme cannot use it.</exception>
    public Model LoadModel(ParseResult parsed)
    {
        var sending = new SendSettings
        {
            Scheme = ValueOf<Scheme?>(parsed, "--scheme") ?? Scheme.Default,
            InterFrame = ValueOf<bool>(parsed, "--inter-frame"),
        };
        double snrDb = SnrDb(parsed) ?? new ChannelSettings().SnrDb;
        Model model = ShippedModels.Load(ModelPath(parsed) ?? ShippedModels.For(sending, snrDb));
        return Has<Scheme?>(parsed, "--scheme") && SchemeTable.ModelProblem(sending, model) is { } problem
            ? throw new ArgumentException(problem)
            : model;
    }

    private static bool Has<T>(ParseResult parsed, string flag) =>
        parsed.CommandResult.Command.Options.Any(option => option is Option<T> && option.Name == flag);

    /// <summary>Of a flag that only some of the commands have.</summary>
    private static T? ValueOf<T>(ParseResult parsed, string flag) => Has<T>(parsed, flag) ? parsed.GetValue<T>(flag) : default;
}
