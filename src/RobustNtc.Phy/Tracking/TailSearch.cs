using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Tracking;

/// <summary>Some symbols at the end of a body, all within one batch.</summary>
/// <param name="First">The batch's first symbol, counted from the start of the body.</param>
internal readonly record struct Tail(Grid Body, int First, int FromLane, int ToLane, int BodySymbols);

/// <summary>Looks for a slip in the last few symbols of a burst, where no whole batch follows to show it.</summary>
/// <remarks>
/// So few pilots cannot show a delay profile, but they can be matched to the reference of a steady channel. With n pilots y and
/// the reference r, the coherence is c = |Σ y·conj(r)|² / (Σ |y|² · Σ |r|²), which unrelated cells pass with probability (1 − c)ⁿ⁻¹.
/// Each lane tries one whole number of symbols, and an inverse FFT the rest of the slip.
/// </remarks>
internal sealed class TailSearch(Grid grid, ChannelReference reference, DelaySearch search)
{
    // The least coherence, and the least −ln of its chance, which allows for the ten thousand slips that are tried.
    private const float LeastCoherence = 0.8f,
        LeastSurprise = 20;

    // With no slip, the coherence must be under this share of the best.
    private const float UnslippedShare = 0.7f;

    // The symbols are read at so many timings. At the nearest, a tenth of the power at most is interference between symbols.
    private const int Timings = 8;

    private const int MiddleLane = IqLanes.Count / 2;

    private readonly IqLanes[] _lanes = new IqLanes[grid.Pilots.Length];

    /// <summary>How many samples late the tail's pilots are; 0 unless that is beyond doubt.</summary>
    /// <param name="delay">What the clock had brought before the slip.</param>
    public int Find(SlipSearch.Reader read, Tail tail, double delay)
    {
        (int Slip, float Coherence, float Surprise) best = (0, 0, LeastSurprise);
        float unslipped = 0;
        for (int timing = 0; timing < Timings; timing++)
        {
            int early = timing * tail.Body.SymbolSamples / Timings;
            var (scales, counts) = Gather(read(early), tail, delay);
            unslipped = timing == 0 ? search.Power(MiddleLane, 0) * scales[MiddleLane] : unslipped;
            for (int lane = 0; lane < IqLanes.Count; lane++)
            {
                // One symbol's pilots are evenly spaced, so it takes two to tell a delay from its aliases.
                int rest = search.Peak(lane, -search.Reach, search.Reach);
                float coherence = Math.Min(0.9999f, search.Power(lane, rest) * scales[lane]),
                    surprise = (1 - counts[lane]) * MathF.Log(1 - coherence);
                if (
                    surprise > best.Surprise
                    && coherence > LeastCoherence
                    && counts[lane] > 1.5f * _lanes.Length / tail.Body.PilotPeriod
                )
                {
                    best = (((lane - MiddleLane) * tail.Body.SymbolSamples) - early + rest, coherence, surprise);
                }
            }
        }

        return unslipped < UnslippedShare * best.Coherence ? best.Slip : 0;
    }

    /// <summary>Transforms y·conj(r) for each lane's pilots. Returns what turns that into a coherence, and how many pilots there were.</summary>
    private (Lanes Scales, Lanes Counts) Gather(ReadOnlySpan<IqLanes> cells, Tail tail, double delay)
    {
        int period = tail.Body.PilotPeriod;
        Span<float> received = stackalloc float[IqLanes.Count],
            expected = stackalloc float[IqLanes.Count],
            counts = stackalloc float[IqLanes.Count];
        Lanes products = default;
        for (int pilot = 0; pilot < _lanes.Length; pilot++)
        {
            int subcarrier = grid.Pilots[pilot];
            Iq known = reference.Mean.At(pilot).Conjugate * Iq.Phasor(2 * Math.PI * grid.Bin(subcarrier) * delay / grid.Size);
            _lanes[pilot] = default;
            for (int lane = 0; lane < IqLanes.Count && reference.Trust[pilot] > 0; lane++)
            {
                int late = lane - MiddleLane;
                for (int read = (tail.Body.FirstPilotLane(subcarrier) + late) & (period - 1); read < tail.ToLane; read += period)
                {
                    int sent = tail.First + read - late;
                    if (read >= tail.FromLane && sent >= 0 && sent < tail.BodySymbols)
                    {
                        _lanes[pilot][lane] += cells[subcarrier][read] * known * Grid.PilotSign(sent / period, pilot);
                        received[lane] += cells[subcarrier][read].Power;
                        expected[lane] += known.Power;
                        counts[lane]++;
                    }
                }
            }

            products += _lanes[pilot].Power;
        }

        search.Transform(_lanes);
        return (
            products / ((Vector512.Create<float>(received) * Vector512.Create<float>(expected)) + Vector512.Create(1e-30f)),
            Vector512.Create<float>(counts)
        );
    }
}
