using RobustNtc.Link.Framing;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Cli.Output;

/// <summary>All that --out names. Each received picture goes to every one.</summary>
internal sealed class ReceivedOutput
{
    // A folder comes first, since the pictures' names must be free there.
    private readonly OutputTarget[] _targets;
    private readonly RunNotes _notes;

    /// <param name="paths">With none, nothing is written.</param>
    /// <exception cref="ArgumentException">One cannot be written, or two would get in each other's way.</exception>
    public ReceivedOutput(IReadOnlyList<string> paths, OutputGuard guard, RunNotes notes)
    {
        _notes = notes;
        _targets =
        [
            .. paths
                .DefaultIfEmpty()
                .Select(path => new OutputTarget(path, guard, notes.Note))
                .OrderBy(target => target.Folder is null),
        ];
        if (
            _targets is [var one, var other]
            && (other.Folder is not null || SpecialFile.Resolve(one.Target) == SpecialFile.Resolve(other.Target))
        )
        {
            throw new ArgumentException(
                $"--out names {one.Target} and {other.Target}: give two different outputs, and at most one folder"
            );
        }
    }

    /// <summary>Null unless pictures go into a folder.</summary>
    public string? Folder => _targets[0].Folder;

    /// <summary>The paths of those that are files or folders.</summary>
    public string[] OnDisk => [.. _targets.Where(target => target.IsOnDisk).Select(target => target.Target)];

    /// <summary>Whether a disk that was nearly full has stopped one.</summary>
    public bool IsCutShort => _targets.Any(target => target.Shortage is not null);

    /// <inheritdoc cref="OutputTarget.Name(string)"/>
    public string Name(string stem) => _targets[0].Name(stem);

    /// <inheritdoc cref="OutputTarget.Name(string, int, SenderId?)"/>
    public string Name(string stem, int lane, SenderId? sender) =>
        Array.ConvertAll(_targets, target => target.Name(stem, lane, sender))[0];

    /// <inheritdoc cref="OutputTarget.Open(OutputSettings, int)"/>
    public void Open(OutputSettings run, int receivers) => Array.ForEach(_targets, target => target.Open(run, receivers));

    public void Add(Arrival arrival, int lane)
    {
        foreach (OutputTarget target in _targets)
        {
            if (!target.Add(arrival, lane))
            {
                _notes.Warn(
                    $"{target.Shortage}, so no more is written to {target.Target} from {arrival.Name} on; the link goes on"
                );
            }
        }
    }

    /// <summary>Finishes each, even if the other fails.</summary>
    /// <exception cref="IOException">One cannot be written.</exception>
    public void Close()
    {
        try
        {
            _targets[0].Close();
        }
        finally
        {
            _targets.ElementAtOrDefault(1)?.Close();
        }
    }
}
