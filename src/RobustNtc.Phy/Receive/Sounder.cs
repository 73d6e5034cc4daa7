using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>Measures the channel on the preamble, decodes the header, and measures again with the header as pilots.</summary>
internal sealed class Sounder
{
    private readonly Grid _grid;
    private readonly Preamble _preamble;
    private readonly WindowReader _periods;
    private readonly SymbolReader _symbols;
    private readonly NoiseProfile _noise;
    private readonly DelayBasis _preambleBasis;
    private readonly LdpcDecoder _decoder = new();
    private readonly Spectrum _binsMeasured,
        _binsFitted,
        _measured,
        _fitted;
    private readonly Iq[] _equaliser,
        _fromHeader;
    private readonly IqLanes[] _received,
        _work;

    public Sounder(Grid grid, Preamble preamble, WindowReader periods, SymbolReader symbols, NoiseProfile noise)
    {
        _grid = grid;
        _preamble = preamble;
        _periods = periods;
        _symbols = symbols;
        _noise = noise;
        Basis = BasisFor(grid, Enumerable.Range(0, grid.Used));
        _preambleBasis =
            grid.Size == Preamble.Period
                ? Basis
                : new DelayBasis([.. preamble.Bins.Select(bin => bin / (double)Preamble.Period)], Reach(grid));
        _binsMeasured = new(preamble.Bins.Length);
        _binsFitted = new(preamble.Bins.Length);
        _measured = new(grid.Used);
        _fitted = new(grid.Used);
        Channel = new(grid.Used);
        Coefficients = new Iq[Basis.Count];
        _fromHeader = new Iq[Basis.Count];
        _received = new IqLanes[grid.Used];
        _work = new IqLanes[grid.Used];

        // Undoes each bin's value and the window's lead, and brings its level to a subcarrier's.
        float level = MathF.Sqrt((float)grid.OccupancyGain * preamble.Bins.Length / Preamble.Period);
        _equaliser =
        [
            .. preamble.Bins.Select(bin =>
                Preamble.Value(bin).Conjugate * Iq.Phasor(2 * Math.PI * bin * grid.WindowLead / Preamble.Period) * level
            ),
        ];
    }

    /// <summary>The basis on the used subcarriers.</summary>
    public DelayBasis Basis { get; }

    /// <summary>The channel at the header, in any basis from <see cref="BasisFor"/>.</summary>
    public Iq[] Coefficients { get; }

    /// <summary>The same on the used subcarriers.</summary>
    public Spectrum Channel { get; }

    public static DelayBasis BasisFor(Grid grid, IEnumerable<int> subcarriers) =>
        new([.. subcarriers.Select(subcarrier => grid.Bin(subcarrier) / (double)grid.Size)], Reach(grid));

    /// <summary>Returns the header, or null; the channel and <paramref name="noise"/> are measured either way.</summary>
    /// <param name="burst">Its carrier offset is sharpened.</param>
    public BurstHeader? Sound(ref BurstLock burst, Span<float> noise)
    {
        MeasurePreamble(burst);
        _noise.Estimate(noise);
        _symbols.Read(burst.Start + Preamble.Samples, _grid.HeaderSymbols, 0, burst.Tuning, _received);
        for (int i = 0; i < _work.Length; i++)
        {
            _work[i] = _received[i].TimesConjugate(IqLanes.All(Channel[i])) * (1 / noise[i]);
        }

        if (BurstHeader.Decode(_grid, _work, _decoder) is not { } header)
        {
            return null;
        }

        header.Map(_grid, _work);
        MeasureHeader();
        _noise.Estimate(noise);

        // The turn between the two estimates, 1,000 samples apart, is the carrier offset that was left.
        float turn = _fitted.Correlate(Channel).Angle;
        long middle =
            burst.Start
            + Preamble.Samples
            + (((_grid.HeaderSymbols * _grid.SymbolSamples) + _grid.Prefix) / 2)
            - _grid.WindowLead;
        double extra = turn / (double)(middle - (burst.Start + (2 * Preamble.Period) - _grid.WindowLead)),
            ahead = extra * (middle - burst.Tuning.Origin);
        for (int i = 0; i < Coefficients.Length; i++)
        {
            Coefficients[i] = ((Coefficients[i] * Iq.Phasor(turn)) + _fromHeader[i]) * Iq.Phasor(-ahead) * 0.5f;
        }

        Basis.Evaluate(Coefficients, Channel);
        burst = burst with { Tuning = burst.Tuning with { RadiansPerSample = burst.Tuning.RadiansPerSample + extra } };
        return header;
    }

    private static double Reach(Grid grid) => Math.Min(0.8 * grid.Prefix, grid.Size / 8.0);

    private void MeasurePreamble(BurstLock burst)
    {
        Span<IqLanes> bins = _periods.Read(burst.Start + Preamble.Period - _grid.WindowLead, Preamble.Period, 2, burst.Tuning);
        for (int i = 0; i < _equaliser.Length; i++)
        {
            ref IqLanes pair = ref bins[Preamble.Fft.Slot(_preamble.Bins[i])];
            _binsMeasured[i] = (pair[0] + pair[1]) * _equaliser[i] * 0.5f;
        }

        _preambleBasis.FitRobustly(_binsMeasured, Coefficients, _binsFitted);
        Basis.Evaluate(Coefficients, Channel);
        _noise.Clear();
        float unbias = 1 / (1 - (_preambleBasis.Leverage / 2));
        for (int i = 0; i < _equaliser.Length; i++)
        {
            int bin = _preamble.Bins[i],
                nearest = (Math.Abs(bin) + (_preamble.BinsPerSubcarrier / 2)) / _preamble.BinsPerSubcarrier;
            int subcarrier = (_grid.Used / 2) + (bin < 0 ? -nearest : nearest - 1);
            ref IqLanes pair = ref bins[Preamble.Fft.Slot(bin)];
            _noise.Add(subcarrier, ((pair[0] * _equaliser[i]) - _binsFitted[i]).Power * unbias);
            _noise.Add(subcarrier, ((pair[1] * _equaliser[i]) - _binsFitted[i]).Power * unbias);
        }
    }

    private void MeasureHeader()
    {
        for (int i = 0; i < _work.Length; i++)
        {
            _work[i] = _received[i].TimesConjugate(_work[i]);
            _measured[i] = _work[i].Sum() * (1f / _grid.HeaderSymbols);
        }

        Basis.FitRobustly(_measured, _fromHeader, _fitted);
        float unbias = 1 / (1 - (Basis.Leverage / _grid.HeaderSymbols));
        for (int i = 0; i < _work.Length; i++)
        {
            for (int symbol = 0; symbol < _grid.HeaderSymbols; symbol++)
            {
                _noise.Add(i, (_work[i][symbol] - _fitted[i]).Power * unbias);
            }
        }
    }
}
