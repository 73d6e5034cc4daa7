using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Reconnection;

namespace RobustNtc.Cli;

/// <summary>The pictures that a command's inputs give to its sender.</summary>
internal sealed class SentPictures
{
    private readonly RunSetup _setup;
    private readonly RunNotes _notes;
    private readonly ReceivedOutput _output;
    private readonly FrameSource _source;
    private bool _repeatsForever;

    public SentPictures(IReadOnlyList<string> inputs, RunSetup setup, ReceivedOutput output, RunNotes notes, Outages? outages)
    {
        (_setup, _output, _notes) = (setup, output, notes);
        _source = new FrameSource(inputs, output.Folder, notes.Refuse, outages) { Stretch = setup.Stretch, Warned = notes.Warn };
        _source.Paths.ForEach(setup.Guard.AddInput);
    }

    /// <summary>Whether the same command would give the same pictures again.</summary>
    public bool IsRepeatable => _source.IsRepeatable;

    /// <summary>Whether they may go on until the run is stopped.</summary>
    public bool IsEndless => _repeatsForever || !IsRepeatable;

    /// <summary>That of a video among the inputs, once it is being read.</summary>
    public double? FramesPerSecond => _source.FramesPerSecond;

    /// <summary>Each with a name of its own.</summary>
    /// <param name="count">Cycles the inputs until there are so many; <see cref="int.MaxValue"/> is for a run without end.</param>
    /// <param name="substitute">Gives a picture that takes the place of them all, or null.</param>
    public IEnumerable<Frame> Frames(int? count, (int, int)? size, Func<Frame?> substitute, CancellationToken stop)
    {
        _repeatsForever = count == int.MaxValue;
        return _source
            .Frames(count, size, stop)
            .Select(frame => substitute() is { } own ? own with { Captured = frame.Captured } : frame)
            .Where(AcceptSize)
            .Select(frame => frame with { Name = _output.Name(frame.Name) });
    }

    /// <summary>Refuses a frame that the model cannot take.</summary>
    private bool AcceptSize(Frame frame)
    {
        if (_setup.Model.SizeProblem(frame.Picture.Width, frame.Picture.Height) is not { } problem)
        {
            return true;
        }

        _notes.Refuse($"{frame.Name}: {problem}");
        return false;
    }
}
