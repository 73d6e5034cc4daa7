using RobustNtc.Codec;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Bursts;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Radio.Pipelines;

/// <summary>
/// The link as the paper simulates it: no samples, perfect channel knowledge, and side information charged at capacity.
/// </summary>
internal sealed class PaperLink(Model model, SendSettings settings, ChannelSettings channelSettings)
{
    private readonly PaperChannel _channel = new(channelSettings);

    /// <summary>Each subcarrier's linear SNR for the last picture.</summary>
    public double[] Snr => _channel.Snr;

    public void Run(IEnumerable<Frame> frames, ResultMatcher matcher, CancellationToken stop)
    {
        foreach (var (index, frame) in frames.TakeWhile(_ => !stop.IsCancellationRequested).Index())
        {
            var picture = new Transmission((uint)index, frame.Name, frame.Picture) { Due = Clock.Now, Started = Clock.Now };
            using IPreparedPicture analysed = SchemeTable.Get(settings.Scheme).Prepare(model, frame.Picture);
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
        int side = (int)Math.Ceiling(_channel.SideSymbols(8L * picture.Side.Length));
        Payload payload = picture.Encode(settings.Request(model, Grid.Paper, _channel.Snr, side));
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

    private void Send(IPreparedPicture analysed, Transmission picture, ResultMatcher matcher)
    {
        var (payload, received) = Carry(analysed);
        using CellStore cells = received.Cells;
        var (description, side, sideBits) = (payload.Description, received.FirstSymbol, 8L * analysed.Side.Length);
        var facts = new BurstFacts(
            description.Scheme,
            BurstFacts.QualityOf(description.Scheme, description.Quality),
            BurstFacts.TargetOf(model, description.Target),
            side + payload.Symbols,
            side,
            sideBits,
            Budget.AirTimeMs(Grid.Paper, side + payload.Symbols)
        )
        {
            ChargedSymbols = _channel.SideSymbols(sideBits) + payload.Symbols,
        };
        matcher.Sent(picture with { Burst = facts, Bits = payload.Bits, Planned = Clock.Now });
        var reception = new Reception(picture.Sequence)
        {
            Burst = facts,
            TrueSnrDb = 10 * Math.Log10(_channel.Snr.Average()),
            Demodulated = Clock.Now,
        };
        matcher.Received(BurstDecoder.DecodePayload(model, received, reception));
    }
}
