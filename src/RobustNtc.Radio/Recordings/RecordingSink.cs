using System.Runtime.InteropServices;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Recordings;

/// <summary>Streams cf32_le samples to a SigMF pair, a raw file, a named pipe or standard output.</summary>
/// <remarks>A file takes its name only once it is complete.</remarks>
internal sealed class RecordingSink : ISampleSink, IDisposable
{
    private static readonly Iq[] Zeros = new Iq[8192];

    private readonly Recording _recording;
    private readonly string? _metaPath,
        _temporary;
    private readonly Stream _stream;
    private readonly int _gap;
    private long _position,
        _burstStart;
    private bool _failed;

    /// <param name="description">What the metadata says; its path is not used.</param>
    /// <param name="gap">The zeros after each burst.</param>
    public RecordingSink(string path, Recording description, int gap = AirInterface.GapSamples)
    {
        (_metaPath, string dataPath) = (SigMf.Pair(path)?.MetaPath, SigMf.Pair(path)?.DataPath ?? path);
        (_recording, _gap) = (description with { DataPath = dataPath, Format = SampleFormat.Cf32 }, gap);
        Annotations = [.. description.Annotations];
        bool inPlace = dataPath == Recording.StandardStream || SpecialFile.IsDeviceOrPipe(dataPath);
        _temporary = inPlace ? null : AtomicFile.TemporaryBeside(dataPath);
        try
        {
            _ = _temporary is null ? null : Directory.CreateDirectory(Path.GetDirectoryName(_temporary)!);
            _stream =
                dataPath == Recording.StandardStream
                    ? Pipes.OpenStandardOutput()
                    : new FileStream(
                        _temporary ?? dataPath,
                        FileMode.OpenOrCreate,
                        FileAccess.Write,
                        FileShare.ReadWrite,
                        bufferSize: 0
                    );
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw FileErrors.CannotWrite(dataPath, e);
        }
    }

    public bool IsLive => false;

    private List<Annotation> Annotations { get; }

    public void Write(ReadOnlySpan<Iq> samples)
    {
        try
        {
            _stream.Write(MemoryMarshal.AsBytes(samples));
            _position += samples.Length;
        }
        catch (IOException e)
        {
            _failed = true;
            throw FileErrors.CannotWrite(
                _recording.DataPath == Recording.StandardStream ? "standard output" : _recording.DataPath,
                e
            );
        }
    }

    public void EndBurst(string label)
    {
        Annotations.Add(new Annotation(_burstStart, _position - _burstStart, label));
        PadTo(_position + _gap);
    }

    public void IdleUntil(TimeSpan time) => PadTo((long)(time.TotalSeconds * (_recording.SampleRateHz ?? 0)));

    public void Complete()
    {
        _stream.Dispose();
        if (_temporary is not null && !_failed && _position > 0)
        {
            AtomicFile.Publish(_temporary, _recording.DataPath);
        }

        if (_metaPath is not null && !_failed && _position > 0)
        {
            SigMf.Write(_recording with { Annotations = Annotations }, _metaPath);
        }
    }

    public void Dispose()
    {
        _stream.Dispose();
        if (_temporary is not null)
        {
            File.Delete(_temporary);
        }
    }

    private void PadTo(long position)
    {
        while (_position < position)
        {
            Write(Zeros.AsSpan(0, (int)Math.Min(Zeros.Length, position - _position)));
        }

        _burstStart = _position;
    }
}
