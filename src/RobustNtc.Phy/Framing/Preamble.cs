using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Framing;

/// <summary>One period of the preamble: a fixed QPSK spectrum at flat power. A burst begins with two or more.</summary>
/// <remarks>A period is 512 samples on every grid, so detection is as sensitive on a slow radio as on a fast one.</remarks>
internal sealed class Preamble
{
    public const int Period = 512;

    public Preamble(Grid grid)
    {
        BinsPerSubcarrier = Period / grid.Size;
        int edge = grid.Used / 2 * BinsPerSubcarrier;
        Bins = [.. Enumerable.Range(-edge, (2 * edge) + 1).Where(bin => Math.Abs(bin) >= BinsPerSubcarrier)];
    }

    public static LaneFft Fft { get; } = new(Period);

    public int BinsPerSubcarrier { get; }

    /// <summary>The bins of a 512-point FFT that it fills, rising: the band of the grid's used subcarriers.</summary>
    public int[] Bins { get; }

    /// <summary>A bin's value, of unit power.</summary>
    public static Iq Value(int bin) => Qpsk.Point(Whitening.Word(Whitening.Preamble, bin));

    /// <summary>One period, at unit power.</summary>
    /// <param name="change">May alter the values of the bins first. They are the same in every lane.</param>
    public Iq[] Waveform(Action<IqLanes[]>? change = null)
    {
        IqLanes[] values = Array.ConvertAll(Bins, bin => IqLanes.All(Value(bin) * (1 / MathF.Sqrt(Bins.Length))));
        change?.Invoke(values);
        var lanes = new IqLanes[Period];
        foreach (var (bin, value) in Bins.Zip(values))
        {
            lanes[Fft.Slot(bin)] = value;
        }

        Fft.Inverse(lanes);
        return [.. lanes.Select(sample => sample[0])];
    }
}
