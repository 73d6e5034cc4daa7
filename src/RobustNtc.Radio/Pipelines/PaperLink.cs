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

    public void Run(IEnumerable<Frame> frames, Ledger ledger, CancellationToken stop)
    {
        foreach (var (index, frame) in frames.TakeWhile(_ => !stop.IsCancellationRequested).Index())
        {
            var picture = new Transmission((uint)index, frame.Name, frame.Picture) { Due = Clock.Now, Started = Clock.Now };
            using AnalysedPicture analysed = model.Analyse(frame.Picture);
            try
            {
                Send(analysed, picture with { Analysed = Clock.Now }, ledger);
            }
            catch (PictureLostException e)
            {
                ledger.Unsent(picture, e);
            }
        }
    }

    private void Send(AnalysedPicture analysed, Transmission picture, Ledger ledger)
    {
        _channel.Advance();
        Grid grid = Grid.Paper;
        long sideBits = 8L * analysed.Side.Length;
        int side = _channel.SideSymbols(sideBits);
        var request = new PayloadRequest(
            grid,
            _channel.Snr,
            side,
            Budget.BodySymbols(grid, settings.AirTimeMs) - side,
            settings.QualityFor(model)
        );
        Payload payload = SchemeTable.Get(settings.Scheme).Encode(model, analysed, request);
        PayloadDescription description = payload.Description;
        var facts = new BurstFacts(
            description.Scheme,
            description.Quality.Value,
            BurstFacts.TargetOf(model, description.Target),
            side + payload.Symbols,
            side,
            sideBits,
            Budget.AirTimeMs(grid, side + payload.Symbols)
        );
        ledger.Sent(picture with { Burst = facts, Bits = payload.Bits, Planned = Clock.Now });

        using CellStore cells = _channel.Carry(payload.Sections);
        var reception = new Reception(picture.Sequence)
        {
            Burst = facts,
            TrueSnrDb = 10 * Math.Log10(_channel.Snr.Average()),
            Demodulated = Clock.Now,
        };
        var received = new ReceivedPayload(description, cells, side, payload.Symbols);
        ledger.Received(BurstDecoder.DecodePayload(model, analysed.Prior, received, reception, analysed.Width, analysed.Height));
    }
}
