using System.CommandLine;
using RobustNtc.Cli.Output;
using RobustNtc.Cli.View;
using RobustNtc.Link;

namespace RobustNtc.Cli.Options;

/// <summary>The flags of the live view.</summary>
internal sealed class ViewFlags
{
    private const int DefaultPort = 8642;

    private readonly Option<bool> _view = new("--view") { Description = "Show the link live, in a browser on this computer." };
    private readonly Option<int?> _port = Flags.Count(
        "--view-port",
        $"Serve the live view on this port. With 0, any free port is taken. Default: {DefaultPort}.",
        lowest: 0
    );

    public ViewFlags(Command command) => Array.ForEach<Option>([_view, _port], command.Add);

    public bool IsAsked(ParseResult parsed) => parsed.GetValue(_view) || parsed.GetValue(_port) is not null;

    /// <summary>Null if none was asked for, or its port is taken: the link goes on without it.</summary>
    public LiveView? Open(ParseResult parsed, Terminal terminal)
    {
        if (!IsAsked(parsed))
        {
            return null;
        }

        int port = parsed.GetValue(_port) ?? DefaultPort;
        SettingRange.Require("the view's port", port, 0, ushort.MaxValue, "");
        try
        {
            var view = new LiveView(port);
            terminal.Note($"the live view is at {view.Address}/");
            return view;
        }
        catch (IOException e)
        {
            terminal.Note($"there is no live view, as {e.Message}: choose another with --view-port");
            return null;
        }
    }
}
