using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Recordings;

/// <summary>The files of a recording under their partial names. They can be read from the start, so a killed run loses nothing.</summary>
internal sealed class PartialRecording
{
    private readonly OutputPath _finalDataPath;

    // Both are null for a raw file.
    private readonly OutputPath? _finalMetaPath;
    private readonly OutputPath? _metaPath;

    /// <summary>Creates an empty file for the samples, and SigMF metadata that has all but the annotations.</summary>
    /// <param name="metaPath">The final name of the metadata; null for a raw file.</param>
    /// <exception cref="IOException">They cannot be written.</exception>
    public PartialRecording(Recording recording, string? metaPath, OutputGuard? guard)
    {
        _finalDataPath = new OutputPath(recording.DataPath, guard);
        _finalMetaPath = metaPath is null ? null : _finalDataPath.At(metaPath);
        OutputPath[] paths = _finalMetaPath is null
            ? PartialFile.Create(_finalDataPath)
            : PartialFile.Create(_finalDataPath, _finalMetaPath);
        DataPath = paths[0].Path;
        _metaPath = paths.ElementAtOrDefault(1);
        try
        {
            if (_metaPath is not null)
            {
                SigMfWriter.WriteWithoutAnnotations(recording, _metaPath);
            }
        }
        catch (IOException)
        {
            Delete();
            throw;
        }
    }

    public string DataPath { get; }

    /// <summary>The name to give to --iq-in.</summary>
    public string Name => _metaPath?.Path ?? DataPath;

    /// <summary>Replaces the metadata. If that fails, the earlier metadata stays.</summary>
    /// <exception cref="IOException">It cannot be written.</exception>
    public void Describe(Recording recording)
    {
        if (_metaPath is not null)
        {
            SigMfWriter.Write(recording, _metaPath);
        }
    }

    /// <summary>Gives the files their final names.</summary>
    /// <exception cref="IOException">That failed.</exception>
    public void Publish()
    {
        AtomicFile.Publish(DataPath, _finalDataPath);
        if (_metaPath is not null)
        {
            AtomicFile.Publish(_metaPath.Path, _finalMetaPath!);
        }
    }

    /// <summary>For a recording that got no samples.</summary>
    public void Delete()
    {
        File.Delete(DataPath);
        if (_metaPath is not null)
        {
            File.Delete(_metaPath.Path);
        }
    }
}
