namespace RobustNtc.Radio.Files;

/// <summary>A file or a folder to write to. Every writer takes one, so none can forget the guard.</summary>
/// <param name="Guard">Null for a program that uses the library, which replaces what it is told to.</param>
internal sealed record OutputPath(string Path, OutputGuard? Guard)
{
    public static OutputPath Unguarded(string path) => new(path, Guard: null);

    /// <summary>A name within this folder.</summary>
    public OutputPath Combine(params ReadOnlySpan<string> names) => this with { Path = System.IO.Path.Combine([Path, .. names]) };

    /// <summary>Another path under the same guard.</summary>
    public OutputPath At(string path) => this with { Path = path };

    /// <summary>Whether it is an input or a declared output, so that a name that the program chooses must avoid it.</summary>
    public bool IsTaken() => Guard?.IsTaken(Path) == true;

    public override string ToString() => Path;
}
