using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Loopback;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Hevc;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Radio.Emulation;

/// <summary>
/// The link as the paper simulates it: no samples, perfect channel knowledge, and side information charged at capacity.
/// </summary>
internal sealed class PaperLink(Model model, SendSettings settings, ChannelSettings channelSettings)
{
    private readonly PaperChannel _channel = new(channelSettings);
    private readonly IPictureEncoder _encoder = SchemeTable.CreateEncoder(settings.Scheme, new(model, FfmpegHevc.Instance));
    private readonly DecoderSet _decoders = new(new SchemeResources(model, FfmpegHevc.Instance));

    /// <summary>Each subcarrier's linear SNR for the last picture.</summary>
    public double[] Snr => _channel.Snr;

    /// <summary>Every frame ends as one result.</summary>
    /// <exception cref="OperationCanceledException">It was cancelled.</exception>
    public RunResults Record(IEnumerable<Frame> frames, RunRecorder recorder, CancellationToken cancel)
    {
        RunResults results = recorder.Record((post, stop) => Run(frames, post, stop), cancel);
        cancel.ThrowIfCancellationRequested();
        return results;
    }

    /// <summary>Sends and decodes the pictures one by one. It posts the events that the two ends of a real link would.</summary>
    public void Run(IEnumerable<Frame> frames, Action<LinkEvent> post, CancellationToken stop)
    {
        foreach (var (index, frame) in frames.TakeWhile(_ => !stop.IsCancellationRequested).Index())
        {
            var picture = new Transmission((uint)index, frame.Name, frame.Picture) { Due = Clock.Now, Started = Clock.Now };
            using IPreparedPicture analysed = _encoder.Prepare(frame.Picture);
            Transmission ready = picture with { Analysed = Clock.Now };
            var carried = Carry(analysed);
            if (carried.Refusal is { } refusal)
            {
                post(new PictureRefused(picture, refusal));
            }
            else
            {
                Decode(carried.Value.Sent, carried.Value.Received, ready, post);
            }
        }
    }

    /// <summary>Sends one picture on the next fade, as far as the receiver's cells, which the caller then owns.</summary>
    public Planned<(Payload Sent, ReceivedPayload Received)> Carry(IPreparedPicture picture)
    {
        _channel.Advance();
        int side = _channel.Charge(picture.Side.Length).SideSymbols;
        Planned<Payload> planned = picture.Encode(
            new PayloadRequest(
                settings.Scheme,
                Budget.Paper with
                {
                    LimitMs = settings.AirTimeMs,
                    MaxCells = (long?)((settings.Cbr * 3.0 * picture.Width * picture.Height) + 1e-6),
                },
                _channel.Snr,
                side,
                settings.QualityFor(model)
            )
            {
                Qam = settings.Qam ?? SendSettings.DefaultQam,
            }
        );
        return planned.Map(payload =>
            (
                payload,
                new ReceivedPayload(
                    payload.Description,
                    (picture.Width, picture.Height),
                    picture.Side,
                    _channel.Carry(payload.Sections),
                    side,
                    payload.Symbols
                )
            )
        );
    }

    private void Decode(Payload payload, ReceivedPayload received, Transmission picture, Action<LinkEvent> post)
    {
        using CellStore cells = received.Cells;
        PayloadDescription description = payload.Description;
        PaperCharge charge = _channel.Charge(received.Side.Length, payload.Symbols);
        var facts = new BurstFacts(
            description.Scheme,
            charge.SideSymbols + payload.Symbols,
            charge.SideSymbols,
            charge.SideBits,
            charge.AirTimeMs
        )
        {
            ChargedSymbols = charge.ChargedSymbols,
            Cells = charge.ChargedSymbols * Phy.Grid.Paper.Used,
            Values = picture.Original.Rgb.Length,
        }.With(description, model);
        post(new PictureSent(picture with { Burst = facts, Bits = payload.Bits, Planned = Clock.Now }));
        var reception = new Reception(picture.Sequence)
        {
            Burst = facts,
            TrueSnrDb = 10 * Math.Log10(_channel.Snr.Average()),
            Demodulated = Clock.Now,
        };
        post(new PictureReceived(reception.With(_decoders.For(description.Scheme).Decode(received)), Missed: []));
    }
}
