using System.Numerics.Tensors;
using RobustNtc.Codec;
using RobustNtc.Codec.Resampling;
using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using Fields = RobustNtc.Link.Framing.PreviewFields.Analogue;

namespace RobustNtc.Link.Schemes.Previews;

/// <summary>The preview for a channel that is not known: a thumbnail's DCT, sent unquantised. It has no cliff of its own.</summary>
/// <remarks>
/// Both ends take a coefficient's deviation to be σ = a·(f + 1)^−1.3, the spectrum of photographs, where f is its spatial frequency
/// and the header gives a. It gets the power cσ − 1/g, which is the least total error under linear MMSE at an SNR of g. The values
/// are then spread over the section, as the channel that they will be needed on is by then not the one that was planned for.
/// </remarks>
internal sealed class AnaloguePreview
{
    private const double SpectralSlope = 1.3;

    // g: the preview is for the SNRs at which the side information fails.
    private const double DesignSnr = 0.5;

    // The share of the values that go to brightness, and how many of a plane's coefficients its level is measured on.
    private const int LumaPercent = 60,
        MeasuredCoefficients = 800;

    // The deviation of a plane's mean among photographs, in the levels of the orthonormal colour transform.
    private static readonly double[] MeanDeviations = [70, 25, 12];

    private readonly Thumbnail _thumbnail;

    // A plane's coefficients from the lowest frequency, and (f + 1)^−1.3 of each.
    private readonly int[] _order;
    private readonly float[] _shape;

    public AnaloguePreview(int width, int height, int stripes)
    {
        Size = (width, height, stripes);
        _thumbnail = new Thumbnail(width, height, stripes);
        long across = _thumbnail.Width,
            down = _thumbnail.Height;

        // f² = (u²/W² + v²/H²)·W·H. This is W·H times that, in whole numbers, so that both ends sort alike.
        long Squared(int i) => (i % across * (i % across) * down * down) + (i / across * (i / across) * across * across);
        _order = [.. Enumerable.Range(0, _thumbnail.Pixels).OrderBy(Squared)];
        _shape = Array.ConvertAll(_order, i =>
            (float)Math.Pow(Math.Sqrt(Squared(i) / (double)_thumbnail.Pixels) + 1, -SpectralSlope)
        );
    }

    public (int Width, int Height, int Stripes) Size { get; }

    /// <param name="picture">The picture, or a smaller copy.</param>
    public (PreviewFields Fields, ICellSource Cells) Encode(Picture picture, Grid grid, int firstSymbol, int symbols)
    {
        float[] coefficients = _thumbnail.Analyse(picture);
        var fields = new Fields(symbols, MeasureLevel(coefficients, [0]), MeasureLevel(coefficients, [1, 2]), Gain: 0);
        ValueLayout layout = Lay(grid, firstSymbol, symbols);
        var values = new float[layout.Count];
        foreach (var (at, slot) in Allocate(fields, layout.Count).Index())
        {
            values[at] = slot.Gain * coefficients[slot.Coefficient];
        }

        new Spreading(values.Length).Spread(values);

        // Rounded down, so that the power stays within the budget.
        double gainDb = -10 * Math.Log10(layout.PowerOf(values) + 1e-30);
        fields = fields with { Gain = (int)Math.Clamp(2 * (gainDb + 24), 0, Fields.MaxGain) };
        return (fields, layout.Map(values, Scale(fields)));
    }

    public DecodedPreview Decode(Fields fields, CellStore cells, int firstSymbol)
    {
        var (slots, values, noise) = Read(fields, cells, firstSymbol);
        var coefficients = new float[Thumbnail.Planes * _thumbnail.Pixels];
        double errorInside = Enumerable.Range(0, Thumbnail.Planes).Sum(plane => VarianceInside(fields, plane));
        float[] excess = LocalExcess(slots, values, noise);
        foreach (var (at, slot) in slots.Index())
        {
            float weight = excess[at] * slot.Power / ((excess[at] * slot.Power) + noise[at]);
            coefficients[slot.Coefficient] = weight * values[at] / slot.Gain;
            errorInside -= slot.Power / (slot.Power + noise[at]) * slot.Sigma * slot.Sigma;
        }

        double errorOutside = Enumerable.Range(0, Thumbnail.Planes).Sum(plane => VarianceOutside(fields, plane));
        double mse = Math.Max(0, errorInside) / coefficients.Length;
        return new DecodedPreview(_thumbnail.Synthesise(coefficients), mse, mse + (errorOutside / coefficients.Length));
    }

    /// <summary>
    /// For each slot, how many times stronger than the assumed spectrum the coefficients around it arrived. A picture's edges favour
    /// some directions, which the spectrum does not know. Each neighbour counts by how well it shows through the noise.
    /// </summary>
    private float[] LocalExcess(Slot[] slots, float[] values, float[] noise)
    {
        // The assumed spectrum counts as this many clear neighbours. Both were tuned on CLIC, where they gain 0.2 dB at −5 dB.
        const int Radius = 3;
        const float PriorWeight = 2;
        var evidence = new (float Weight, float Excess)[Thumbnail.Planes * _thumbnail.Pixels];
        foreach (var (at, slot) in slots.Index())
        {
            float seen = slot.Power / (slot.Power + noise[at]);
            evidence[slot.Coefficient] = (seen * seen, ((values[at] * values[at]) - noise[at]) / slot.Power);
        }

        return Array.ConvertAll(slots, slot =>
        {
            var (v, u) = Math.DivRem(slot.Coefficient % _thumbnail.Pixels, _thumbnail.Width);
            float weights = PriorWeight,
                sum = PriorWeight;
            for (int down = -Math.Min(v, Radius); down <= Math.Min(_thumbnail.Height - 1 - v, Radius); down++)
            {
                for (int across = -Math.Min(u, Radius); across <= Math.Min(_thumbnail.Width - 1 - u, Radius); across++)
                {
                    var (weight, excess) = evidence[slot.Coefficient + (down * _thumbnail.Width) + across];
                    weights += weight;
                    sum += weight * excess;
                }
            }

            return u + v == 0 ? 1 : Math.Max(0.05f, sum / weights);
        });
    }

    private static ValueLayout Lay(Grid grid, int firstSymbol, int symbols) =>
        new(new Section(Loading.Flat(grid, 2), firstSymbol, symbols), Enumerable.Range(0, grid.Used / grid.Group));

    /// <summary>The header's gain counts half decibels from −24 dB.</summary>
    private static float Scale(Fields fields) => MathF.Pow(10, ((fields.Gain / 2f) - 24) / 20);

    /// <summary>a. The header's level counts thirds of an octave from 1/8, per root of the thumbnail's pixels.</summary>
    private double Level(Fields fields, int plane) =>
        Math.Pow(2, ((plane == 0 ? fields.Luma : fields.Chroma) / 3.0) - 3) * Math.Sqrt(_thumbnail.Pixels);

    /// <summary>The code of a² = Σ x²/w ÷ Σ w, where w is the spectrum's shape. With that a, the values take the planned power.</summary>
    private int MeasureLevel(float[] coefficients, int[] planes)
    {
        double power = 0;
        double planned = 1e-30;
        foreach (int plane in planes)
        {
            for (int rank = 1; rank < Math.Min(MeasuredCoefficients, _order.Length); rank++)
            {
                power += Math.Pow(coefficients[(plane * _order.Length) + _order[rank]], 2) / _shape[rank];
                planned += _shape[rank];
            }
        }

        double octaves = Math.Log2(power / planned / _thumbnail.Pixels) / 2;
        return (int)Math.Clamp(Math.Round(3 * (octaves + 3)), 0, Fields.MaxLevel);
    }

    private double Sigma(double level, int plane, int rank) =>
        rank == 0 ? MeanDeviations[plane] * Math.Sqrt(_thumbnail.Pixels) : level * _shape[rank];

    /// <summary>Σ σ² over a plane of the thumbnail.</summary>
    private double VarianceInside(Fields fields, int plane) =>
        Math.Pow(Sigma(level: 0, plane, rank: 0), 2)
        + (Math.Pow(Level(fields, plane), 2) * TensorPrimitives.SumOfSquares<float>(_shape.AsSpan(1)));

    /// <summary>Σ σ² over the picture's higher frequencies, as the integral of (π/2)·f·a²·f^−2.6 over a quarter of a ring.</summary>
    private double VarianceOutside(Fields fields, int plane)
    {
        const double Exponent = (2 * SpectralSlope) - 2;
        static double Beyond(double pixels) => Math.PI / 2 * Math.Pow(4 * pixels / Math.PI, -Exponent / 2) / Exponent;
        return Math.Pow(Level(fields, plane), 2) * (Beyond(_thumbnail.Pixels) - Beyond((double)Size.Width * Size.Height));
    }

    /// <summary>Which coefficient each of the section's first values is, and its power. Any further values are zero.</summary>
    private Slot[] Allocate(Fields fields, int count)
    {
        int luma = Math.Min(_order.Length, count * LumaPercent / 100);
        int chroma = Math.Min(_order.Length, (count - luma) / 2);
        var slots = new Slot[luma + (2 * chroma)];
        for (int plane = 0, at = 0; plane < Thumbnail.Planes; plane++)
        {
            double level = Level(fields, plane);
            for (int rank = 0; rank < (plane == 0 ? luma : chroma); rank++, at++)
            {
                slots[at] = new Slot((plane * _order.Length) + _order[rank], (float)Sigma(level, plane, rank), Power: 0);
            }
        }

        // Water-filling: solve Σ (cσ − 1/g) = count over those that the last c gave any power. Eight rounds settle it.
        double c = double.PositiveInfinity;
        for (int round = 0; round < 8; round++)
        {
            double numerator = count;
            double sigmas = 0;
            foreach (Slot slot in slots)
            {
                if (c * slot.Sigma * DesignSnr > 1)
                {
                    numerator += 1 / DesignSnr;
                    sigmas += slot.Sigma;
                }
            }

            c = numerator / sigmas;
        }

        return Array.ConvertAll(slots, slot => slot with { Power = (float)Math.Max(1e-6, (c * slot.Sigma) - (1 / DesignSnr)) });
    }

    private (Slot[] Slots, float[] Values, float[] Noise) Read(Fields fields, CellStore cells, int firstSymbol)
    {
        ValueLayout layout = Lay(cells.Grid, firstSymbol, fields.Symbols);
        Slot[] slots = Allocate(fields, layout.Count);
        float[] values = new float[layout.Count],
            noise = new float[layout.Count],
            powers = [.. slots.Select(slot => slot.Power), .. new float[layout.Count - slots.Length]];
        layout.Read(cells, Scale(fields), values, noise);
        new Spreading(layout.Count).Despread(values, noise, powers);
        return (slots, values, noise);
    }

    /// <summary>One value of the section.</summary>
    /// <param name="Coefficient">Its place among the thumbnail's coefficients.</param>
    private readonly record struct Slot(int Coefficient, float Sigma, float Power)
    {
        public float Gain => MathF.Sqrt(Power) / Sigma;
    }
}
