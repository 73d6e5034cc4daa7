using RobustNtc.Link.Framing;
using RobustNtc.Link.Services.Bytes;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Radio.Payloads;

/// <summary>Where --data-out puts the bytes. Each sender's stream has an output of its own, and so has each file.</summary>
/// <remarks>A port or a pipe follows the first sender, and takes its files one after another. One thread calls it.</remarks>
internal sealed class DataOutput : IDisposable
{
    // Past so many files, the oldest is given up.
    private const int RememberedFiles = 64;

    private readonly SenderLanes<BytesReceived> _lanes = new();
    private readonly SenderPaths _paths;
    private readonly bool _isEndless;

    // Null unless the output is a port or a pipe.
    private readonly ByteTarget? _only;

    // Null stands for a lane that has no output.
    private readonly Dictionary<int, ByteTarget?> _streams = [];

    // A file is null once it has ended, or if it has no output. The oldest is first.
    private readonly OrderedDictionary<FileId, FileTransfer?> _files = [];

    /// <param name="isEndless">Whether the run may go on until it is stopped.</param>
    /// <exception cref="IOException">No file can be made there.</exception>
    public DataOutput(OutputPath output, bool isEndless, Action<string> note)
    {
        string path = output.Path;
        _isEndless = isEndless;
        _only =
            UdpAddress.Parse(path) is { } address ? new PortTarget(address)
            : PayloadStream.IsStream(path) || SpecialFile.IsOpenDescriptor(path) ? new PipeTarget(path)
            : null;
        _paths = new SenderPaths(output, _only is null ? OutputShape.File : OutputShape.Stream, "data", note);
        if (_only is null)
        {
            PayloadStream.Writing(path, () => RequireWritable(AtomicFile.TemporaryBeside(path)));
        }
    }

    /// <summary>For each file that ended with parts missing, what it lacks.</summary>
    public List<string> Shortfalls { get; } = [];

    /// <exception cref="IOException">It cannot be written.</exception>
    public void Add(BytesReceived bytes) => _lanes.Add(bytes.Sender, bytes.Time, bytes).ForEach(Write);

    /// <summary>Gives the streams' files their names, and ends the transfers that are still open.</summary>
    /// <exception cref="IOException">That failed.</exception>
    public void Complete()
    {
        _lanes.Close().ForEach(Write);
        _files.Keys.ToList().ForEach(EndFile);
        _streams.Values.ToList().ForEach(stream => stream?.End(isWhole: true));
    }

    public void Dispose()
    {
        ByteTarget?[] targets = [_only, .. _streams.Values, .. _files.Values.Select(file => file?.Target)];
        Array.ForEach(targets, target => target?.Dispose());
    }

    private static void RequireWritable(string temporary)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(temporary)!);
        File.Create(temporary, bufferSize: 0, FileOptions.DeleteOnClose).Dispose();
    }

    private void Write((int Lane, BytesReceived Bytes) placed)
    {
        var (lane, bytes) = placed;
        FileTransfer? file = bytes.File is not null ? FileOf(lane, bytes.Sender, bytes.File) : null;
        foreach (Datagram datagram in bytes.Datagrams)
        {
            if (bytes.File is null)
            {
                StreamOf(lane, bytes.Sender)?.Write(datagram.Bytes, offset: null);
            }

            file?.Add(datagram);
        }

        if (file is { IsWhole: true })
        {
            EndFile(bytes.File!);
        }
    }

    private ByteTarget? StreamOf(int lane, SenderId sender) =>
        _streams.TryGetValue(lane, out ByteTarget? known) ? known : _streams[lane] = Open(lane, sender);

    private FileTransfer? FileOf(int lane, SenderId sender, FileId file)
    {
        if (_files.TryGetValue(file, out FileTransfer? known))
        {
            return known;
        }

        if (_files.Count == RememberedFiles)
        {
            EndFile(_files.GetAt(0).Key);
            _files.RemoveAt(0);
        }

        ByteTarget? target = _only is null ? Open(lane, sender) : StreamOf(lane, sender);
        _files.Keys.Where(other => target is not null && _files[other]?.Target == target).ToList().ForEach(EndFile);
        return _files[file] = target is null ? null : new FileTransfer(target, file);
    }

    private ByteTarget? Open(int lane, SenderId sender) =>
        _paths.Next($"another sender ({sender})", lane == SenderLanes.MaxOutputs) is { } path
            ? _only ?? new FileTarget(path, _isEndless)
            : null;

    private void EndFile(FileId id)
    {
        FileTransfer? file = _files[id];
        _files[id] = null;
        if (file?.End() is { } shortfall)
        {
            Shortfalls.Add(shortfall);
        }
    }
}
