using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>
/// Estimates the channel at each boundary between batches, from a whole burst's pilots with their shared turn removed.
/// </summary>
/// <remarks>
/// Pilots are averaged over time under a triangle and then smoothed over frequency. The triangle's width comes from how fast the
/// pilots themselves change, so a still channel gets the whole burst and a moving one is followed.
/// </remarks>
internal sealed class ChannelEstimator
{
    private const int WidestBatches = 32;

    // The preamble and header are worth about this many batches of pilots.
    private const float AnchorWeight = 4;

    private readonly PilotTracker _tracker;
    private readonly DelayBasis _usedBasis;
    private readonly Spectrum _mean;
    private readonly Iq[] _coefficients;
    private readonly List<(Spectrum Used, Spectrum Pilots)> _nodes = [];
    private readonly int _used;
    private int _symbols;
    private bool _still;

    public ChannelEstimator(Grid grid, PilotTracker tracker, DelayBasis usedBasis)
    {
        _tracker = tracker;
        _usedBasis = usedBasis;
        _used = grid.Used;
        PilotBasis = Sounder.BasisFor(grid, grid.Pilots);
        _mean = new Spectrum(grid.Pilots.Length);
        _coefficients = new Iq[usedBasis.Count];
    }

    public DelayBasis PilotBasis { get; }

    /// <summary>The estimate's error over the noise power.</summary>
    public float Error { get; private set; }

    private int Batches => IqLanes.For(_symbols);

    /// <summary>The channel at the start of a batch, or at the end of the last.</summary>
    public (Spectrum Used, Spectrum Pilots) At(int boundary) => _nodes[_still ? 0 : boundary];

    /// <summary>
    /// The Doppler shift at which Jakes's model would lose its likeness to the start as fast as this channel did.
    /// </summary>
    public double TurnsPerBatch()
    {
        var start = At(0).Pilots;
        var likeness = 1.0;
        var node = 0;
        while (!_still && likeness > 0.7 && node < Batches)
        {
            Spectrum later = At(++node).Pilots;
            likeness =
                2 * Math.Sqrt(start.Correlate(later).Power) / (start.Correlate(start).Re + later.Correlate(later).Re + 1e-30);
        }

        return node == 0 ? 0 : Math.Sqrt(Math.Max(0, -Math.Log(Math.Max(0.01, likeness)))) / (Math.PI * node);
    }

    /// <summary>Aligns the tracker's rows in place, and estimates from them.</summary>
    public void Estimate(int symbols, float noise)
    {
        _symbols = symbols;
        for (int batch = 0; batch < Batches; batch++)
        {
            var (phase, slope) = _tracker.RampAt(batch, PilotTracker.PilotLanes);
            _tracker.Align(_tracker.Row(batch), phase, slope, _tracker.Row(batch));
        }

        int width = ChooseWidth(Motion(noise), noise);
        for (int node = 0; node <= (_still ? 0 : Batches); node++)
        {
            if (node == _nodes.Count)
            {
                _nodes.Add((new Spectrum(_used), new Spectrum(_mean.Length)));
            }

            Average(node, width);
            PilotBasis.Fit(_mean, _coefficients);
            _usedBasis.Evaluate(_coefficients, _nodes[node].Used);
            PilotBasis.Evaluate(_coefficients, _nodes[node].Pilots);
        }
    }

    /// <summary>κ, where pilots L batches apart differ by κL² in power beyond their noise.</summary>
    private float Motion(float noise)
    {
        int whole = _symbols / IqLanes.Count;
        if (whole < 3)
        {
            return whole == 0
                ? 0
                : Math.Max(0, Distance(_tracker.Anchor, _tracker.Row(whole - 1)) - (1.5f * noise)) / MathF.Pow(whole - 0.4f, 2);
        }

        var motion = 0f;
        var nearest = 0f;
        for (int lag = 1; lag < whole && lag <= WidestBatches; lag *= 2)
        {
            float distance = 0;
            for (int batch = lag; batch < whole; batch++)
            {
                distance += Distance(_tracker.Row(batch), _tracker.Row(batch - lag)) / (whole - lag);
            }

            float chance = 3 * nearest / MathF.Sqrt(_mean.Length * (whole - lag));
            (motion, nearest) =
                lag == 1 ? (0, distance) : (Math.Max(motion, (distance - nearest - chance) / ((lag * lag) - 1)), nearest);
        }

        return motion;
    }

    private float Distance(Spectrum a, Spectrum b)
    {
        Lanes sum = default;
        for (int v = 0; v < a.Vectors.Length; v++)
        {
            sum += (a.Vectors[v] - b.Vectors[v]).Power * _tracker.Trust[v];
        }

        return Vector512.Sum(sum) / a.Length;
    }

    /// <summary>
    /// The half-width in batches with the least lag error (at the burst's ends, and from curvature) plus noise.
    /// </summary>
    private int ChooseWidth(float motion, float noise)
    {
        _still = true;
        Error = PilotBasis.Leverage / ((_symbols / (float)IqLanes.Count) + AnchorWeight);
        var best = Batches;
        var least = (motion * Batches * Batches / 12) + (noise * Error);
        for (int width = 1; width <= Math.Min(Batches, WidestBatches); width *= 2)
        {
            float lag = motion * width * width,
                error = PilotBasis.Leverage * 0.67f / width;
            float risk = (lag / 18 * Math.Min(1, 1.5f * width / Batches)) + (lag * lag / 50) + (noise * error);
            if (risk < least)
            {
                best = width;
                least = risk;
                _still = false;
                Error = error;
            }
        }

        return best;
    }

    private void Average(int node, int width)
    {
        // The small floors give a pilot that has no sample inside the triangle its nearest ones.
        float slope = _still ? 0 : 1f / (width * IqLanes.Count),
            time = node * IqLanes.Count;
        Lanes total = Vector512.Create(Math.Max(1e-6f, AnchorWeight * (1 - (4 * slope * (time - (float)_tracker.AnchorTime)))));
        IqLanes[] mean = _mean.Vectors,
            anchor = _tracker.Anchor.Vectors;
        Array.Clear(mean);
        for (int batch = Math.Max(0, node - width - 1); batch < Math.Min(Batches, node + width); batch++)
        {
            Lanes times = PilotTracker.PilotLanes + Vector512.Create((float)batch * IqLanes.Count);
            Lanes weight =
                Vector512.Max(Lanes.One - (Vector512.Abs(times - Vector512.Create(time)) * slope), Vector512.Create(1e-3f))
                & Vector512.LessThan(times, Vector512.Create((float)_symbols));
            total += weight;
            IqLanes[] row = _tracker.Row(batch).Vectors;
            for (int v = 0; v < mean.Length; v++)
            {
                mean[v] = mean[v].PlusScaled(row[v] - anchor[v], weight);
            }
        }

        for (int v = 0; v < mean.Length; v++)
        {
            mean[v] = anchor[v].PlusScaled(mean[v], _tracker.Trust[v] / total);
        }
    }
}
