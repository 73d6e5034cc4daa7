using System.Runtime.InteropServices;
using System.Text.Json;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Recordings;

/// <summary>Streams samples to a SigMF pair, a raw file, a named pipe or standard output.</summary>
/// <remarks>A file is written under a temporary name, and takes its own only once it is complete.</remarks>
internal sealed class RecordingSink : ISampleSink, IDisposable
{
    private const int BlockSamples = 16_384;

    private static readonly Iq[] Zeros = new Iq[BlockSamples];

    private readonly Recording _recording;
    private readonly List<Annotation> _annotations;
    private readonly int _gapSamples;
    private readonly Stream _stream;
    private readonly byte[] _bytes;

    // Null for a raw file.
    private readonly string? _metaPath;

    // Null for a pipe or a device, which is written in place.
    private readonly string? _temporary;

    private long _position;
    private long _burstStart;
    private bool _failed;

    /// <param name="description">The format to write, and what the metadata says. Its path is not used.</param>
    /// <param name="gapSamples">The zeros after each burst.</param>
    /// <exception cref="IOException">It cannot be written.</exception>
    public RecordingSink(string path, Recording description, int gapSamples = AirInterface.GapSamples)
    {
        if (SigMfArchive.HasName(path))
        {
            throw new InvalidDataException($"{path}: SigMF archives are read but not written: name a {SigMf.MetaExtension} file");
        }

        var pair = SigMf.Pair(path);
        string dataPath = pair?.DataPath ?? path;
        _metaPath = pair?.MetaPath;
        _recording = description with { DataPath = dataPath };
        _annotations = [.. description.Annotations];
        _gapSamples = gapSamples;
        _bytes = new byte[BlockSamples * description.Format.SampleBytes];
        bool inPlace = dataPath == Recording.StandardStream || SpecialFile.IsDeviceOrPipe(dataPath);
        _temporary = inPlace ? null : AtomicFile.TemporaryBeside(dataPath);
        _stream = dataPath == Recording.StandardStream ? Pipes.OpenStandardOutput() : OpenFile();
    }

    public bool IsLive => false;

    /// <summary>The I and Q values so far that an integer format could not hold.</summary>
    public long ClippedValues { get; private set; }

    /// <summary>SigMF metadata to write in place of the description's, for captures and annotations that are known only at the end.</summary>
    public JsonElement? Metadata { get; set; }

    public void Write(ReadOnlySpan<Iq> samples)
    {
        try
        {
            while (!samples.IsEmpty)
            {
                int count = Math.Min(samples.Length, BlockSamples);
                ClippedValues += _recording.Format.Encode(MemoryMarshal.Cast<Iq, float>(samples[..count]), _bytes);
                _stream.Write(_bytes, 0, count * _recording.Format.SampleBytes);
                _position += count / _recording.Channels;
                samples = samples[count..];
            }
        }
        catch (IOException e)
        {
            _failed = true;
            string name = _recording.DataPath == Recording.StandardStream ? "standard output" : _recording.DataPath;
            throw FileErrors.CannotWrite(name, e);
        }
    }

    public void EndBurst(string label)
    {
        _annotations.Add(new Annotation(_burstStart, _position - _burstStart, label));
        PadTo(_position + _gapSamples);
    }

    public void IdleUntil(TimeSpan time) => PadTo((long)(time.TotalSeconds * (_recording.SampleRateHz ?? 0)));

    /// <summary>Gives the files their names, unless a write failed or there were no samples.</summary>
    public void Complete()
    {
        _stream.Dispose();
        if (_failed || _position == 0)
        {
            return;
        }

        if (_temporary is not null)
        {
            AtomicFile.Publish(_temporary, _recording.DataPath);
        }

        if (_metaPath is not null)
        {
            SigMfWriter.Write(
                _recording with
                {
                    Annotations = _annotations,
                    Metadata = Metadata ?? _recording.Metadata,
                },
                _metaPath
            );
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

    private FileStream OpenFile()
    {
        try
        {
            if (_temporary is not null)
            {
                Directory.CreateDirectory(Path.GetDirectoryName(_temporary)!);
            }

            string path = _temporary ?? _recording.DataPath;
            return new FileStream(path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw FileErrors.CannotWrite(_recording.DataPath, e);
        }
    }

    private void PadTo(long position)
    {
        while (_position < position)
        {
            Write(Zeros.AsSpan(0, (int)Math.Min(Zeros.Length, _recording.Channels * (position - _position))));
        }

        _burstStart = _position;
    }
}
