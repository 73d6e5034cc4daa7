using System.Collections.Concurrent;
using RobustNtc.Codec;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Control;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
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
    private readonly BlockingCollection<(uint Sequence, ChannelReport Report)> _heard = [];
    private readonly BlockingCollection<Reception> _decoded = [];
    private readonly TurnsCodec _userCodec = new();
    private readonly Task _receiving;

    /// <param name="radio">It stays the caller's to dispose of, after this.</param>
    public SweepListener(RadioPlan plan, SoapyRadio radio)
    {
        Radio = radio;
        RadioSource source = radio.OpenSource();
        _isBehind = () => source.Backlog > BacklogSeconds * source.Air.SampleRateHz;
        _input = new SampleInput(source, source.Air);
        Model[] models = [.. plan.Senders.Select(sender => sender.Model.Model)];
        var pictures = new PictureReceiver(new SchemeResources(models[0], FfmpegHevc.Instance, _userCodec))
        {
            Policy = new ReceivePolicy
            {
                // Anyone on the air may name a scheme that starts a process.
                Schemes = plan.Senders.Select(sender => sender.Sending.Scheme).ToHashSet(),
                FindModel = digits => models.FirstOrDefault(model => model.IsNamedBy(digits)),
            },
        };
        var side = new ReceivingSide(_input, [pictures])
        {
            Taps = [this],
            LocalSender = new SenderId(Link: 0, RunId),
            Key = plan.Key,
        };
        _receiving = new Station(Keep) { Receiving = side }.RunAsync(_stop.Token);
    }

    public SoapyRadio Radio { get; }

    /// <summary>Marks this run's bursts.</summary>
    public int RunId { get; } = SenderId.NewRun();

    void IReceiveTap.Burst(HeardBurst heard)
    {
        if (heard.Header is { } header)
        {
            _heard.Add((header.Sequence, ChannelReporter.Of(_input.Air.Grid, heard)));
        }
    }

    /// <summary>The next bursts are this sender's.</summary>
    public void Expect(Trial sender) => (_userCodec.Current, _userCodec.Failure) = (sender.Python, null);

    /// <summary>Why that sender's Python file could not decode, if it could not.</summary>
    public string? DecoderFailure => _userCodec.Failure;

    /// <summary>The channel on a burst that has left the sender. Null if its header is not heard in time.</summary>
    /// <exception cref="IOException">The radio has failed.</exception>
    public ChannelReport? Hear(Ticket ticket, TimeSpan patience, CancellationToken stop)
    {
        TimeSpan deadline = Clock.Now + patience;
        while (Clock.Now < deadline || _heard.Count > 0 || (_isBehind() && Clock.Now < deadline + LongestCatchUp))
        {
            if (Take(_heard, out var burst, stop) && burst.Sequence == ticket.Sequence)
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

    private void Keep(LinkEvent news)
    {
        if (news is PictureReceived { Reception: { Sequence: not null } reception })
        {
            _decoded.Add(reception);
        }
    }

    /// <summary>Stands for the Python file of whichever sender has the turn. One that fails does not end the receiver.</summary>
    private sealed class TurnsCodec : IUserCodec
    {
        public IUserCodec? Current { get; set; }

        public string? Failure { get; set; }

        public (Iq[] Symbols, byte[] Side) Encode(Picture picture, float[] snr) => throw new NotSupportedException();

        public Picture Decode(Iq[] symbols, float[] noiseVariance, float[] snr, byte[] side, int width, int height)
        {
            try
            {
                return Current?.Decode(symbols, noiseVariance, snr, side, width, height)
                    ?? throw PictureLostException.Inconsistent();
            }
            catch (InvalidDataException e)
            {
                throw new PictureLostException(Failure = e.Message);
            }
        }
    }
}
