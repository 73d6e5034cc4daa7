using System.Runtime.Intrinsics;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Tracking;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>A burst's pilots, as far as they were read.</summary>
/// <param name="Front">The rows of the preamble and the header. A second antenna port has none.</param>
/// <param name="Body">The rows of the body, batch by batch.</param>
/// <param name="Noise">A first guess at each subcarrier's noise variance.</param>
/// <param name="ExcisionNoise">For each batch, what filtering out another station has added to each cell's variance.</param>
/// <param name="HeaderExcisionNoise">The same for the header, by subcarrier.</param>
internal sealed record BurstPilots(
    Timeline Timeline,
    IReadOnlyList<PilotRow> Front,
    List<PilotRow> Body,
    DelayBasis Taps,
    float[] Noise,
    IReadOnlyList<Lanes[]?> ExcisionNoise,
    float[]? HeaderExcisionNoise
);

/// <summary>Equalises a whole burst, in overlapping windows that are as long as the channel's motion allows.</summary>
/// <remarks>
/// A window is first fitted as a fading channel. Unless that finds it still, it is fitted again with a free gain for each symbol,
/// and the fit that leaves the least error is used. No window reaches across a slip, unless too few symbols follow it to be
/// estimated alone; the gains then take up its step in phase.
/// </remarks>
internal sealed class BurstEqualiser(SlotOrder order, PilotTracker tracker)
{
    // By then the estimate of a still channel costs under 0.05 dB.
    private const int LongestWindow = 400,
        ShortestWindow = 2 * IqLanes.Count;

    // Motion up to this many cycles in a window costs no more than free gains would.
    private const float NearlyStill = 0.06f;

    // Free gains must lower the log of the error by this much, as they hide slow fading from the Doppler estimate.
    private const double GainsAdvantage = 0.02;

    // A symbol's noise over the usual, from which it counts as interference. It is erased if that also drowns the signal. The
    // second is for fading or phase noise, whose own interference between subcarriers comes and goes.
    private const float Interference = 2.2f,
        InterferenceInMotion = 4;

    // Noise 30 dB below the signal is not worth a report, however quiet the other symbols are.
    private const float Negligible = 1000;

    // A batch whose own gains and SNRs are all under this has lost its signal, as after a slip that could not be followed.
    private const float Vanished = 0.05f;

    // A cell in a patch with this many times the noise counts as hit by an interferer.
    private const float HitLevel = 10;

    private readonly NoisePatches _patches = new(order);
    private readonly ChannelFit _fading = new(order),
        _withGains = new(order);
    private readonly Equaliser _equaliser = new(order);
    private BurstPilots _pilots = null!;
    private IReadOnlyCollection<int> _doubted = [];
    private CellStore _cells = null!;
    private CellStore? _front;
    private bool _equalises,
        _hasPatches;
    private ChannelSummary _summary = null!;
    private double _frequency,
        _drift;

    /// <summary>Equalises the first symbols of a store, and sets its noise. With no symbols, it measures the channel at the header.</summary>
    /// <param name="slips">The first symbol after each slip.</param>
    /// <param name="doubted">Symbols to erase, whatever their pilots say.</param>
    public ChannelSummary Apply(
        BurstPilots pilots,
        IReadOnlyList<int> slips,
        IReadOnlyCollection<int> doubted,
        int symbols,
        CellStore cells
    )
    {
        _equalises = true;
        _front = null;
        return Run(pilots, slips, doubted, symbols, cells);
    }

    /// <summary>The same for a combiner: fills an empty store with the channel, as <see cref="Branch.Ports"/> defines it.</summary>
    /// <param name="front">An empty store for <see cref="Branch.Front"/>; null if that is not wanted.</param>
    public ChannelSummary Estimate(
        BurstPilots pilots,
        IReadOnlyList<int> slips,
        IReadOnlyCollection<int> doubted,
        int symbols,
        CellStore channel,
        CellStore? front
    )
    {
        _equalises = false;
        _front = front;
        do
        {
            channel.Add();
        } while (channel.Batches < IqLanes.For(symbols));

        ChannelSummary summary = Run(pilots, slips, doubted, symbols, channel);
        int last = channel.Batches - 1;
        if (symbols == 0)
        {
            _equaliser.Estimate(pilots.Timeline.HeaderSymbols - 1, Lanes.AllBitsSet, channel.Cells(0), channel.Gains(0));
            Span<Lanes> precisions = channel.Gains(0);
            for (int subcarrier = 0; subcarrier < pilots.HeaderExcisionNoise?.Length; subcarrier++)
            {
                Lanes variance = (Lanes.One / precisions[subcarrier]) + Vector512.Create(pilots.HeaderExcisionNoise[subcarrier]);
                precisions[subcarrier] = Vector512.MaxNative(Lanes.One / variance, Vector512.Create(CellStore.ErasedGain));
            }
        }

        channel.Erase(last, Math.Max(1, symbols) - (last * IqLanes.Count), IqLanes.Count);
        return summary;
    }

    private ChannelSummary Run(
        BurstPilots pilots,
        IReadOnlyList<int> slips,
        IReadOnlyCollection<int> doubted,
        int symbols,
        CellStore cells
    )
    {
        _pilots = pilots;
        _cells = cells;
        _doubted = doubted;
        _summary = new ChannelSummary(order.Grid);
        _frequency = 0;
        _drift = 0;
        int[] bounds = [0, .. slips.Where(slip => symbols - slip >= ShortestWindow), symbols];
        for (int i = 0; i + 1 < bounds.Length; i++)
        {
            if (bounds[i + 1] > bounds[i] || symbols == 0)
            {
                Equalise(bounds[i], bounds[i + 1], new Stretch(bounds[i], bounds[i + 1], FollowsHeader: i == 0));
            }
        }

        return _summary;
    }

    private void Equalise(int from, int to, Stretch stretch)
    {
        if (to - from > LongestWindow || FitWithPatches(Window(from, to, stretch, out PhaseTrack track), track) is not { } fit)
        {
            int middle = (from + to + IqLanes.Count) / 2 / IqLanes.Count * IqLanes.Count;
            Equalise(from, middle, stretch);
            Equalise(middle, to, stretch);
            return;
        }

        if (_summary.IsEmpty)
        {
            fit.Noise.Variances.CopyTo(_cells.Noise, 0);
        }

        _frequency = fit.Frequency;
        _drift = fit.Pilots.Drift;
        _pilots = _pilots with { Noise = [.. fit.Noise.Variances] };
        _equaliser.Use(fit);
        if (_front is not null && fit.Window.From < _pilots.Timeline.HeaderSymbols && _front.Batches == 0)
        {
            MeasureFront(_front);
        }

        _summary.AddWindow(fit, Math.Max(1, to - from));
        int header = _pilots.Timeline.HeaderSymbols,
            lastClear = to == 0 ? header - 1 : int.MinValue;
        if (to == 0 && _pilots.HeaderExcisionNoise is { } extra)
        {
            for (int subcarrier = 0; subcarrier < extra.Length; subcarrier++)
            {
                float noise = fit.Noise.Variances[subcarrier];
                _summary.AddTaken(subcarrier, 1 - (noise / (noise + extra[subcarrier])));
            }
        }

        for (int batch = from / IqLanes.Count; batch < IqLanes.For(to); batch++)
        {
            int first = batch * IqLanes.Count;
            lastClear = Math.Max(
                lastClear,
                EqualiseBatch(fit, batch, Math.Max(0, from - first), Math.Min(IqLanes.Count, to - first))
            );
        }

        // Interference that has spared no symbol so far is part of the channel to report.
        int lastSeen = to > 0 && !_summary.HasClearSymbol ? header + to - 1 : lastClear;
        if (lastSeen > int.MinValue)
        {
            _summary.LastSeen = Math.Max(0, lastSeen - header);
            _summary.SetLastSeen(
                fit,
                _equaliser.Responses(lastSeen),
                fit.Terms.NoiseLevels[fit.Terms.IndexOf(lastSeen)],
                _cells.Noise
            );
        }
    }

    /// <summary>Keeps the residuals of the last sixteen rows of the preamble and the header, each scaled to one cell's noise.</summary>
    private void MeasureFront(CellStore front)
    {
        PilotRow[] rows = [.. _pilots.Front.TakeLast(IqLanes.Count)];
        Span<IqLanes> cells = front.Add();
        _equaliser.Estimate(rows[0].Symbol, Lanes.AllBitsSet, cells, front.Gains(0));
        foreach (var (lane, row) in rows.Index())
        {
            ReadOnlySpan<float> counts = row.Cells.Floats();
            for (int subcarrier = 0; subcarrier < cells.Length; subcarrier++)
            {
                int slot = order.Slots[subcarrier];
                cells[subcarrier][lane] = (row.Values.At(slot) - cells[subcarrier][lane]) * MathF.Sqrt(counts[slot]);
            }
        }

        front.Erase(0, rows.Length, IqLanes.Count);
    }

    /// <summary>Whether the symbols' gains turn by over 35° a symbol, which no oscillator does.</summary>
    /// <remarks>A slip that was not followed can turn each symbol's few pilots alike, so that gains explain them but not the data.</remarks>
    private static bool HasErraticGains(CommonTerms terms, int from, int to)
    {
        float aligned = 0,
            total = 0;
        for (int t = terms.IndexOf(from) + 1; t < terms.IndexOf(to); t++)
        {
            Iq step = new Iq(terms.GainsRe[t], terms.GainsIm[t]) * new Iq(terms.GainsRe[t - 1], -terms.GainsIm[t - 1]);
            aligned += step.Re;
            total += MathF.Sqrt(step.Power);
        }

        return to - from > 4 && aligned < 0.82f * total;
    }

    /// <summary>Returns the last symbol that had no interference, as the timeline numbers it, or the least integer.</summary>
    private int EqualiseBatch(ChannelFit fit, int batch, int fromLane, int toLane)
    {
        CommonTerms terms = fit.Terms;
        int first = _pilots.Timeline.HeaderSymbols + (batch * IqLanes.Count),
            lastClear = int.MinValue;
        Lanes lanes = IqLanes.Between(fromLane, toLane);
        Lanes powers = _equalises
            ? _equaliser.Apply(first, lanes, _cells.Noise, _cells.Cells(batch), _cells.Gains(batch))
            : _equaliser.Estimate(first, lanes, _cells.Cells(batch), _cells.Gains(batch));
        if (_hasPatches || _pilots.ExcisionNoise[batch] is not null)
        {
            WeighCells(fit, batch, lanes);
        }

        Lanes gains = new IqLanes(terms.Batch(terms.GainsRe, first), terms.Batch(terms.GainsIm, first)).Power,
            levels = terms.Batch(terms.NoiseLevels, first),
            snrs = powers / (levels * fit.Noise.Floor);
        bool vanished =
            toLane - fromLane == IqLanes.Count && Vector512.LessThanAll(Vector512.Max(gains, snrs), Vector512.Create(Vanished));
        vanished |= HasErraticGains(terms, first + fromLane, first + toLane);
        float threshold = fit.Motion.Cycles > 0 || fit.GainError > 0.01f ? InterferenceInMotion : Interference;
        for (int lane = fromLane; lane < toLane; lane++)
        {
            // Noise that rises with the gain is the receiver's own.
            bool interfered = levels[lane] > threshold * Math.Max(1, gains[lane]) && snrs[lane] < Negligible;
            if (interfered)
            {
                _summary.AddInterference(snrs[lane]);
            }

            if (
                vanished
                || (interfered && levels[lane] > InterferenceInMotion && snrs[lane] < 1)
                || _doubted.Contains((batch * IqLanes.Count) + lane)
            )
            {
                _cells.Erase(batch, lane, lane + 1);
                _summary.AddErasure();
            }
            else if (!interfered)
            {
                _summary.AddClearSymbol(snrs[lane]);
                lastClear = first + lane;
            }
        }

        return lastClear;
    }

    /// <summary>Lowers the gains of the cells in noisy patches and beside notches, and erases those that were filtered out.</summary>
    private void WeighCells(ChannelFit fit, int batch, Lanes lanes)
    {
        int first = _pilots.Timeline.HeaderSymbols + (batch * IqLanes.Count);
        Lanes[]? extra = _pilots.ExcisionNoise[batch];
        Span<IqLanes> cells = _cells.Cells(batch);
        Span<Lanes> gains = _cells.Gains(batch);
        Lanes hits = default;
        for (int subcarrier = 0; subcarrier < gains.Length; subcarrier++)
        {
            Lanes noise = Vector512.Create(fit.Noise.Variances[subcarrier]),
                weights = noise / (noise + (extra?[subcarrier] ?? default));
            weights *= _hasPatches ? _patches.Weights(first, subcarrier) : Lanes.One;
            weights = Vector512.ConditionalSelect(lanes, weights, Lanes.One);
            cells[subcarrier] = IqLanes.Select(Vector512.IsZero(weights), default, cells[subcarrier]);
            gains[subcarrier] = Vector512.MaxNative(gains[subcarrier] * weights, Vector512.Create(CellStore.ErasedGain));
            _summary.AddTaken(subcarrier, Vector512.Sum(Lanes.One - weights));
            hits += Vector512.LessThan(weights, Vector512.Create(1 / HitLevel)) & Lanes.One;
        }

        _summary.AddHitCells((int)Vector512.Sum(hits));
    }

    /// <summary>The window for some symbols of the body. It takes in a margin on each side, so that they are not at its edges.</summary>
    private FitWindow Window(int from, int to, Stretch stretch, out PhaseTrack track)
    {
        Timeline timeline = _pilots.Timeline;
        int margin = Math.Max(IqLanes.Count, (to - from) / 6),
            first = Math.Max(stretch.From, from - margin),
            end = Math.Min(stretch.To, to + margin),
            rowsPerBatch = timeline.Body.PilotRows;
        bool withFront = first == 0 && stretch.FollowsHeader && _pilots.Front.Count > 0;
        int firstRow = first / IqLanes.Count * rowsPerBatch;
        PilotRow[] rows =
        [
            .. withFront ? _pilots.Front : [],
            .. _pilots.Body.GetRange(firstRow, (IqLanes.For(end) * rowsPerBatch) - firstRow),
        ];
        int firstSymbol = withFront ? _pilots.Front[0].Symbol : timeline.HeaderSymbols + first,
            endSymbol = timeline.HeaderSymbols + end;
        track = tracker.Track(timeline.TimeOf(firstSymbol), timeline.TimeOf(endSymbol));
        return new FitWindow(timeline, firstSymbol, endSymbol, rows, _pilots.Taps, _pilots.Noise)
        {
            Ramp = track.Line(_frequency, _drift),
            CanSplit = to - from > ShortestWindow,
        };
    }

    /// <summary>Fits a window, and again if its noise turns out to lie in patches.</summary>
    private ChannelFit? FitWithPatches(FitWindow window, PhaseTrack track)
    {
        ChannelFit? fit = Fit(window, track);
        _hasPatches = fit is not null && _patches.Find(fit);
        return _hasPatches ? Fit(_patches.Reweigh(window), track) : fit;
    }

    /// <summary>Null if the channel moves too fast for the window.</summary>
    private ChannelFit? Fit(FitWindow window, PhaseTrack track)
    {
        bool fitted = _fading.FitFading(window);
        if (fitted && _fading.Motion.Cycles <= NearlyStill && !_fading.Noise.IsDisturbed)
        {
            return _fading;
        }

        // Free gains are for faults of the radios, so they must leave the channel much slower than it seemed.
        if (!_withGains.FitWithGains(window, track.PhaseAt, fitted ? Math.Max(NearlyStill, 0.6f * _fading.Motion.Cycles) : 1))
        {
            return fitted ? _fading : null;
        }

        if (!fitted)
        {
            // With nothing to compare, only a good SNR makes it sure that no fast fading is hidden in the noise.
            return _withGains.Snr > 3 ? _withGains : null;
        }

        return _withGains.LogError < _fading.LogError - (GainsAdvantage * Math.Min(1, _fading.Snr)) ? _withGains : _fading;
    }

    /// <summary>The symbols of the body between two slips.</summary>
    private readonly record struct Stretch(int From, int To, bool FollowsHeader);
}
