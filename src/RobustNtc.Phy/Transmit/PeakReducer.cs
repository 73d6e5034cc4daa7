using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Transmit;

/// <summary>Holds the envelope of OFDM symbols under <see cref="Modulator.Ceiling"/>, as seen four times oversampled.</summary>
/// <remarks>
/// It clips and filters (Armstrong, 2002), but on one of the four sampling phases at a time, so that each step takes two FFTs of the
/// symbol's own size. The error goes only onto the used bins, so the spectrum stays as it was and no receiver needs to know.
/// </remarks>
internal sealed class PeakReducer
{
    private const int Phases = 4,
        Steps = 8;

    // Each step removes this multiple of what it clips, from the first to the last. A later one has less to do, and may be bolder.
    private const float FirstWeight = 1,
        LastWeight = 1.8f;

    // For Gaussian symbols whose mean power is to end so far below full scale: how far below it they start, and the power of the
    // distortion over that of the signal. All are in decibels, and PeakReducerTests measures them.
    private static readonly (double Backoff, double Drive, double Distortion)[] Curve =
    [
        (2.9, -1, -9.7),
        (3.12, 0, -10.6),
        (3.41, 1, -11.7),
        (3.77, 2, -13.1),
        (4.22, 3, -14.8),
        (4.77, 4, -16.9),
        (5.44, 5, -19.7),
        (6.21, 6, -23.2),
        (7.09, 7, -27.8),
        (8.03, 8, -33.5),
        (9.01, 9, -40.9),
        (10, 10, -50.3),
        (12, 12, -80),
    ];

    private readonly LaneFft _fft;
    private readonly Aligned<IqLanes> _time;
    private readonly int[] _slots;

    // For each phase and bin: the turn that moves a symbol on by so many quarters of a sample.
    private readonly Iq[][] _turns;

    /// <param name="bins">Those of the FFT that the cells lie on.</param>
    public PeakReducer(int size, int[] bins)
    {
        _fft = new LaneFft(size);
        _time = new(size);
        _slots = Array.ConvertAll(bins, _fft.Slot);
        _turns = Array.ConvertAll([0, 2, 1, 3], quarters =>
            Array.ConvertAll(bins, bin => Iq.Phasor(2 * Math.PI * bin * quarters / (Phases * size)))
        );
    }

    /// <summary>From this back-off on, a peak at full scale is so rare that nothing need be done.</summary>
    public static double NeedlessDb => Curve[^1].Backoff;

    /// <summary>The power of the distortion over that of the signal, at one antenna's back-off.</summary>
    public static double Distortion(double backoffDb) =>
        backoffDb >= NeedlessDb ? 0 : Math.Pow(10, At(backoffDb).Distortion / 10);

    /// <summary>How much stronger the cells must start, to make up for the power that is clipped.</summary>
    public static float Gain(double backoffDb) => (float)Math.Pow(10, (backoffDb - At(backoffDb).Drive) / 20);

    /// <summary>Changes sixteen symbols in place.</summary>
    /// <param name="scale">A sample is this times the sum of the cells' tones.</param>
    /// <param name="gain">Is applied to the cells first.</param>
    public void Reduce(Span<IqLanes> cells, float scale, float gain)
    {
        foreach (ref IqLanes cell in cells)
        {
            cell *= gain;
        }

        var limit = Vector512.Create(Modulator.Ceiling / scale);
        Span<IqLanes> time = _time.Span;
        for (int step = 0; step < Steps; step++)
        {
            Iq[] turns = _turns[step % Phases];
            Synthesise(cells, turns);
            foreach (ref IqLanes sample in time)
            {
                sample *= Lanes.One - (limit / Vector512.MaxNative(limit, Vector512.Sqrt(sample.Power)));
            }

            _fft.Forward(time);
            float weight = -float.Lerp(FirstWeight, LastWeight, step / (Steps - 1f)) / time.Length;
            for (int i = 0; i < cells.Length; i++)
            {
                cells[i] = cells[i]
                    .PlusProduct(time[_slots[i]], IqLanes.All(new Iq(weight * turns[i].Re, -weight * turns[i].Im)));
            }
        }

        // What still stands out is brought down with its whole symbol, by a small fraction.
        Lanes peak = limit * limit;
        foreach (Iq[] turns in _turns)
        {
            Synthesise(cells, turns);
            foreach (ref IqLanes sample in time)
            {
                peak = Vector512.MaxNative(peak, sample.Power);
            }
        }

        Lanes shrink = limit / Vector512.Sqrt(peak);
        foreach (ref IqLanes cell in cells)
        {
            cell *= shrink;
        }
    }

    private static (double Drive, double Distortion) At(double backoffDb)
    {
        int upper = Math.Clamp(
            Array.FindIndex(Curve, point => point.Backoff >= Math.Min(backoffDb, NeedlessDb)),
            1,
            Curve.Length - 1
        );
        var (low, high) = (Curve[upper - 1], Curve[upper]);
        double share = (backoffDb - low.Backoff) / (high.Backoff - low.Backoff);
        return (double.Lerp(low.Drive, high.Drive, share), double.Lerp(low.Distortion, high.Distortion, share));
    }

    private void Synthesise(ReadOnlySpan<IqLanes> cells, Iq[] turns)
    {
        Span<IqLanes> time = _time.Span;
        time.Clear();
        for (int i = 0; i < cells.Length; i++)
        {
            time[_slots[i]] = cells[i] * IqLanes.All(turns[i]);
        }

        _fft.Inverse(time);
    }
}
