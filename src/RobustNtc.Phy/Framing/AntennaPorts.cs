namespace RobustNtc.Phy.Framing;

/// <summary>The two antenna ports of a transmitter with two antennas: port A is (1, c)/√2 on them, and port B is (1, −c)/√2.</summary>
/// <remarks>
/// c delays the second antenna cyclically (cyclic delay diversity). So each port has half its power on each antenna, and no
/// direction gets a null across the whole band. Port A alone carries the preamble and the header, which any receiver can then read.
/// </remarks>
internal static class AntennaPorts
{
    public const float HalfPower = 0.70710678f;

    /// <summary>In samples: 260 ns on the widest grid, and on any grid over a whole turn of phase across the band.</summary>
    public static int CyclicDelay(Grid grid) => grid.Size == 512 ? 4 : 2;

    /// <summary>c on each subcarrier.</summary>
    public static Iq[] Phasors(Grid grid) =>
        [
            .. Enumerable
                .Range(0, grid.Base.Used)
                .Select(k => Iq.Phasor(-2 * Math.PI * grid.Bin(k) * CyclicDelay(grid) / grid.Size)),
        ];
}
