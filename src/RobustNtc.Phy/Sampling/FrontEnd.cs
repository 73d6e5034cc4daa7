using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Sampling;

/// <summary>Learns the receiving radio's DC offset and IQ imbalance from the stream, in blocks at fixed positions.</summary>
internal sealed class FrontEnd(SampleHistory history)
{
    private const int Block = 512;
    private const float Keep = 1 - (1f / 1024);

    // An estimate is applied once its power is this many times its variance: chance alone does that once in 3,000.
    private const float Significant = 8;

    // A block's mean this far from the estimate, in variances, is a new offset: the gain or the tuning has changed.
    private const float Jumped = 100;

    // Fewer blocks than this do not tell their own variance.
    private const float FewestBlocks = 6;

    private readonly IqAligner _aligner = new(history);
    private long _position;
    private Iq _dc,
        _improper;
    private float _dcPrecision,
        _imageBlocks,
        _improperVariance;

    public Iq Dc => _dc.Power * _dcPrecision > Significant ? _dc : default;

    /// <summary>β in r = s + β·conj(s). OFDM has E[s²] = 0, so E[r²] / E[|r|²] is 2β.</summary>
    public Iq Image =>
        _improper.Power * (_imageBlocks - FewestBlocks) > 2 * Significant * _improperVariance ? _improper * 0.5f : default;

    /// <summary>Blocks that end after this are a burst's body, which shows the imbalance.</summary>
    public long BodyFrom { get; set; } = long.MaxValue;

    /// <summary>Blocks that start before this are the station's own burst, which is clipped.</summary>
    public long IgnoredUntil { get; set; }

    /// <summary>How many samples Q is behind I in that body. Out of step, the two would seem out of balance.</summary>
    public float QLag { get; set; }

    /// <summary>The furthest that it has advanced. What lies before this has arrived, however the stream was cut.</summary>
    public long Horizon { get; private set; }

    public void Advance(long position)
    {
        Horizon = Math.Max(Horizon, position);
        for (; _position + Block <= position; _position += Block)
        {
            if (_position >= IgnoredUntil)
            {
                ReadOnlySpan<Iq> block =
                    QLag == 0 ? history.From(_position)[..Block] : Aligned(_position - IqAligner.Reach, Block, QLag);
                Learn(MemoryMarshal.Cast<Iq, Lanes>(block));
            }
        }
    }

    /// <summary>Samples with a lag of Q taken out, and silence from the horizon on. They are valid until the next call.</summary>
    public ReadOnlySpan<Iq> Aligned(long start, int count, float qLag) => _aligner.Read(start, count, qLag, Horizon, Dc);

    private void Learn(ReadOnlySpan<Lanes> block)
    {
        Lanes isIm = Vector512.ConvertToSingle(Vector512<int>.Indices & Vector512<int>.One),
            isRe = Lanes.One - isIm;
        Lanes offset = (isRe * _dc.Re) + (isIm * _dc.Im),
            sum = default,
            squares = default,
            products = default;
        for (int i = 0; i + 1 < block.Length; i += 2)
        {
            // In pairs, so that each sum waits half as often.
            Lanes x = block[i] - offset,
                y = block[i + 1] - offset;
            sum += x + y;
            squares += Vector512.MultiplyAddEstimate(x, x, y * y);
            products += Vector512.MultiplyAddEstimate(x, IqLanes.SwapPairs(x), y * IqLanes.SwapPairs(y));
        }

        Iq mean = new Iq(Vector512.Dot(sum, isRe), Vector512.Dot(sum, isIm)) * (1f / Block);
        float variance = (Vector512.Sum(squares) / Block) - mean.Power;
        if (variance <= Math.Max(1e-24f, 1e-6f * mean.Power))
        {
            // Samples that differ, and seem not to, are swamped by an offset that was learned from wild ones.
            (_dc, _dcPrecision) = block[0] == block[1] ? (_dc, _dcPrecision) : default;
            return;
        }

        // Weighting by precision lets the quiet between bursts count most, and a wild sample not at all.
        float precision = Block / variance;
        _dcPrecision = precision + (mean.Power * Math.Min(precision, _dcPrecision) > Jumped ? 0 : Keep * _dcPrecision);
        _dc += mean * (precision / _dcPrecision);
        if (_position > BodyFrom)
        {
            Iq square = (new Iq(Vector512.Dot(squares, isRe - isIm), Vector512.Sum(products)) * (1f / Block)) - (mean * mean);
            _imageBlocks = (Keep * _imageBlocks) + 1;

            // Welford's update. The variance is measured, as it grows when few subcarriers are on.
            Iq deviation = (square * (1 / variance)) - _improper;
            _improper += deviation * (1 / _imageBlocks);
            _improperVariance += ((deviation.Power * (1 - (1 / _imageBlocks))) - _improperVariance) / _imageBlocks;
        }
    }
}
