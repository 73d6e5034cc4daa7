using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Transmit;

/// <summary>Takes a batch of cells to the two <see cref="AntennaPorts"/>, and those to the antennas. The total power stays the same.</summary>
internal static class SpatialMapper
{
    /// <summary>Cells s₁ and s₂ of two symbols in a row go out as (s₁, s₂)/√2 and then (−s₂*, s₁*)/√2.</summary>
    public static void EncodeAlamouti(ReadOnlySpan<IqLanes> cells, Span<IqLanes> portA, Span<IqLanes> portB)
    {
        for (int subcarrier = 0; subcarrier < cells.Length; subcarrier++)
        {
            IqLanes own = cells[subcarrier] * AntennaPorts.HalfPower,
                partner = IqLanes.SwapPairs(own);
            portA[subcarrier] = IqLanes.Select(IqLanes.EvenLanes, own, new IqLanes(-own.Re, own.Im));
            portB[subcarrier] = IqLanes.Select(IqLanes.EvenLanes, partner, partner.Conjugate);
        }
    }

    /// <summary>Adds each cell times its beam to the ports. A second stream's cells follow the first's.</summary>
    public static void Precode(ReadOnlySpan<IqLanes> cells, ReadOnlySpan<Beam> beams, Span<IqLanes> portA, Span<IqLanes> portB)
    {
        for (int first = 0; first < cells.Length; first += portA.Length)
        {
            for (int subcarrier = 0; subcarrier < portA.Length; subcarrier++)
            {
                Beam beam = beams[first + subcarrier];
                portA[subcarrier] = portA[subcarrier].PlusProduct(cells[first + subcarrier], IqLanes.All(beam.PortA));
                portB[subcarrier] = portB[subcarrier].PlusProduct(cells[first + subcarrier], IqLanes.All(beam.PortB));
            }
        }
    }

    /// <summary>In place: ports A and B become (A + B)/√2 and c·(A − B)/√2.</summary>
    public static void ToAntennas(Span<IqLanes> first, Span<IqLanes> second, ReadOnlySpan<Iq> delays)
    {
        for (int subcarrier = 0; subcarrier < first.Length; subcarrier++)
        {
            IqLanes a = first[subcarrier] * AntennaPorts.HalfPower,
                b = second[subcarrier] * AntennaPorts.HalfPower;
            first[subcarrier] = a + b;
            second[subcarrier] = (a - b) * IqLanes.All(delays[subcarrier]);
        }
    }
}
