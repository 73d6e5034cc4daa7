using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Sampling;

/// <summary>What a reader's windows hold, which tells how its own signal can be told from another station's.</summary>
internal enum WindowContent
{
    /// <summary>Periods of a preamble, whose spectrum is flat. The level and the carrier may not be known yet.</summary>
    Preamble,

    /// <summary>OFDM symbols, tuned and at unit power. The sender may have put most of that on a few subcarriers.</summary>
    Symbols,
}

/// <summary>A cheap test of windows' spectra for another station, so that a clean signal never pays for the <see cref="Exciser"/>.</summary>
internal sealed class InterferenceScreen
{
    /// <summary>A symbol with this many times the signal's power may hold another station.</summary>
    public const float LoudSymbol = 1.3f;

    // Bit reversal puts the bins of one sixteenth of the spectrum in every sixteenth slot.
    private const int Groups = 16;

    // A spectrum has a peak if half of those parts are this far below the strongest.
    private const float PreamblePeak = 8,
        SymbolPeak = 4;

    // A quarter of the guard band is occupied at this power over the used bins': in one window, and in the mean of all.
    private const float GuardInOne = 6,
        GuardInAll = 1.6f;

    private readonly WindowContent _content;
    private readonly int[][] _guardQuarters;

    /// <param name="edge">The highest bin of the signal.</param>
    public InterferenceScreen(LaneFft fft, int edge, WindowContent content)
    {
        _content = content;
        int[] guard = [.. Enumerable.Range(edge + 1, fft.Size - (2 * edge) - 1).Select(fft.Slot)];
        _guardQuarters = [.. guard.Chunk((guard.Length + 3) / 4)];
    }

    /// <summary>The power of the sender's symbols. It is under 1 if a station in the preamble took a share of that.</summary>
    public float SignalPower { get; set; } = 1;

    /// <summary>Each window's power in the bins outside the signal, where a symbol within its prefix has none.</summary>
    public Lanes GuardEnergy(ReadOnlySpan<IqLanes> spectra)
    {
        Lanes energy = default;
        foreach (int[] quarter in _guardQuarters)
        {
            energy += Energy(spectra, quarter);
        }

        return energy;
    }

    public bool Suspects(ReadOnlySpan<IqLanes> spectra)
    {
        Span<Lanes> groups = stackalloc Lanes[Groups];
        for (int slot = 0; slot < spectra.Length; slot++)
        {
            groups[slot % Groups] += spectra[slot].Power;
        }

        Lanes total = default,
            strongest = default,
            farBelow = default;
        foreach (Lanes group in groups)
        {
            total += group;
            strongest = Vector512.MaxNative(strongest, group);
        }

        float peak = _content == WindowContent.Preamble ? PreamblePeak : SymbolPeak;
        foreach (Lanes group in groups)
        {
            farBelow += Vector512.LessThan(group * peak, strongest) & Lanes.One;
        }

        Lanes hasPeak = Vector512.GreaterThanOrEqual(farBelow, Vector512.Create(Groups / 2f));
        if (_content == WindowContent.Preamble)
        {
            return hasPeak.ExtractMostSignificantBits() != 0;
        }

        return Vector512.GreaterThanAny(total & hasPeak, Vector512.Create(LoudSymbol * SignalPower * spectra.Length))
            || GuardIsOccupied(spectra, total);
    }

    /// <summary>Whether a part of the guard band has more power than the symbols' own subcarriers.</summary>
    public bool GuardIsOccupied(ReadOnlySpan<IqLanes> spectra)
    {
        Lanes total = default;
        foreach (IqLanes bin in spectra)
        {
            total += bin.Power;
        }

        return GuardIsOccupied(spectra, total);
    }

    private static Lanes Energy(ReadOnlySpan<IqLanes> spectra, int[] slots)
    {
        Lanes energy = default;
        foreach (int slot in slots)
        {
            energy += spectra[slot].Power;
        }

        return energy;
    }

    private bool GuardIsOccupied(ReadOnlySpan<IqLanes> spectra, Lanes total)
    {
        Lanes usedPower = (total - GuardEnergy(spectra)) / spectra.Length;
        foreach (int[] quarter in _guardQuarters)
        {
            Lanes power = Energy(spectra, quarter) / quarter.Length;
            if (
                Vector512.GreaterThanAny(power, usedPower * GuardInOne)
                || Vector512.Sum(power) > GuardInAll * Vector512.Sum(usedPower)
            )
            {
                return true;
            }
        }

        return false;
    }
}
