using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Sampling;

/// <summary>Where a run of OFDM symbols lies in the stream.</summary>
/// <param name="Start">The first symbol's first sample, for an echo of zero delay.</param>
/// <param name="WindowShift">
/// Moves the FFT windows later by so many samples, after late echoes or a drifting clock. The phase ramp that this causes is
/// taken out of the cells, so that they show no step.
/// </param>
internal readonly record struct SymbolRun(Grid Grid, long Start, int Symbols, int WindowShift)
{
    /// <summary>One past the last sample that reading it uses.</summary>
    public long End => Start + (Symbols * Grid.SymbolSamples) - Grid.WindowLead + WindowShift;
}

/// <summary>OFDM demodulation of up to 16 symbols: drops each prefix, takes the FFT and picks out the used subcarriers.</summary>
internal sealed class SymbolReader
{
    // 60 dB above the signal, which arrives at unit power. It keeps the fourth power of a wild sample finite.
    private const float LargestValue = 1e3f;

    private readonly LaneFft _fft;
    private readonly WindowReader _windows;
    private readonly NotchLeakage _leakage;
    private readonly int[] _slots,
        _bins;
    private readonly Iq[] _rootsOfUnity;

    public SymbolReader(Grid grid, SampleHistory history, FrontEnd frontEnd)
    {
        _fft = new LaneFft(grid.Size);
        _leakage = new NotchLeakage(grid);
        _windows = new WindowReader(history, frontEnd, _fft, edge: grid.Used / 2, WindowContent.Symbols);
        _bins = [.. Enumerable.Range(0, grid.Used).Select(grid.Bin)];
        _slots = Array.ConvertAll(_bins, _fft.Slot);
        _rootsOfUnity = [.. Enumerable.Range(0, grid.Size).Select(i => Iq.Phasor(2 * Math.PI * i / grid.Size))];
    }

    /// <summary>Whether another station has been filtered out since <see cref="Reset"/>.</summary>
    public bool HasExcised { get; private set; }

    /// <summary>The variance of a cell, as far as it is known.</summary>
    public float Noise { get; set; }

    /// <inheritdoc cref="NotchLeakage.Measure" path="/summary"/>
    public Lanes[]? ExcisionNoise() => _leakage.Measure(_windows, _fft, Noise);

    /// <summary>Starts a burst.</summary>
    /// <inheritdoc cref="Exciser.Reset" path="/param"/>
    public void Reset(bool provedInBand)
    {
        HasExcised = false;
        _windows.Exciser.Reset(provedInBand);
    }

    /// <summary>Takes note of the burst's channel, once the header has shown it.</summary>
    /// <param name="response">On each subcarrier, in lane 0.</param>
    /// <param name="floor">The noise of a subcarrier with no station on it.</param>
    /// <param name="noise">That of each.</param>
    public void Expect(ReadOnlySpan<IqLanes> response, float floor, ReadOnlySpan<float> noise)
    {
        Span<float> powers = stackalloc float[response.Length];
        for (int subcarrier = 0; subcarrier < powers.Length; subcarrier++)
        {
            powers[subcarrier] = response[subcarrier][0].Power + floor;
        }

        Noise = floor;
        _windows.Exciser.Expect(powers, noise);
    }

    /// <param name="cells">One vector per used subcarrier. Spare lanes become zero.</param>
    public void Read(SymbolRun run, Tuning tuning, Span<IqLanes> cells)
    {
        int lead = run.Grid.WindowLead - run.WindowShift;
        Span<IqLanes> bins = _windows.Read(
            run.Start + run.Grid.Prefix - lead,
            run.Grid.SymbolSamples,
            run.Symbols,
            tuning,
            run.Grid
        );
        HasExcised |= _windows.HasExcised;
        Lanes limit = Vector512.Create(LargestValue);
        for (int i = 0; i < cells.Length; i++)
        {
            IqLanes cell = bins[_slots[i]] * IqLanes.All(_rootsOfUnity[(_bins[i] * lead) & (_rootsOfUnity.Length - 1)]);
            cells[i] = new IqLanes(Vector512.ClampNative(cell.Re, -limit, limit), Vector512.ClampNative(cell.Im, -limit, limit));
        }
    }
}
