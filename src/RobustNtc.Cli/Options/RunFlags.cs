using System.CommandLine;
using RobustNtc.Codec;
using RobustNtc.Lab;
using RobustNtc.Link.Schemes;
using RobustNtc.Loopback;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Cli.Options;

/// <summary>What the command line says of any run.</summary>
internal sealed record RunSetup(string[] Arguments, Model Model, string? ModelPath, string? ReportPath);

/// <summary>The flags of every command that runs an end of the link: its model, and where its results go.</summary>
internal sealed class RunFlags
{
    private readonly Option<string?> _model = Flags.Text(
        "--model",
        "file",
        $"A file from rntc train, or one of {string.Join(", ", ShippedModels.Names)} (the scheme's own)"
    );

    public RunFlags(Command command) => Array.ForEach<Option>([_model, Report], command.Add);

    public Option<string?> Report { get; } = Flags.Text("--report", "file", "Write the JSON report here");

    public string? ModelPath(ParseResult parsed) => parsed.GetValue(_model);

    public RunSetup Read(ParseResult parsed) =>
        new([.. parsed.Tokens.Select(token => token.Value)], LoadModel(parsed), ModelPath(parsed), parsed.GetValue(Report));

    /// <exception cref="ArgumentException">The command's scheme cannot use it.</exception>
    public Model LoadModel(ParseResult parsed)
    {
        bool Has(string flag) => parsed.CommandResult.Command.Options.Any(option => option.Name == flag);
        Scheme? scheme = Has("--scheme") ? parsed.GetValue<Scheme?>("--scheme") ?? Scheme.RobustNtc : null;
        double snrDb = (Has("--snr") ? parsed.GetValue<double?>("--snr") : null) ?? new ChannelSettings().SnrDb;
        Model model = ShippedModels.Load(ModelPath(parsed) ?? ShippedModels.For(scheme ?? Scheme.RobustNtc, snrDb));
        return scheme is { } sent && SchemeTable.ModelProblem(sent, model) is { } problem
            ? throw new ArgumentException(problem)
            : model;
    }
}
