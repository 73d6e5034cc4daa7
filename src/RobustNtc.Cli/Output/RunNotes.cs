namespace RobustNtc.Cli.Output;

/// <summary>What a run tells the user, at once and again in its report. Any thread may add to it.</summary>
internal sealed class RunNotes(Terminal terminal)
{
    // A run of weeks may have notes without end. Past so many, the report keeps the first half and the latest.
    private const int MaxLines = 10_000;

    private readonly List<string> _lines = [];

    /// <summary>Read them once the run is over.</summary>
    public IReadOnlyList<string> Lines => _lines;

    /// <summary>The exit code that the errors so far call for. A failure outranks a bad input.</summary>
    public Exit Exit { get; private set; } = Exit.Finished;

    public void Note(string note)
    {
        terminal.Note(note);
        Record(note);
    }

    public void Warn(string warning)
    {
        terminal.Warning(warning);
        Record($"warning: {warning}");
    }

    /// <summary>For a bad input, which the run goes on without.</summary>
    public void Refuse(string problem)
    {
        terminal.Error(problem);
        Record(problem);
        Exit = Exit == Exit.Failed ? Exit : Exit.BadInput;
    }

    /// <summary>For an output that is not whole.</summary>
    public void Fail(string problem)
    {
        terminal.Error(problem);
        Record(problem);
        Exit = Exit.Failed;
    }

    /// <summary>For the report alone.</summary>
    public void Record(string line)
    {
        lock (_lines)
        {
            _lines.Add(line);
            if (_lines.Count > MaxLines)
            {
                _lines.RemoveAt(MaxLines / 2);
                _lines[MaxLines / 2] = "some notes are left out here";
            }
        }
    }
}
