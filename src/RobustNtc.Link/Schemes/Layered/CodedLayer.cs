using System.Runtime.InteropServices;
using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Link.Format;
using RobustNtc.Phy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Schemes.Layered;

/// <summary>What the receiver is told of a coded layer.</summary>
/// <param name="Bytes">Of all its slices; 0 if there is no layer.</param>
/// <param name="Floor">The water's edge, as a byte of <see cref="RankedChannel"/>: only stronger groups are used.</param>
[StructLayout(LayoutKind.Sequential, Pack = 1)]
internal readonly record struct CodedFields(float Step, int Symbols, int Bytes, byte Floor);

/// <summary>Range-coded latents on water-filled subcarriers, one slice to each LDPC block.</summary>
internal sealed class CodedLayer
{
    // How far the decoder works from the mutual information, for blocks of some thousands of bits.
    private const double GapDb = 1.3;
    private const double LowestRate = 0.08,
        HighestRate = 0.9;

    // 16-, 64- and 256-QAM start so many quarter decibels above the floor.
    private static readonly int[] OrderSteps = [23, 47, 70];

    private readonly PayloadRequest _request;
    private readonly byte _floor;
    private readonly Loading _loading;
    private readonly double[] _snr;
    private readonly double _rate;

    public CodedLayer(RankedChannel channel, PayloadRequest request)
    {
        double scale = Math.Pow(10, -(request.MarginDb + GapDb) / 10);
        double[] snr = Array.ConvertAll(channel.Snr, value => value * scale);
        (_request, _floor) = (request, RankedChannel.Pack(1 / (WaterFilling.Pour(snr)[0] + (1 / snr[0])) / scale));
        _loading = Load(request.Grid, channel, _floor);
        _snr = [.. request.Snr.Select((value, k) => value * scale * _loading.Powers[k / request.Grid.Group])];
        _rate = RateAt(1);
    }

    public bool CanCarry => _rate >= LowestRate;

    /// <summary>The symbols that so many range-coded bits take.</summary>
    public int Symbols(double bits)
    {
        long protectedBits = BlockCode.ProtectedBits(MessageBytes(bits));

        // A short block is further from capacity.
        double rate =
            protectedBits >= ShortBlocks.LongBlockBits
                ? _rate
                : RateAt(Math.Pow(10, (0.55 - ShortBlocks.PenaltyDb(protectedBits)) / 10));
        return _loading.SymbolsFor(_request.FirstSymbol, (long)Math.Ceiling(protectedBits / Math.Max(1e-3, rate)));
    }

    /// <param name="bits">As the coder measured them.</param>
    /// <param name="residuals">y − μ. What is coded is taken off.</param>
    public (CodedFields Fields, ICellSource Cells) Encode(SliceCoder coder, double bits, Span<float> residuals)
    {
        var (section, message) = (new Section(_loading, _request.FirstSymbol, Symbols(bits)), new byte[MessageBytes(bits)]);
        var code = new BlockCode(message.Length, section.Bits);
        for (int block = 0, next = 0; block < code.Blocks; block++)
        {
            next = coder.Encode(next, residuals, message.AsSpan(code.Range(block)));
        }

        return (
            new CodedFields(coder.Step, section.Symbols, message.Length, _floor),
            new QamMapper(section, code.Encode(message))
        );
    }

    /// <exception cref="PictureLostException">The step is out of range.</exception>
    public static StepQuantiser Quantiser(CodedFields fields, Prior prior, double lowestRatio) =>
        fields.Step is >= StepQuantiser.FinestStep and <= StepQuantiser.CoarsestStep
            ? new StepQuantiser(prior.Sigmas, fields.Step, lowestRatio)
            : throw PictureLostException.Inconsistent();

    /// <summary>A failed slice leaves its latents as they were.</summary>
    /// <exception cref="PictureLostException">The fields do not fit the burst.</exception>
    public static Recovery Recover(
        CodedFields fields,
        RankedChannel channel,
        SliceCoder coder,
        ReceivedPayload payload,
        LatentEstimate estimate
    )
    {
        var section = new Section(Load(payload.Cells.Grid, channel, fields.Floor), payload.FirstSymbol, fields.Symbols);
        if (fields.Symbols < 1 || fields.Symbols > payload.Symbols || !BlockCode.Fits(fields.Bytes, section.Bits))
        {
            throw PictureLostException.Inconsistent();
        }

        var (code, decoder, message) = (new BlockCode(fields.Bytes, section.Bits), new LdpcDecoder(), new byte[fields.Bytes]);
        short[] llrs = QamDemapper.Soft(payload.Cells, section);
        int failed = 0;
        for (int block = 0, reached = 0; block < code.Blocks; block++)
        {
            if (code.DecodeBlock(decoder, llrs, block, message))
            {
                reached = coder.Decode(reached, message.AsSpan(code.Range(block)), estimate);
            }
            else
            {
                failed++;
            }
        }

        return new Recovery(
            section,
            Warning: failed == 0 ? null : $"{failed} of {code.Blocks} coded slices failed, and are blurred"
        );
    }

    /// <summary>The orders follow from the bytes alone, so both ends agree on them.</summary>
    private static Loading Load(Grid grid, RankedChannel channel, byte floor)
    {
        double[] powers = Array.ConvertAll(
            channel.Packed,
            snr => Math.Max(0, (1 / RankedChannel.Unpack(floor)) - (1 / RankedChannel.Unpack(snr)))
        );
        double mean = Math.Max(1e-30, powers.Average());
        return new Loading(
            grid,
            Array.ConvertAll(
                channel.Packed,
                snr => snr <= floor + 1 ? 0 : 2 + (2 * OrderSteps.Count(step => snr - floor >= step))
            ),
            Array.ConvertAll(powers, power => power / mean)
        );
    }

    private double RateAt(double scale)
    {
        var (orders, width, information) = (_loading.BitsPerCell, _request.Grid.Group, 0.0);
        for (int group = 0; group < orders.Length; group++)
        {
            ReadOnlySpan<double> snr = _snr.AsSpan(group * width, width);
            information += orders[group] == 0 ? 0 : QamTheory.MeanInformation(orders[group], snr, scale);
        }

        return Math.Min(HighestRate, information / Math.Max(1, orders.Sum()));
    }

    private int MessageBytes(double bits)
    {
        // A short message is rounded up to whole symbols, which can lower its rate and so its blocks' length.
        int room = (LdpcCode.LongestMessage(bits < 20_000 ? 0 : 0.9 * _rate) / 8) - (2 * SliceCoder.OverheadBytes);
        return (int)Math.Min(1 << 28, Math.Ceiling(bits / 8) + (SliceCoder.OverheadBytes * (1 + Math.Floor(bits / 8 / room))));
    }
}
