using RobustNtc.Link.Access;
using RobustNtc.Link.Streams;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Recordings;
using RobustNtc.Radio.Sounding;

namespace RobustNtc.Cli.Output;

/// <summary>The files of --iq-out and --channel-out, through one run of a receiver.</summary>
/// <param name="recording">Its path and format; null records no samples.</param>
/// <param name="channelPath">Null stores no channel.</param>
internal sealed class HeardOutputs(Recording? recording, string? channelPath, OutputGuard guard) : IDisposable
{
    private HeardRecorder? _recorder;
    private ChannelLog? _channel;

    public bool RecordsSamples => recording is not null;

    public bool BurstsOnly { get; init; }

    /// <summary>The signal's carrier, if it is known.</summary>
    public double? FrequencyHz { get; set; }

    /// <summary>Creates the files' writers, for a receiver on this input.</summary>
    /// <exception cref="IOException">The recording cannot be created.</exception>
    public IReadOnlyList<IReceiveTap> Open(SampleInput input)
    {
        if (recording is not null)
        {
            Recording description = recording with
            {
                Channels = input.Air.Antennas,
                SampleRateHz = input.Air.Grid.SampleRateHz,
                FftSize = input.Air.Grid.Size,
                FrequencyHz = FrequencyHz,
            };
            _recorder = new HeardRecorder(new(description, guard) { IsLive = input.Source.IsLive, BurstsOnly = BurstsOnly });
        }

        _channel = channelPath is null ? null : new ChannelLog(input.Air.Grid);
        return [.. new IReceiveTap?[] { _recorder, _channel }.OfType<IReceiveTap>()];
    }

    /// <summary>Finishes the files, once the receiver has stopped.</summary>
    /// <exception cref="IOException">One could not be written, or not in full.</exception>
    public void Close(Action<string> note)
    {
        try
        {
            _channel?.Save(guard.Output(channelPath!), note);
        }
        finally
        {
            CloseRecording(note);
        }
    }

    public void Dispose() => _recorder?.Dispose();

    private void CloseRecording(Action<string> note)
    {
        if (_recorder is null)
        {
            return;
        }

        _recorder.Complete();
        string path = recording!.DataPath;
        if (_recorder.DroppedSamples > 0)
        {
            string marks = SigMf.Pair(path) is null ? "a raw file cannot mark the gaps" : "the gaps are marked";
            note(
                $"the disk was too slow, so {path} lacks {_recorder.DroppedSamples} samples, and {marks}: try --out-format ci16_le or --bursts-only"
            );
        }

        if (_recorder.Failure is { } failure)
        {
            throw new IOException(failure);
        }

        if (_recorder.WrittenSamples == 0)
        {
            note($"there was nothing to record, so {path} is not written");
        }
    }
}
