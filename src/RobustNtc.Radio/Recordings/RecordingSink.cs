using System.Runtime.InteropServices;
using System.Text.Json;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Recordings;

/// <summary>Streams samples to a SigMF pair, a raw file, a named pipe or standard output.</summary>
/// <remarks>A file is written as a <see cref="PartialRecording"/>, and takes its own name only once it is complete.</remarks>
internal sealed class RecordingSink : ISampleSink, IDisposable
{
    private const int BlockSamples = 16_384;

    // hackrf_transfer sends whole buffers of so many samples, and may drop a last one that is not full.
    private const int HackRfBufferSamples = 131_072;

    private static readonly Iq[] Zeros = new Iq[BlockSamples];

    private readonly Recording _recording;
    private readonly List<Annotation> _annotations;
    private readonly int _gapSamples;
    private readonly Stream _stream;
    private readonly byte[] _bytes;

    // Null for a raw file.
    private readonly OutputPath? _metaPath;

    // Null for a pipe, a device or a descriptor that the shell opened, which are written in place.
    private readonly PartialRecording? _partial;

    private long _position;
    private long _burstStart;
    private bool _failed;

    /// <param name="description">The format to write, and what the metadata says. Its path is not used.</param>
    /// <param name="gapSamples">The zeros after each burst.</param>
    /// <exception cref="IOException">It cannot be written.</exception>
    public RecordingSink(OutputPath output, Recording description, int gapSamples = AirInterface.GapSamples)
    {
        string path = output.Path;
        if (SigMfArchive.HasName(path))
        {
            throw new InvalidDataException($"{path}: SigMF archives are read but not written: name a {SigMf.MetaExtension} file");
        }

        var pair = SigMf.Pair(path);
        string dataPath = pair?.DataPath ?? path;
        _metaPath = pair is null ? null : output.At(pair.Value.MetaPath);
        _recording = description with { DataPath = dataPath };
        _annotations = [.. description.Annotations];
        _gapSamples = gapSamples;
        _bytes = new byte[BlockSamples * description.Format.SampleBytes];
        bool inPlace =
            dataPath == Recording.StandardStream
            || SpecialFile.IsDeviceOrPipe(dataPath)
            || SpecialFile.IsOpenDescriptor(dataPath);
        _partial = inPlace ? null : new PartialRecording(_recording, _metaPath?.Path, output.Guard);
        _stream = dataPath == Recording.StandardStream ? Pipes.OpenStandardOutput() : OpenFile();
    }

    public bool IsLive => false;

    /// <summary>Another program may put it on the air, so a ci8 file is padded to that program's buffers.</summary>
    public bool IsForSending { get; init; }

    /// <summary>The name under which the recording stays if it is not completed. Null if it is written in place.</summary>
    public string? PartialName => _partial?.Name;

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
        catch (Exception e) when (e is IOException or ArgumentOutOfRangeException)
        {
            _failed = true;
            throw Failure(e);
        }
    }

    public void EndBurst(string label)
    {
        _annotations.Add(new Annotation(_burstStart, _position - _burstStart, label));
        PadTo(_position + _gapSamples);
    }

    public void IdleUntil(TimeSpan time) => PadTo((long)(time.TotalSeconds * (_recording.SampleRateHz ?? 0)));

    /// <summary>Gives the files their names, unless a write failed or there were no samples.</summary>
    /// <exception cref="IOException">They cannot be finished, and keep their partial names.</exception>
    public void Complete()
    {
        if (IsForSending && _recording.Format == SampleFormat.Ci8 && !_failed)
        {
            PadTo((_position + HackRfBufferSamples - 1) / HackRfBufferSamples * HackRfBufferSamples);
        }

        _stream.Dispose();
        if (_failed || _position == 0)
        {
            return;
        }

        if (_partial is not null)
        {
            Publish(_partial);
        }
        else if (_metaPath is not null)
        {
            SigMfWriter.Write(Described(), _metaPath);
        }
    }

    /// <summary>Ends a recording that was cut short. It keeps its partial name, and gets its full metadata if there is room.</summary>
    public void KeepPartial()
    {
        _stream.Dispose();
        try
        {
            _partial?.Describe(Described());
        }
        catch (IOException)
        {
            // The metadata that was written at the start is enough to read the samples.
        }
    }

    public void Dispose()
    {
        _stream.Dispose();
        if (_position == 0)
        {
            _partial?.Delete();
        }
    }

    private Recording Described() => _recording with { Annotations = _annotations, Metadata = Metadata ?? _recording.Metadata };

    private void Publish(PartialRecording partial)
    {
        try
        {
            partial.Describe(Described());
            partial.Publish();
        }
        catch (IOException e)
        {
            string path = _metaPath?.Path ?? _recording.DataPath;
            throw FileErrors.CutShort(path, FileErrors.Describe(path, e.GetBaseException()), partial.Name);
        }
    }

    /// <summary>Cuts off what the failed write left of its block, which may end inside a sample, and returns the error to throw.</summary>
    private IOException Failure(Exception cause)
    {
        string path = _recording.DataPath;
        if (_partial is null || _position == 0)
        {
            return FileErrors.CannotWrite(path == Recording.StandardStream ? "standard output" : path, cause);
        }

        _stream.SetLength(_position * _recording.Channels * _recording.Format.SampleBytes);
        return FileErrors.CutShort(path, FileErrors.Describe(path, cause), _partial.Name);
    }

    private FileStream OpenFile()
    {
        try
        {
            string path = _partial?.DataPath ?? _recording.DataPath;
            FileMode mode = SpecialFile.IsOpenDescriptor(path) ? FileMode.Append : FileMode.OpenOrCreate;
            return new FileStream(path, mode, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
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
