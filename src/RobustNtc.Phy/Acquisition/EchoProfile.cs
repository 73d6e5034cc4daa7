using RobustNtc.Phy.Framing;

namespace RobustNtc.Phy.Acquisition;

/// <summary>The power delay profile at the preamble: the echoes that stand clear of the noise. Delays are in samples.</summary>
internal sealed class EchoProfile
{
    private const int Period = Preamble.Period;

    // The mean square width that the Hann window gives a single echo.
    private readonly double _windowSpread;
    private readonly List<(int Delay, float Share)> _echoes = [];

    /// <param name="power">One period of the impulse response's power, Hann-windowed, with the strongest echo in the middle.</param>
    public EchoProfile(Grid grid, ReadOnlySpan<float> power)
    {
        _windowSpread = grid.OccupancyGain * grid.OccupancyGain / 3;

        // Echoes are sought within 10 µs, and the noise is measured beyond. Noise passes 5 times its mean on one tap in 150, and
        // 13 times on one in 400,000. Nothing counts that is 38 dB below the peak.
        const int NoiseTaps = 96;
        int reach = grid.Size * 5 / 16;
        float noise = 0;
        for (int i = 0; i < NoiseTaps; i++)
        {
            noise += (power[i] + power[^(i + 1)]) / (2 * NoiseTaps);
        }

        for (int delay = -reach; delay <= reach; delay++)
        {
            float least = Math.Max(noise * (Math.Abs(delay) <= grid.WindowLead ? 5 : 13), 1.6e-4f * power[Period / 2]);
            if (power[(Period / 2) + delay] > least || delay == 0)
            {
                _echoes.Add((delay, Math.Max(1e-20f, power[(Period / 2) + delay] - noise)));
            }
        }

        float total = _echoes.Sum(echo => echo.Share);
        _echoes = _echoes.ConvertAll(echo => (echo.Delay, echo.Share / total));
    }

    public int Earliest => _echoes[0].Delay;

    public int Latest => _echoes[^1].Delay;

    public double RmsSpread
    {
        get
        {
            double mean = _echoes.Sum(echo => echo.Share * echo.Delay);
            return Math.Sqrt(Math.Max(0, _echoes.Sum(echo => echo.Share * Math.Pow(echo.Delay - mean, 2)) - _windowSpread));
        }
    }

    /// <summary>The delay on which to centre the clean part of a grid's prefix.</summary>
    /// <remarks>
    /// An echo causes interference in proportion to its power and to how far outside it lies. A slight quadratic term centres the
    /// echoes when they all fit.
    /// </remarks>
    public int BestTiming(Grid grid)
    {
        int best = 0;
        float least = float.MaxValue;
        for (int timing = Math.Max(Earliest, -grid.Prefix); timing <= Math.Min(Latest, grid.Prefix); timing++)
        {
            float cost = 0;
            foreach (var (delay, share) in _echoes)
            {
                int distance = Math.Abs(delay - timing);
                cost += share * (Math.Max(0, distance - grid.WindowLead) + (0.001f * distance * distance / grid.WindowLead));
            }

            if (cost < least)
            {
                least = cost;
                best = timing;
            }
        }

        return best;
    }

    /// <summary>The share of the power that lies outside the clean part of the prefix, beyond the window's own blur of a sample.</summary>
    public double ShareOutside(Grid grid, int timing) =>
        _echoes.Where(echo => Math.Abs(echo.Delay - timing) > grid.WindowLead + 1).Sum(echo => echo.Share);
}
