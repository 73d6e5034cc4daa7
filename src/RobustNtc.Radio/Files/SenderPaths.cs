namespace RobustNtc.Radio.Files;

/// <summary>What one name that the user gave stands for.</summary>
internal enum OutputShape
{
    File,
    Folder,

    /// <summary>A pipe, a port or a device, of which there is only the one.</summary>
    Stream,
}

/// <summary>Gives each sender that a receiver hears an output of its own: the first under the given name, the next with -2, and so on.</summary>
/// <param name="what">What goes there, for the notes.</param>
internal sealed class SenderPaths(OutputPath given, OutputShape shape, string what, Action<string> note)
{
    private int _number;
    private bool _hasRefused;

    /// <summary>What goes between the given name and the number.</summary>
    public string Mark { get; init; } = "-";

    /// <summary>Null if this sender can have none.</summary>
    /// <param name="sender">How the notes name it.</param>
    /// <param name="isOneTooMany">Whether the limit on senders has been reached.</param>
    public OutputPath? Next(string sender, bool isOneTooMany = false)
    {
        if (_number == 0)
        {
            _number = 1;
            return given;
        }

        if (shape == OutputShape.Stream || isOneTooMany)
        {
            if (!_hasRefused)
            {
                _hasRefused = true;
                string cause = isOneTooMany ? "there are too many senders" : $"{given} follows the first sender that was heard";
                note($"{what} from {sender} came, and is left out, as {cause}");
            }

            return null;
        }

        OutputPath next;
        do
        {
            next = given.At(Numbered(++_number));
        } while (next.IsTaken());
        next.Guard?.AddOutput(next.Path, what);
        note($"{what} from {sender} goes to {next}");
        return next;
    }

    private string Numbered(int number)
    {
        string path = Path.TrimEndingDirectorySeparator(given.Path);
        if (shape == OutputShape.Folder)
        {
            // Such a folder has no name to add to, so the next lies inside it.
            return Path.GetFileName(path) is "" or "." or ".." ? Path.Combine(path, $"sender-{number}") : $"{path}{Mark}{number}";
        }

        string extension = Path.GetExtension(path);
        return $"{path[..^extension.Length]}{Mark}{number}{extension}";
    }
}
