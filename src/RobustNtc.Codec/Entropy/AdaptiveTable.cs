namespace RobustNtc.Codec.Entropy;

/// <summary>Symbol frequencies that follow the symbols coded so far. Both ends start alike, and count in whole numbers.</summary>
internal sealed class AdaptiveTable
{
    private const int Increment = 16,
        Scale = 1 << RangeEncoder.FrequencyBits;

    private readonly int[] _counts,
        _cumulative;
    private int _total;
    private float? _logTotal;

    /// <param name="counts">The first counts, each at least 1.</param>
    public AdaptiveTable(IEnumerable<int> counts)
    {
        _counts = [.. counts];
        _cumulative = new int[_counts.Length + 1];
        _total = _counts.Sum();
    }

    public int Symbols => _counts.Length;

    /// <summary>ln of each count: a symbol's cost in nats, but for its sign and a constant.</summary>
    public float[] LogCounts => field ??= Array.ConvertAll(_counts, count => MathF.Log(count));

    public float LogTotal => _logTotal ??= MathF.Log(_total);

    /// <summary>For the range coder. It holds until the next <see cref="Count"/>.</summary>
    public ReadOnlySpan<int> Cumulative()
    {
        long unit = ((long)(Scale - Symbols) << 32) / _total,
            below = 0;
        for (int symbol = 0; symbol < _counts.Length; symbol++)
        {
            _cumulative[symbol] = symbol + (int)((below * unit) >> 32);
            below += _counts[symbol];
        }

        _cumulative[^1] = Scale;
        return _cumulative;
    }

    public void Count(int symbol)
    {
        _counts[symbol] += Increment;
        _total += Increment;
        _logTotal = null;
        LogCounts[symbol] = MathF.Log(_counts[symbol]);
    }
}
