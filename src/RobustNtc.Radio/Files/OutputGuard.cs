using System.Diagnostics.CodeAnalysis;

namespace RobustNtc.Radio.Files;

/// <summary>Keeps one command from destroying the user's files.</summary>
/// <remarks>
/// A write to one of the command's inputs is refused. An existing file is replaced only if nothing is lost by that (see
/// <see cref="Replaceable"/>). Any other is first moved into a subfolder, under its own name (see <see cref="EarlierRun"/>).
/// </remarks>
/// <param name="note">Takes a line for the user when files are moved aside.</param>
internal sealed class OutputGuard(Action<string> note)
{
    private readonly Lock _lock = new();
    private readonly EarlierRun _earlier = new(note);

    // Paths are kept as SpecialFile.Resolve gives them. Inputs are also known by SpecialFile.Identity, which sees hard links.
    private readonly HashSet<string> _inputPaths = [];
    private readonly HashSet<string> _inputIdentities = [];
    private readonly Dictionary<string, string> _roleOfOutput = [];
    private readonly HashSet<string> _tidiedFolders = [];

    // The files that may be written again. Only declared ones are kept, so a run of endless pictures takes no more memory.
    private readonly HashSet<string> _written = [];

    /// <summary>A path to write to under this guard; null for null.</summary>
    [return: NotNullIfNotNull(nameof(path))]
    public OutputPath? Output(string? path) => path is null ? null : new(path, this);

    /// <summary>Declares a file that the command reads. A folder, a device or a pipe is passed over.</summary>
    /// <exception cref="ArgumentException">It was declared as an output.</exception>
    public void AddInput(string path)
    {
        if (!File.Exists(path) || SpecialFile.IsDeviceOrPipe(path))
        {
            return;
        }

        string resolved = SpecialFile.Resolve(path);
        lock (_lock)
        {
            if (_written.Contains(resolved))
            {
                return;
            }

            if (_roleOfOutput.ContainsKey(resolved))
            {
                throw IsAnInput(path);
            }

            if (_inputPaths.Add(resolved))
            {
                _inputIdentities.Add(SpecialFile.Identity(path));
            }
        }
    }

    /// <summary>Declares a file or folder that the command will write, so that a clash is refused before any work is done.</summary>
    /// <param name="role">What it is for, such as the flag that named it.</param>
    /// <exception cref="ArgumentException">It is an input, or an output in another role.</exception>
    public void AddOutput(string path, string role)
    {
        if (SpecialFile.IsDeviceOrPipe(path))
        {
            return;
        }

        string resolved = SpecialFile.Resolve(path);
        lock (_lock)
        {
            RefuseIfInput(path);
            if (_roleOfOutput.TryGetValue(resolved, out string? other) && other != role)
            {
                throw new ArgumentException($"{path} is named for both {other} and {role}: give each its own file");
            }

            _roleOfOutput[resolved] = role;
            Tidy(Directory.Exists(resolved) ? resolved : Path.GetDirectoryName(resolved)!);
        }
    }

    /// <summary>Declares a file that the command carries on, such as a checkpoint or its own partial file. It is replaced in place.</summary>
    public void AddResumed(string path)
    {
        lock (_lock)
        {
            _written.Add(SpecialFile.Resolve(path));
        }
    }

    /// <summary>Whether a path is an input or a declared output, so that a name that the program chooses must avoid it.</summary>
    public bool IsTaken(string path)
    {
        lock (_lock)
        {
            return IsInput(path) || _roleOfOutput.ContainsKey(SpecialFile.Resolve(path));
        }
    }

    /// <exception cref="ArgumentException">The path is one of the command's inputs.</exception>
    public void RefuseIfInput(string path)
    {
        if (IsInput(path))
        {
            throw IsAnInput(path);
        }
    }

    /// <summary>Moves files of an earlier run out of the way now. Inputs stay.</summary>
    public void MoveAside(IEnumerable<string> paths)
    {
        lock (_lock)
        {
            foreach (string path in paths.Where(path => !IsInput(path)))
            {
                _earlier.Keep(path);
            }
        }
    }

    /// <summary>Makes it safe to rename a finished temporary file to a path.</summary>
    /// <exception cref="ArgumentException">The path is one of the command's inputs.</exception>
    public void MakeRoom(string path, string temporary)
    {
        string resolved = SpecialFile.Resolve(path);
        lock (_lock)
        {
            if (_written.Contains(resolved))
            {
                return;
            }

            RefuseIfInput(path);
            Tidy(Path.GetDirectoryName(resolved)!);
            if (File.Exists(path) && !Replaceable.LosesNothing(path, temporary))
            {
                MoveAside(WithMetadata(path));
            }

            // Resolved again: if the path was a link, it has gone, and the file now takes the link's place.
            if (_roleOfOutput.ContainsKey(resolved))
            {
                _written.Add(SpecialFile.Resolve(path));
            }
        }
    }

    private static ArgumentException IsAnInput(string path) => new($"{path} is an input, and is not overwritten");

    /// <summary>SigMF samples cannot be read without their metadata, so the two move together.</summary>
    private static IEnumerable<string> WithMetadata(string path) =>
        path.EndsWith(".sigmf-data", StringComparison.OrdinalIgnoreCase)
            ? [path, Path.ChangeExtension(path, ".sigmf-meta"), Path.ChangeExtension(path, ".SIGMF-META")]
            : [path];

    private bool IsInput(string path)
    {
        lock (_lock)
        {
            return File.Exists(path) && _inputIdentities.Contains(SpecialFile.Identity(path));
        }
    }

    private void Tidy(string folder)
    {
        if (_tidiedFolders.Add(folder))
        {
            TemporaryFiles.RescueAbandoned(folder, note);
        }
    }
}
