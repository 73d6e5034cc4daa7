using RobustNtc.Link.Services.Symbols;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Radio.Payloads;

/// <summary>Gives each sender's rows of symbols a <see cref="SymbolOutput"/> of their own. One thread calls it.</summary>
internal sealed class SymbolOutputs : IDisposable
{
    private readonly SenderLanes<RowReceived> _lanes = new();
    private readonly Dictionary<int, SymbolOutput?> _outputs = [];
    private readonly SenderPaths _paths;
    private readonly bool _isEndless;

    /// <param name="isEndless">Whether the run may go on until it is stopped.</param>
    /// <exception cref="IOException">The folder cannot be made.</exception>
    public SymbolOutputs(OutputPath path, bool isEndless, Action<string> note)
    {
        _isEndless = isEndless;
        _paths = new(path, PayloadStream.IsStream(path.Path) ? OutputShape.Stream : OutputShape.Folder, "a row of symbols", note);
        _outputs[0] = Open(0, "");
    }

    /// <exception cref="IOException">It cannot be written.</exception>
    public void Add(RowReceived row) => _lanes.Add(row.Sender, row.Time, row).ForEach(Write);

    /// <exception cref="IOException">A row that was held back cannot be written.</exception>
    public void Complete() => _lanes.Close().ForEach(Write);

    public void Dispose() => _outputs.Values.ToList().ForEach(output => output?.Dispose());

    private void Write((int Lane, RowReceived Received) placed)
    {
        var (lane, (sender, _, row)) = placed;
        (
            _outputs.TryGetValue(lane, out SymbolOutput? known)
                ? known
                : _outputs[lane] = Open(lane, $"another sender ({sender})")
        )?.Add(row);
    }

    private SymbolOutput? Open(int lane, string sender) =>
        _paths.Next(sender, lane == SenderLanes.MaxOutputs) is { } path ? new SymbolOutput(path, _isEndless) : null;
}
