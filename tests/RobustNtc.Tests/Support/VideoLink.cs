using RobustNtc.Codec;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Hevc;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Support;

/// <summary>A video's two ends, burst by burst, so that a test can do as it likes with the samples between them.</summary>
internal sealed class VideoLink : IDisposable
{
    private const double SnrDb = 15;

    private static readonly Grid Grid = Grid.Air.Single(grid => grid.Size == 128);

    private readonly SchemeResources _resources = new(Clips.Model, FfmpegHevc.Instance);
    private readonly ReceiverPeer _receiver = new();
    private readonly bool _isAnswered;
    private readonly PicturePlanner _builder;
    private readonly BurstDecoder _decoder;
    private readonly ChannelReport _report;
    private uint _sequence;

    public VideoLink(Scheme scheme, bool answered = false)
    {
        _builder = new(
            _resources,
            new SendSettings
            {
                Scheme = scheme,
                InterFrame = true,
                AirTimeMs = 3,
            }
        );
        _isAnswered = answered;
        _decoder = new(_resources);
        _report = ChannelReport.Flat(Grid, SnrDb - 2) with { Knowledge = answered ? Knowledge.Measured : Knowledge.Assumed };
    }

    public int RunId { get; init; }

    public Iq[] Send(Picture picture)
    {
        using PendingPicture pending = _builder.Prepare(picture);
        var slot = new BurstSlot(new SenderId(0, RunId), _report)
        {
            Acknowledgement = _isAnswered ? () => _receiver.Acknowledgement : null,
        };
        Burst burst = _builder.Plan(pending, _sequence, slot).Value.Burst;
        Iq[] samples = Signals.Modulate(Grid, burst.Header, [.. burst.Sections]);
        burst.WhileSending?.Invoke();
        var random = new Random((int)_sequence++);
        double rms = Signals.Rms * Math.Pow(10, -SnrDb / 20);
        return Array.ConvertAll(samples, sample =>
            sample + (Iq.Phasor(2 * Math.PI * random.NextDouble()) * (float)(rms * Math.Sqrt(-Math.Log(1 - random.NextDouble()))))
        );
    }

    /// <summary>Null if no header was read.</summary>
    public Reception Receive(Iq[] samples)
    {
        using var burst = Signals.Demodulate(Grid, samples).FirstOrDefault(found => found.Header is not null);
        Reception reception = burst is null ? null : _decoder.Decode(burst, burst.Picture(), new Reception(0));
        if (reception?.Acknowledgement is { } message)
        {
            _receiver.Add(message, TimeSpan.Zero);
        }

        return reception;
    }

    /// <summary>The burst with its header intact, and nothing else.</summary>
    public static Iq[] HeaderOnly(Iq[] samples) => [.. samples[..2600], .. new Iq[samples.Length - 2600]];

    public void Dispose()
    {
        _builder.End();
        _decoder.Dispose();
    }
}
