using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Sampling;

/// <summary>Filters other stations out of FFT windows, each with its own notches (frequency-domain excision).</summary>
/// <remarks>
/// A station that is not cyclic over the window leaks into every bin of a plain FFT. So the window is widened by a tapered margin
/// on each side, the bins of that longer FFT that stand far above the signal are stopped, and the middle is transformed anew.
/// A peak among a symbol's own subcarriers could be the sender's doing. It is stopped only if it lies on the pilots too, which no
/// loading raises, and if stopping it lowers the leakage into the guard band, which no fade gives.
/// </remarks>
internal sealed class Exciser
{
    /// <summary>The longest <see cref="Margin"/>.</summary>
    public const int LongestMargin = 256;

    // Powers are means over so many bins on each side, which makes about seven independent values.
    private const int PowerReach = 4;

    private const int EdgeReach = 2 * PowerReach;

    // Two running means over so many bins on each side give a notch its slopes, so that it rings for less than the margin.
    private const int SlopeReach = 2;

    // A bin is stopped at this power over the signal's. Inside the band that must be more than fading gives.
    private const float InBandLevel = 8,
        GuardLevel = 2;

    // A preamble has no other evidence, and its channel is not known, so there it must be more than even the deepest fading gives.
    private const float PreambleLevel = 32;

    // A bin of the band that one window stops is stopped in the others at this share of that power. A station that was stopped
    // only now and then would show on too few pilots to be weighed down in between.
    private const float Hysteresis = 0.4f;

    // The signal's power is read at this quantile of its band, which lies at so much of the mean.
    private const float Quantile = 0.4f,
        QuantileOverMean = 0.86f;

    // The leakage must fall to the first share. A step of gain or a slip makes one or two symbols leak, so it takes so many
    // symbols, or the second share, to prove a station for the rest of the burst.
    private const float LessLeakage = 0.6f,
        FarLessLeakage = 0.25f;
    private const int ProvingSymbols = 3;

    // A peak is the sender's own if it has so many pilots, and none has the first power over what the header showed there. No fade
    // gives the second, which proves a station by itself.
    private const int TellingPilots = 2;
    private const float RaisedPilot = 3,
        ProvingPilot = 40;

    // Hardly any part of a symbol has this many times the mean power of a whole one.
    private const float BeyondSender = 4;

    // A bin that keeps less of its amplitude than this is lost.
    private const float LeastKept = 0.85f;

    private static readonly Vector512<int> LaneBits = Vector512.Create([
        .. Enumerable.Range(0, IqLanes.Count).Select(lane => 1 << lane),
    ]);

    private readonly LaneFft _fft,
        _wideFft;
    private readonly int _wideEdge;
    private readonly float[] _taper;
    private readonly Aligned<IqLanes> _wide,
        _filtered;

    // By bin of the long FFT, in natural order.
    private readonly Lanes[] _powers,
        _gains,
        _scratch;
    private readonly bool[] _stoppedLast,
        _stoppedInHeader;

    // What a pilot on each subcarrier should receive, and no less than the mean. It is empty until the header has shown that.
    // It is infinite under a station that was left in the header. That one stays, since a sender may have planned around it.
    private float[] _expected = [];
    private bool _provedInBand,
        _hasLastBatch;

    // The only station so far was in the preamble too, so a new peak is more likely the sender's than a hop.
    private bool _isSteady;
    private float _meanOverQuantile = 1;

    /// <param name="edge">The highest bin of the signal.</param>
    public Exciser(LaneFft fft, int edge, WindowContent content)
    {
        _fft = fft;
        _wideFft = new LaneFft(Math.Max(2 * LongestMargin, 2 * fft.Size));
        Margin = (_wideFft.Size - fft.Size) / 2;
        Screen = new InterferenceScreen(fft, edge, content);
        _wideEdge = ((2 * edge) + 1) * Oversampling / 2;
        _taper = [.. Enumerable.Range(0, Margin).Select(n => 0.5f - (0.5f * MathF.Cos(MathF.PI * (n + 0.5f) / Margin)))];
        _wide = new(_wideFft.Size);
        _filtered = new(_wideFft.Size);
        _powers = new Lanes[_wideFft.Size];
        _gains = new Lanes[_wideFft.Size];
        _stoppedLast = new bool[_wideFft.Size];
        _stoppedInHeader = new bool[_wideFft.Size];
        _scratch = new Lanes[_wideFft.Size];
    }

    public InterferenceScreen Screen { get; }

    /// <summary>The samples that are added on each side of a window.</summary>
    public int Margin { get; }

    /// <summary>Takes the windows with their margins, before <see cref="Apply"/>.</summary>
    public Span<IqLanes> Wide => _wide.Span;

    private int Oversampling => _wideFft.Size / _fft.Size;

    /// <summary>Forgets the stations and the channel of the last burst.</summary>
    /// <param name="provedInBand">The next one's preamble has shown a station inside the band.</param>
    public void Reset(bool provedInBand)
    {
        (_provedInBand, _meanOverQuantile, Screen.SignalPower, _expected) = (provedInBand, 1, 1, []);
        (_isSteady, _hasLastBatch) = (provedInBand, false);
        Array.Clear(_stoppedLast);
        Array.Clear(_stoppedInHeader);
    }

    /// <summary>Learns how uneven the channel is, so that its peaks do not pass for a station after a rise in gain.</summary>
    /// <param name="powers">What each subcarrier receives under a flat spectrum. They are left in another order.</param>
    /// <param name="noise">The variance on each subcarrier.</param>
    public void Expect(Span<float> powers, ReadOnlySpan<float> noise)
    {
        float mean = TensorPrimitives.Average<float>(powers);
        _expected = new float[powers.Length];
        TensorPrimitives.Max(powers, mean, _expected);
        for (int subcarrier = 0; subcarrier < noise.Length && !_provedInBand; subcarrier++)
        {
            _expected[subcarrier] = noise[subcarrier] > mean ? float.PositiveInfinity : _expected[subcarrier];
        }

        powers.Sort();
        _meanOverQuantile = mean / powers[(int)(Quantile * powers.Length)];
        Screen.SignalPower = Math.Min(1, mean * powers.Length / _fft.Size);
    }

    /// <summary>A mask of the windows in which the last <see cref="Apply"/> that returned true took away a bin.</summary>
    public Lanes Lost(int bin) =>
        Vector512.LessThan(_gains[(bin * Oversampling) & (_gains.Length - 1)], Vector512.Create(LeastKept));

    /// <summary>Replaces the windows' spectra by filtered ones. False if it found nothing to stop.</summary>
    /// <param name="symbols">The grid of the symbols in the windows. Null for a preamble.</param>
    public bool Apply(Span<IqLanes> spectra, Grid? symbols)
    {
        Analyse();
        Lanes level = SignalLevel();
        if (symbols is null)
        {
            return Keep(Design(level * PreambleLevel, level * PreambleLevel, level * InBandLevel), spectra);
        }

        // The taper passes 3/8 of the power of the margins.
        float unit = Screen.SignalPower * (_fft.Size + (0.75f * Margin)) / _fft.Size * _wideFft.Size / (2 * _wideEdge);
        Lanes never = Vector512.Create(float.PositiveInfinity),
            inBand = Vector512.MaxNative(level * _meanOverQuantile, Vector512.Create(unit)) * InBandLevel;
        bool isNewInHeader = _expected.Length == 0 && !_provedInBand;
        bool hasNeighbour = Screen.GuardIsOccupied(spectra);
        Lanes guard = hasNeighbour ? level * (_meanOverQuantile * GuardLevel) : inBand;
        bool filtered = hasNeighbour && Keep(Design(never, inBand, guard), spectra);

        // A header must not lose a steady station that its preamble kept, or the report of a sounding would not hold.
        Lanes suspects = LoudPeaks(
            isNewInHeader ? inBand * (2 * PreambleLevel / InBandLevel) : inBand,
            unit,
            filtered ? EdgeReach : 0
        );
        if (suspects.ExtractMostSignificantBits() == 0)
        {
            return filtered;
        }

        Mark(Vector512.ConditionalSelect(suspects, inBand, never), inBand, guard);
        float pilotLevel = SpareLoading(
            spectra,
            symbols,
            rise: inBand / (InBandLevel * unit),
            signalEnergy: unit * 2 * _wideEdge
        );
        if (Shape())
        {
            Span<IqLanes> trial = Filter();
            float leakage = LeakageRatio(spectra, trial, suspects);
            bool isMany = Vector512.Sum(suspects & Lanes.One) >= ProvingSymbols;
            _provedInBand |= pilotLevel > ProvingPilot || leakage < (isMany ? LessLeakage : FarLessLeakage);
            if (_provedInBand || leakage < LessLeakage)
            {
                trial.CopyTo(spectra);
                return true;
            }
        }

        return filtered && Design(never, inBand, guard);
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
    /// <param name="reach">So many bins at each edge are left out.</param>
    private Lanes LoudPeaks(Lanes threshold, float unit, int reach)
    {
        Lanes total = default,
            peak = default;
        for (int bin = reach - _wideEdge; bin < _wideEdge - reach; bin++)
        {
            Lanes power = _powers[bin & (_powers.Length - 1)];
            total += power;
            peak = Vector512.MaxNative(peak, power);
        }

        return Vector512.GreaterThan(peak, threshold)
            & Vector512.GreaterThan(total, Vector512.Create(InterferenceScreen.LoudSymbol * unit * 2 * (_wideEdge - reach)));
    }

    /// <summary>Unmarks each run of marked bins that the sender may have loaded so. Returns the highest level of any marked pilot.</summary>
    /// <param name="rise">How much the signal has grown since the header.</param>
    /// <param name="signalEnergy">What it then gave all the bins together.</param>
    /// <remarks>A run is a station's if a pilot or its power shows that. With too few pilots to tell, it must be expected: an old one, or a hop.</remarks>
    private float SpareLoading(ReadOnlySpan<IqLanes> spectra, Grid grid, Lanes rise, float signalEnergy)
    {
        int wrap = _gains.Length - 1;
        float highest = 0;

        // A steady station is marked in every symbol. Spare lanes have no power.
        _isSteady &= Enumerable
            .Range(-_wideEdge, 2 * _wideEdge)
            .Any(bin => _gains[bin & wrap] * _powers[bin & wrap] == Lanes.Zero);
        for (int from = -_wideEdge, to; from <= _wideEdge && _expected.Length > 0; from = to + 1)
        {
            Lanes counts = default,
                levels = default,
                energies = default;
            bool stays = false,
                continues = false;
            for (to = from; to <= _wideEdge && _gains[to & wrap] != Lanes.One; to++)
            {
                int bin = to / Oversampling,
                    subcarrier = bin + (grid.Used / 2) - (bin > 0 ? 1 : 0);
                energies += _powers[to & wrap];
                continues |= _stoppedLast[to & wrap];
                if (to % Oversampling == 0 && bin != 0)
                {
                    Lanes isPilot = ~Vector512.IsZero(LaneBits & Vector512.Create<int>(grid.PilotMask(subcarrier))).AsSingle(),
                        marked = isPilot & Vector512.IsZero(_gains[to & wrap]);
                    stays |= float.IsInfinity(_expected[subcarrier]);
                    counts += marked & Lanes.One;
                    levels = Vector512.MaxNative(
                        levels,
                        marked & (spectra[_fft.Slot(bin)].Power / (rise * _expected[subcarrier]))
                    );
                }
            }

            float level =
                to > from ? TensorPrimitives.Max(MemoryMarshal.Cast<Lanes, float>(new ReadOnlySpan<Lanes>(in levels))) : 0;
            bool isStrong = Vector512.GreaterThanAny(energies, rise * (BeyondSender * signalEnergy)),
                isStation =
                    level >= RaisedPilot || isStrong || ((continues || !_isSteady) && Vector512.Sum(counts) < TellingPilots);
            _isSteady &= continues || !_hasLastBatch || !(isStrong || level > ProvingPilot);
            stays |= !isStation;
            highest = stays ? highest : Math.Max(highest, level);

            // A steady station keeps the width that it had in the header. What adjoins it is the sender's own power.
            for (int bin = from; bin < to; bin++)
            {
                bool isBeside = _isSteady && !(_stoppedInHeader[(bin - 1) & wrap] || _stoppedInHeader[(bin + 1) & wrap]);
                _gains[bin & wrap] = stays || isBeside ? Lanes.One : _gains[bin & wrap];
            }
        }

        for (int bin = 0; bin < _gains.Length; bin++)
        {
            _stoppedLast[bin] = _gains[bin][IqLanes.Count - 1] == 0;
            _stoppedInHeader[bin] |= _expected.Length == 0 && _gains[bin] != Lanes.One;
        }

        _hasLastBatch = _expected.Length > 0;
        return highest;
    }

    /// <summary>The guard band's power after over before, as a geometric mean over some windows, so that no one of them decides.</summary>
    private float LeakageRatio(ReadOnlySpan<IqLanes> before, ReadOnlySpan<IqLanes> after, Lanes windows)
    {
        Lanes least = Vector512.Create(1e-12f),
            ratios = (Screen.GuardEnergy(after) + least) / (Screen.GuardEnergy(before) + least),
            logs = Vector512.Log(Vector512.MaxNative(ratios, Vector512.Create(0.1f)));
        return MathF.Exp(Vector512.Sum(logs & windows) / Vector512.Sum(windows & Lanes.One));
    }

    /// <summary>Sets the gains to stop the bins above a threshold, and says whether there are any.</summary>
    /// <param name="atEdges">For a few bins on both sides of the band's edges, where its skirts and a neighbour's overlap.</param>
    private bool Design(Lanes inBand, Lanes atEdges, Lanes inGuard)
    {
        Mark(inBand, atEdges, inGuard);
        return Shape();
    }

    /// <summary>Sets the gain to 0 in the bins above a threshold, and to 1 in the others.</summary>
    private void Mark(Lanes inBand, Lanes atEdges, Lanes inGuard)
    {
        for (int bin = 0; bin < _gains.Length; bin++)
        {
            int inside = _wideEdge - Math.Min(bin, _gains.Length - bin);
            Lanes threshold =
                inside < -EdgeReach ? inGuard
                : inside < EdgeReach ? atEdges
                : inBand;
            Lanes stopped = Vector512.GreaterThan(_powers[bin], threshold);
            if (inside >= 0 && stopped.ExtractMostSignificantBits() != 0)
            {
                stopped = Vector512.GreaterThan(_powers[bin], atEdges * Hysteresis);
            }

            _gains[bin] = Vector512.AndNot(Lanes.One, stopped);
        }
    }

    /// <summary>Gives the marked notches their slopes, and says whether there are any.</summary>
    private bool Shape()
    {
        bool any = Array.Exists(_gains, gain => gain != Lanes.One);
        Smooth(_gains, SlopeReach, _scratch);
        Smooth(_scratch, SlopeReach, _gains);
        return any;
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
