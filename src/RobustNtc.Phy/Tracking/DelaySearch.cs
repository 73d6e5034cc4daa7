using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Tracking;

/// <summary>Finds the delay at which a row of pilots shows the channel's delay profile. Phases do not matter, so neither does fading.</summary>
/// <remarks>
/// With q the power of the row's inverse FFT over its energy, and w the profile, the score of a delay s is Σ w[τ]·(q[τ + s] − 1) / ‖w‖.
/// Cells that are not the pilots score 0, with a deviation of 1. Each lane holds a row of its own.
/// </remarks>
internal sealed class DelaySearch(Grid grid)
{
    // Taps weaker than this share of the strongest add more noise to the score than signal.
    private const float WeakestTap = 0.05f;

    // How fast the profile follows a moving channel, for each batch.
    private const float Follow = 0.06f;

    private readonly LaneFft _fft = new(grid.Size);
    private readonly Aligned<IqLanes> _lanes = new(grid.Size);
    private readonly Lanes[] _powers = new Lanes[grid.Size];
    private readonly float[] _profile = new float[grid.Size];
    private readonly List<(int Delay, float Weight)> _taps = [];

    /// <summary>Delays repeat after twice this many samples, which is sooner where only every other bin has pilots.</summary>
    public int HalfPeriod => grid.Size * grid.Pilots.Length / grid.Used / 2;

    /// <summary>A delay is taken at its word within ± so many samples. The lattice's nearest alias in Doppler lies just beyond.</summary>
    public int Reach => grid.Size / 5;

    /// <summary>The score of pilots with no noise, over their number.</summary>
    public float CleanScore { get; private set; }

    /// <summary>Takes the inverse FFT of one value for each pilot subcarrier.</summary>
    public void Transform(ReadOnlySpan<IqLanes> pilots)
    {
        Span<IqLanes> lanes = _lanes.Span;
        lanes.Clear();
        Lanes energy = Vector512.Create(1e-20f);
        for (int pilot = 0; pilot < pilots.Length; pilot++)
        {
            lanes[_fft.Slot(grid.Bin(grid.Pilots[pilot]))] = pilots[pilot];
            energy += pilots[pilot].Power;
        }

        _fft.Inverse(lanes);
        Lanes scale = Lanes.One / energy;
        for (int tap = 0; tap < lanes.Length; tap++)
        {
            _powers[tap] = lanes[tap].Power * scale;
        }
    }

    /// <summary>q at one delay, which is exponential with a mean of 1 in noise.</summary>
    public float Power(int lane, int delay) => _powers[delay & (grid.Size - 1)][lane];

    /// <summary>The delay with the most power in a lane.</summary>
    public int Peak(int lane, int from, int to) => Enumerable.Range(from, to - from + 1).MaxBy(delay => Power(lane, delay));

    /// <summary>Takes a lane's powers for the profile.</summary>
    public void Adopt(int lane) => Blend(lane, 1);

    /// <summary>Moves the profile a little towards a lane's powers.</summary>
    public void Learn(int lane) => Blend(lane, Follow);

    /// <summary>The best delay within ± <paramref name="reach"/> for any of some lanes.</summary>
    public (int Lane, int Delay, float Score) Best(int reach, Range lanes)
    {
        (int Lane, int Delay, float Score) best = (0, 0, float.MinValue);
        var (first, count) = lanes.GetOffsetAndLength(IqLanes.Count);
        for (int delay = -reach; delay <= reach; delay++)
        {
            Lanes scores = default;
            foreach (var (tap, weight) in _taps)
            {
                scores += (_powers[(tap + delay) & (grid.Size - 1)] - Lanes.One) * weight;
            }

            for (int lane = first; lane < first + count; lane++)
            {
                best = scores[lane] > best.Score ? (lane, delay, scores[lane]) : best;
            }
        }

        return best;
    }

    private void Blend(int lane, float share)
    {
        float strongest = 1e-9f;
        for (int delay = -Reach; delay <= Reach; delay++)
        {
            ref float power = ref _profile[delay + Reach];
            power = float.Lerp(power, Math.Max(0, Power(lane, delay) - 1), share);
            strongest = Math.Max(strongest, power);
        }

        _taps.Clear();
        float squares = 0,
            total = 1e-9f;
        for (int delay = -Reach; delay <= Reach; delay++)
        {
            float power = _profile[delay + Reach];
            if (power > WeakestTap * strongest)
            {
                _taps.Add((delay, power));
                squares += power * power;
                total += power;
            }
        }

        for (int i = 0; i < _taps.Count; i++)
        {
            _taps[i] = (_taps[i].Delay, _taps[i].Weight / MathF.Sqrt(squares));
        }

        CleanScore = MathF.Sqrt(squares) / total;
    }
}
