using System.Collections.Concurrent;
using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Format;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Streams;
using RobustNtc.Phy.Receive;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Hevc;

namespace RobustNtc.Lab.OverTheAir;

/// <summary>The receiving end of a sweep on radios: a receiver that runs throughout, and is asked for one burst at a time.</summary>
internal sealed class SweepListener : IReceiveTap, IDisposable
{
    // While more samples than this wait for the demodulator, a burst that has not shown up may still be among them.
    private const double BacklogSeconds = 0.02;

    private static readonly TimeSpan LongestCatchUp = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan LongestDecoding = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(50);

    // Whether the demodulator is behind the radio.
    private readonly Func<bool> _isBehind;
    private readonly SampleInput _input;
    private readonly CancellationTokenSource _stop = new();
    private readonly BlockingCollection<(PictureHeader Header, ChannelReport Report)> _heard = [];
    private readonly BlockingCollection<Reception> _decoded = [];
    private readonly Task _receiving;

    // The header of the burst that the next channel report is of. Only the demodulator's thread uses it.
    private PictureHeader? _header;

    /// <param name="radio">It stays the caller's to dispose of, after this.</param>
    public SweepListener(RadioPlan plan, SoapyRadio radio)
    {
        Radio = radio;
        RadioSource source = radio.OpenSource();
        _isBehind = () => source.Backlog > BacklogSeconds * source.Air.SampleRateHz;
        _input = new SampleInput(source, source.Air);
        Model[] models = [.. plan.Senders.Select(sender => sender.Model.Model)];
        var receiver = new Receiver(_input)
        {
            Model = models[0],
            Policy = new ReceivePolicy
            {
                // Anyone on the air may name a scheme that starts a process.
                Schemes = plan.Senders.Select(sender => sender.Sending.Scheme).ToHashSet(),
                FindModel = fingerprint => models.FirstOrDefault(model => model.Fingerprint == fingerprint),
            },
            Hevc = FfmpegHevc.Instance,
            Taps = [this],
            Feedback = Report,
        };
        _receiving = ReceiveAsync(receiver);
    }

    public SoapyRadio Radio { get; }

    /// <summary>Marks this run's bursts.</summary>
    public int RunId { get; } = Transmitter.NewRunId();

    void IReceiveTap.Burst(ReceivedBurst burst, PictureHeader? header) => _header = header;

    /// <summary>The channel on a burst that has left the sender. Null if its header is not heard in time.</summary>
    /// <exception cref="IOException">The radio has failed.</exception>
    public ChannelReport? Hear(Ticket ticket, TimeSpan patience, CancellationToken stop)
    {
        TimeSpan deadline = Clock.Now + patience;
        while (Clock.Now < deadline || _heard.Count > 0 || (_isBehind() && Clock.Now < deadline + LongestCatchUp))
        {
            if (Take(_heard, out var burst, stop) && burst.Header.Sequence == ticket.Sequence)
            {
                return burst.Report;
            }
        }

        return null;
    }

    /// <summary>The picture of a burst that was heard. It is lost if strangers' bursts pushed it out of the receiver's queue.</summary>
    /// <exception cref="IOException">The radio has failed.</exception>
    public Reception Decode(Ticket ticket, CancellationToken stop)
    {
        for (TimeSpan deadline = Clock.Now + LongestDecoding; Clock.Now < deadline;)
        {
            if (Take(_decoded, out Reception? reception, stop) && reception!.Sequence == ticket.Sequence)
            {
                return reception;
            }
        }

        return new Reception(ticket.Sequence) { Reason = "dropped: the receiver fell behind" };
    }

    public void Dispose()
    {
        _stop.Cancel();
        Task.WaitAny(_receiving);
        _input.Dispose();
        _stop.Dispose();
        _heard.Dispose();
        _decoded.Dispose();
    }

    private bool Take<T>(BlockingCollection<T> queue, out T? item, CancellationToken stop)
    {
        if (_receiving.IsCompleted)
        {
            _receiving.GetAwaiter().GetResult();
            throw new IOException("the receiving radio's samples have ended");
        }

        return queue.TryTake(out item, (int)Poll.TotalMilliseconds, stop);
    }

    private void Report(ChannelReport report)
    {
        if (_header?.RunId == RunId)
        {
            _heard.Add((_header, report));
        }
    }

    private async Task ReceiveAsync(Receiver receiver)
    {
        await foreach (ReceivedPicture picture in receiver.ReceiveAsync(_stop.Token).ConfigureAwait(false))
        {
            if (picture.Reception.RunId == RunId)
            {
                _decoded.Add(picture.Reception);
            }
        }
    }
}
