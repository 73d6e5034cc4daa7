using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.User;

/// <summary>Carries the symbols and the side information of an <see cref="IUserCodec"/>.</summary>
/// <remarks>The layout is the channel that the encoder was told, and <see cref="Fields"/>. It travels outside the budget.</remarks>
internal sealed class UserScheme(IUserCodec codec) : IPictureEncoder, IPictureDecoder
{
    // What the side information keeps on a fresh report.
    private const double LeastMarginDb = 2;

    // The variance of a symbol that was not sent, over the power of those that were.
    private const float Erased = 1e9f;

    // ValueLayout spends unit power on a value of 1 on both axes.
    private static readonly float UnitRms = MathF.Sqrt(2);

    /// <summary>The cells that a burst is charged for.</summary>
    public static long CellsOf(PayloadDescription description) =>
        Fields.Of(description) is var own ? (long)own.Sent + own.SideCells : 0;

    /// <summary>An error in the channel's estimate grows with a symbol's power, and a user's symbols may have any.</summary>
    public bool WantsDensePilots => true;

    public int LayoutBytes(Grid grid, Placement placement) => RankedChannel.LayoutBytes<Fields>(grid, placement);

    public Margins MarginsFor(ChannelForecast forecast) => Margins.ForPayload(Math.Max(LeastMarginDb, forecast.MarginDb));

    public IPreparedPicture Prepare(Picture picture) => new Encoding(this, codec, picture);

    public DecodedPicture Decode(ReceivedPayload payload)
    {
        var (channel, (budget, returned, sent, _, rms)) = RankedChannel.Read<Fields>(payload);
        Grid grid = payload.Cells.Grid;
        if (
            budget > UserSymbols.MaxSymbols
            || sent < 0
            || sent > returned
            || returned > budget
            || CellOrder.SymbolsFor(grid, sent) != payload.Symbols
            || rms is not (>= 0 and <= (float)UserSymbols.MaxRms)
        )
        {
            throw PictureLostException.Inconsistent();
        }

        var order = new CellOrder(grid, budget);
        var symbols = new Iq[returned];
        var variances = new float[returned];
        Array.Fill(variances, Erased * Math.Max(1, rms * rms));
        var (layout, places) = order.Lay(payload.FirstSymbol, sent);
        var (values, noise) = (new float[layout.Count], new float[layout.Count]);
        layout.Read(payload.Cells, scale: 1, values, noise);
        float gain = rms / UnitRms;
        foreach (var (cell, at) in places.Index())
        {
            symbols[cell] = new Iq(values[at], values[at + 1]) * gain;
            variances[cell] = Math.Min(float.MaxValue, (noise[at] + noise[at + 1]) * gain * gain);
        }

        TimeSpan decoded = Clock.Now;
        Picture picture = codec.Decode(
            symbols,
            variances,
            SnrOf(order, channel, grid),
            payload.Side,
            payload.Size.Width,
            payload.Size.Height
        );
        return new DecodedPicture(picture, decoded)
        {
            Warning =
                sent < returned
                    ? $"the last {returned - sent} symbols are erased, as they did not fit beside the side information"
                    : null,
        };
    }

    private static float[] SnrOf(CellOrder order, RankedChannel channel, Grid grid)
    {
        float[] bySubcarrier =
        [
            .. Enumerable.Range(0, grid.Used).Select(k => (float)RankedChannel.Unpack(channel.Packed[k / grid.Group])),
        ];
        return Array.ConvertAll(order.Subcarriers, subcarrier => bySubcarrier[subcarrier]);
    }

    /// <param name="Budget">The cells that the encoder was offered.</param>
    /// <param name="Returned">The symbols that it gave.</param>
    /// <param name="Sent">The first so many of those fit.</param>
    /// <param name="SideCells">The side information's share of the control section.</param>
    /// <param name="Rms">Of the symbols that are sent.</param>
    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Fields(int Budget, int Returned, int Sent, int SideCells, float Rms)
    {
        public static Fields Of(PayloadDescription description) =>
            MemoryMarshal.Read<Fields>(description.Layout.AsSpan(^Unsafe.SizeOf<Fields>()));
    }

    /// <summary>The encoder runs once the channel is known.</summary>
    private sealed class Encoding(UserScheme scheme, IUserCodec codec, Picture picture) : IPreparedPicture
    {
        private (CellOrder Order, RankedChannel Channel, Iq[] Symbols, int OtherBytes)? _encoded;

        public int Width => picture.Width;

        public int Height => picture.Height;

        public byte[] Side { get; private set; } = [];

        public void FitSide(BurstPlan plan, Quality? quality)
        {
            Grid grid = plan.Budget.Grid;
            int otherBytes = PayloadDescription.Bytes(new ClockStamp()) + scheme.LayoutBytes(grid, plan.Placement);

            // Side information takes whole symbols, and is charged only its share of them. One more is kept back for that.
            int room = (plan.Budget with { MaxCells = null }).MaxBodySymbols - plan.Control(otherBytes).Value.Symbols - 1;
            int cells = (int)
                Math.Min(Math.Min(UserSymbols.MaxSymbols, CellOrder.CellsIn(grid, room)), plan.Budget.MaxCells ?? int.MaxValue);
            _encoded = null;
            if (cells > 0)
            {
                var (order, channel) = (new CellOrder(grid, cells), RankedChannel.Of(grid, plan.Forecast.Snr, plan.Placement));
                (Iq[] symbols, Side) = codec.Encode(picture, SnrOf(order, channel, grid));
                _encoded = (order, channel, symbols, otherBytes);
            }
        }

        public Planned<Payload> Encode(PayloadRequest request)
        {
            Grid grid = request.Grid;
            int room = (request.Budget with { MaxCells = null }).MaxBodySymbols - request.FirstSymbol;
            if (_encoded is not var (order, channel, symbols, otherBytes) || room < 0)
            {
                return request.Exceeded(CellOrder.SymbolsFor(grid, 1) + 1);
            }

            int budget = order.Subcarriers.Length,
                sideCells =
                    (int)Math.Ceiling(Budget.Cells(grid, request.FirstSymbol) * (double)Side.Length / (Side.Length + otherBytes));
            if (sideCells > budget)
            {
                return new Refusal(
                    $"the budget is too small: on this channel the side information takes {sideCells} cells, of {budget}"
                )
                {
                    IsOverBudget = true,
                };
            }

            int sent = Math.Min(Math.Min(symbols.Length, budget - sideCells), CellOrder.CellsIn(grid, room));
            float rms = sent == 0 ? 0 : (float)UserSymbols.RmsOf(symbols.AsSpan(0, sent));
            var (layout, places) = order.Lay(request.FirstSymbol, sent);
            var values = new float[layout.Count];
            double gain = rms > 0 ? UnitRms / (double)rms : 0;
            foreach (var (cell, at) in places.Index())
            {
                (values[at], values[at + 1]) = ((float)(symbols[cell].Re * gain), (float)(symbols[cell].Im * gain));
            }

            byte[] fields = channel.With(new Fields(budget, symbols.Length, sent, sideCells, rms));
            var description = new PayloadDescription(
                Scheme.Python,
                Quality: default,
                PayloadDescription.NoTarget,
                Checksum: 0,
                fields
            );
            return new Payload(description, sent == 0 ? [] : [layout.Map(values, scale: 1)], layout.Section.Symbols, Bits: null);
        }

        public void Dispose() { }
    }
}
