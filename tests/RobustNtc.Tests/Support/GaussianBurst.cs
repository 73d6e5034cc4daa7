using MathNet.Numerics.Distributions;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Tests.Support;

/// <summary>A burst of unquantised Gaussian values of unit power, and how well a receiver gave them back.</summary>
internal sealed class GaussianBurst
{
    private readonly ValueLayout _layout;
    private readonly float[] _values;

    public GaussianBurst(BurstShape shape, int symbols, Precoder precoder = null)
    {
        var random = new Random(1);
        Grid grid = shape.Grid;
        _layout = new ValueLayout(new Section(Loading.Flat(grid, 2), 0, symbols), Enumerable.Range(0, grid.Used / grid.Group));
        _values = [.. Enumerable.Range(0, _layout.Count).Select(_ => (float)Normal.Sample(random, 0, 1))];
        Samples = AntennaLink.Modulate(Signals.Header(shape, symbols) with { Precoder = precoder }, _layout.Map(_values, 1));
    }

    public Iq[] Samples { get; }

    /// <returns>
    /// The nats that each cell carried for a decoder that believes the receiver's variances (the generalised mutual information),
    /// which is ln(1 + SNR) if they are true; and the mean squared error over the variance claimed, which is then 1.
    /// </returns>
    public (double Nats, double ErrorOverClaim) Score(ReceivedBurst burst)
    {
        float[] values = new float[_values.Length],
            variances = new float[_values.Length];
        _layout.Read(burst.Cells, 1, values, variances);
        double nats = 0,
            ratios = 0,
            claims = 0;
        for (int i = 0; i < values.Length; i++)
        {
            double posterior = variances[i] / (1.0 + variances[i]),
                miss = (values[i] / (1.0 + variances[i])) - _values[i];
            nats += (_values[i] * _values[i]) - (miss * miss / posterior) - Math.Log(posterior);
            if (variances[i] < 1e6)
            {
                ratios += Math.Pow(values[i] - _values[i], 2) / variances[i];
                claims++;
            }
        }

        return (nats / values.Length, ratios / claims);
    }
}
