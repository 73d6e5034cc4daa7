using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Sampling;

/// <summary>Filters other stations out of FFT windows, each with its own notches (frequency-domain excision).</summary>
/// <remarks>
/// A station that is not cyclic over the window leaks into every bin of a plain FFT. So the window is widened by a tapered margin
/// on each side, the bins of that longer FFT that stand far above the signal are stopped, and the middle is transformed anew.
/// A peak among a symbol's own subcarriers could be the sender's doing. It is stopped only if that also lowers the leakage into
/// the guard band, since the sender's own subcarriers leak nothing.
/// </remarks>
internal sealed class Exciser
{
    /// <summary>The longest <see cref="Margin"/>.</summary>
    public const int LongestMargin = 256;

    // Powers are means over so many bins on each side, which makes about seven independent values.
    private const int PowerReach = 4;

    // Two running means over so many bins on each side give a notch its slopes, so that it rings for less than the margin.
    private const int SlopeReach = 2;

    // A bin is stopped at this power over the signal's. Inside the band that must be more than fading gives.
    private const float InBandLevel = 8,
        GuardLevel = 2;

    // The signal's power is read at this quantile of its band, which lies at so much of the mean.
    private const float Quantile = 0.4f,
        QuantileOverMean = 0.86f;

    // The leakage must fall to this share to prove a station. Once one is proved, it only must not rise by more than chance.
    private const float Proving = 0.6f,
        NoWorse = 1.25f;

    // A bin that keeps less of its amplitude than this is lost.
    private const float LeastKept = 0.85f;

    private readonly LaneFft _fft,
        _wideFft;
    private readonly WindowContent _content;
    private readonly int _wideEdge;
    private readonly float[] _taper;
    private readonly Aligned<IqLanes> _wide,
        _filtered;

    // By bin of the long FFT, in natural order.
    private readonly Lanes[] _powers,
        _gains,
        _scratch;
    private bool _provedInBand;

    /// <param name="edge">The highest bin of the signal.</param>
    public Exciser(LaneFft fft, int edge, WindowContent content)
    {
        _fft = fft;
        _content = content;
        _wideFft = new LaneFft(Math.Max(2 * LongestMargin, 2 * fft.Size));
        Margin = (_wideFft.Size - fft.Size) / 2;
        Screen = new InterferenceScreen(fft, edge, content);
        _wideEdge = ((2 * edge) + 1) * Oversampling / 2;
        _taper = [.. Enumerable.Range(0, Margin).Select(n => 0.5f - (0.5f * MathF.Cos(MathF.PI * (n + 0.5f) / Margin)))];
        _wide = new(_wideFft.Size);
        _filtered = new(_wideFft.Size);
        _powers = new Lanes[_wideFft.Size];
        _gains = new Lanes[_wideFft.Size];
        _scratch = new Lanes[_wideFft.Size];
    }

    public InterferenceScreen Screen { get; }

    /// <summary>The samples that are added on each side of a window.</summary>
    public int Margin { get; }

    /// <summary>Takes the windows with their margins, before <see cref="Apply"/>.</summary>
    public Span<IqLanes> Wide => _wide.Span;

    private int Oversampling => _wideFft.Size / _fft.Size;

    /// <summary>Forgets the stations of the last burst.</summary>
    public void Reset() => _provedInBand = false;

    /// <summary>A bit for each lane in which the last <see cref="Apply"/> that returned true took away a bin.</summary>
    public ushort LostLanes(int bin) =>
        (ushort)
            Vector512
                .LessThan(_gains[(bin * Oversampling) & (_gains.Length - 1)], Vector512.Create(LeastKept))
                .ExtractMostSignificantBits();

    /// <summary>Replaces the windows' spectra by filtered ones. False if it found nothing to stop.</summary>
    public bool Apply(Span<IqLanes> spectra)
    {
        Analyse();
        Lanes level = SignalLevel();
        if (_content == WindowContent.Preamble)
        {
            return Keep(Design(level * InBandLevel, level * InBandLevel, level * InBandLevel), spectra);
        }

        // The taper passes 3/8 of the power of the margins.
        float unit = (_fft.Size + (0.75f * Margin)) / _fft.Size * _wideFft.Size / (2 * _wideEdge);
        Lanes never = Vector512.Create(float.PositiveInfinity),
            guard = level * GuardLevel,
            inBand = Vector512.MaxNative(level, Vector512.Create(unit)) * InBandLevel;
        bool filtered = Keep(Design(never, inBand, guard), spectra);
        Lanes suspects = LoudPeaks(inBand, unit);
        if (suspects.ExtractMostSignificantBits() == 0)
        {
            return filtered;
        }

        Design(Vector512.ConditionalSelect(suspects, inBand, never), inBand, guard);
        Span<IqLanes> trial = Filter();
        float before = Vector512.Sum(Screen.GuardEnergy(spectra) & suspects),
            after = Vector512.Sum(Screen.GuardEnergy(trial) & suspects);
        if (after < before * (_provedInBand ? NoWorse : Proving))
        {
            _provedInBand = true;
            trial.CopyTo(spectra);
            return true;
        }

        return Design(never, inBand, guard);
    }

    /// <summary>The mean of each value and so many on each side, round the circle. It keeps no running sum, as the range is too wide.</summary>
    private static void Smooth(ReadOnlySpan<Lanes> values, int reach, Span<Lanes> destination)
    {
        float scale = 1f / ((2 * reach) + 1);
        for (int i = 0, wrap = values.Length - 1; i < values.Length; i++)
        {
            Lanes sum = values[i];
            for (int distance = 1; distance <= reach; distance++)
            {
                sum += values[(i - distance) & wrap] + values[(i + distance) & wrap];
            }

            destination[i] = sum * scale;
        }
    }

    private void Analyse()
    {
        Span<IqLanes> wide = Wide;
        for (int n = 0; n < Margin; n++)
        {
            wide[n] *= _taper[n];
            wide[^(n + 1)] *= _taper[n];
        }

        _wideFft.Forward(wide);
        for (int bin = 0; bin < wide.Length; bin++)
        {
            _scratch[bin] = wide[_wideFft.Slot(bin)].Power;
        }

        Smooth(_scratch, PowerReach, _powers);
    }

    /// <summary>The power of a bin that holds only signal and noise, by bisection on its logarithm over 80 dB below the mean.</summary>
    private Lanes SignalLevel()
    {
        Lanes level = default;
        for (int bin = -_wideEdge; bin < _wideEdge; bin += PowerReach)
        {
            level += _powers[bin & (_powers.Length - 1)];
        }

        float bins = 2f * _wideEdge / PowerReach;
        level *= 2e-4f / bins;
        for (float step = 100; step > 1.03f; step = MathF.Sqrt(step))
        {
            Lanes below = default;
            for (int bin = -_wideEdge; bin < _wideEdge; bin += PowerReach)
            {
                below += Vector512.LessThan(_powers[bin & (_powers.Length - 1)], level) & Lanes.One;
            }

            level = Vector512.ConditionalSelect(
                Vector512.LessThan(below, Vector512.Create(Quantile * bins)),
                level * step,
                level / step
            );
        }

        return level / QuantileOverMean;
    }

    /// <summary>A mask of the windows that have a peak inside the band, and more power there than the sender gives.</summary>
    private Lanes LoudPeaks(Lanes threshold, float unit)
    {
        Lanes total = default,
            peak = default;
        for (int bin = -_wideEdge; bin < _wideEdge; bin++)
        {
            Lanes power = _powers[bin & (_powers.Length - 1)];
            total += power * _gains[bin & (_powers.Length - 1)];
            peak = Vector512.MaxNative(peak, power);
        }

        return Vector512.GreaterThan(peak, threshold)
            & Vector512.GreaterThan(total, Vector512.Create(InterferenceScreen.LoudSymbol * unit * 2 * _wideEdge));
    }

    /// <summary>Sets the gains to stop the bins above a threshold, and says whether there are any.</summary>
    /// <param name="atEdges">For the last few bins of the band, which a neighbour's skirt may cover.</param>
    private bool Design(Lanes inBand, Lanes atEdges, Lanes inGuard)
    {
        Lanes any = default;
        for (int bin = 0; bin < _gains.Length; bin++)
        {
            int inside = _wideEdge - Math.Min(bin, _gains.Length - bin);
            Lanes stopped = Vector512.GreaterThan(
                _powers[bin],
                inside < 0 ? inGuard
                    : inside < 2 * PowerReach ? atEdges
                    : inBand
            );
            _gains[bin] = Vector512.AndNot(Lanes.One, stopped);
            any |= stopped;
        }

        Smooth(_gains, SlopeReach, _scratch);
        Smooth(_scratch, SlopeReach, _gains);
        return any.ExtractMostSignificantBits() != 0;
    }

    private bool Keep(bool stopsAny, Span<IqLanes> spectra)
    {
        if (stopsAny)
        {
            Filter().CopyTo(spectra);
        }

        return stopsAny;
    }

    /// <summary>The spectra of the windows without their margins, under the present gains.</summary>
    private Span<IqLanes> Filter()
    {
        Span<IqLanes> wide = Wide,
            filtered = _filtered.Span;
        float scale = 1f / wide.Length;
        for (int bin = 0; bin < wide.Length; bin++)
        {
            int slot = _wideFft.Slot(bin);
            filtered[slot] = wide[slot] * (_gains[bin] * scale);
        }

        _wideFft.Inverse(filtered);
        Span<IqLanes> middle = filtered.Slice(Margin, _fft.Size);
        _fft.Forward(middle);
        return middle;
    }
}
