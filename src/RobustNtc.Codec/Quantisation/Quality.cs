namespace RobustNtc.Codec.Quantisation;

/// <summary>
/// The quality setting, from 0 to 100 in tenths. Latents are multiplied by gain = 2^((quality − 65)/20) before bits are
/// allocated.
/// </summary>
internal readonly record struct Quality(int Tenths)
{
    public const int MaxTenths = 1000;
    public const int UnitTenths = 650;

    // Built by multiplication alone, which every processor rounds alike; Math.Pow is not bound to.
    private static readonly double[] Gains = BuildGains();

    public double Gain => Gains[Tenths];

    public double Value => Tenths / 10.0;

    public static Quality From(double value) => new((int)Math.Round(10 * value));

    private static double[] BuildGains()
    {
        // 2^(1/200): a tenth of a point.
        const double Step = 1.0034717485095028;
        var gains = new double[MaxTenths + 1];
        gains[UnitTenths] = 1;
        for (int i = UnitTenths + 1; i <= MaxTenths; i++)
        {
            gains[i] = gains[i - 1] * Step;
        }

        for (int i = UnitTenths - 1; i >= 0; i--)
        {
            gains[i] = gains[i + 1] / Step;
        }

        return gains;
    }
}
