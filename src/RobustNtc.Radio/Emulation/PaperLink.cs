using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Format;
using RobustNtc.Link.Schemes;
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

    /// <summary>Sends and decodes the pictures one by one. Each ends as one result in the matcher.</summary>
    public void Run(IEnumerable<Frame> frames, ResultMatcher matcher, CancellationToken stop)
    {
        foreach (var (index, frame) in frames.TakeWhile(_ => !stop.IsCancellationRequested).Index())
        {
            var picture = new Transmission((uint)index, frame.Name, frame.Picture) { Due = Clock.Now, Started = Clock.Now };
            using IPreparedPicture analysed = _encoder.Prepare(frame.Picture);
            try
            {
                Send(analysed, picture with { Analysed = Clock.Now }, matcher);
            }
            catch (PictureLostException e)
            {
                matcher.Unsent(picture, e);
            }
        }
    }

    /// <summary>Sends one picture on the next fade, as far as the receiver's cells, which the caller then owns.</summary>
    /// <exception cref="PictureLostException">The channel or the budget cannot carry the picture.</exception>
    public (Payload Sent, ReceivedPayload Received) Carry(IPreparedPicture picture)
    {
        _channel.Advance();
        int side = _channel.Charge(picture.Side.Length).SideSymbols;
        Payload payload = picture.Encode(
            new PayloadRequest(
                settings.Scheme,
                Budget.Paper with
                {
                    LimitMs = settings.AirTimeMs,
                },
                _channel.Snr,
                side,
                settings.QualityFor(model)
            )
            {
                Qam = settings.Qam ?? SendSettings.DefaultQam,
            }
        );
        return (
            payload,
            new ReceivedPayload(
                payload.Description,
                (picture.Width, picture.Height),
                picture.Side,
                _channel.Carry(payload.Sections),
                side,
                payload.Symbols
            )
        );
    }

    /// <summary>Carries and decodes a picture, and tells the matcher what each end of a real link would have.</summary>
    private void Send(IPreparedPicture analysed, Transmission picture, ResultMatcher matcher)
    {
        var (payload, received) = Carry(analysed);
        using CellStore cells = received.Cells;
        PayloadDescription description = payload.Description;
        PaperCharge charge = _channel.Charge(analysed.Side.Length, payload.Symbols);
        var facts = new BurstFacts(
            description.Scheme,
            charge.SideSymbols + payload.Symbols,
            charge.SideSymbols,
            charge.SideBits,
            charge.AirTimeMs
        )
        {
            ChargedSymbols = charge.ChargedSymbols,
        }.With(description, model);
        matcher.Sent(picture with { Burst = facts, Bits = payload.Bits, Planned = Clock.Now });
        var reception = new Reception(picture.Sequence)
        {
            Burst = facts,
            TrueSnrDb = 10 * Math.Log10(_channel.Snr.Average()),
            Demodulated = Clock.Now,
        };
        matcher.Received(reception.With(_decoders.For(description.Scheme).Decode(received)));
    }
}
