using System.Numerics;
using RobustNtc.Phy.Bits;

namespace RobustNtc.Phy.Framing;

/// <summary>What one stream of one subcarrier is multiplied by on each antenna port.</summary>
internal readonly record struct Beam(Iq PortA, Iq PortB);

/// <summary>A pair of orthogonal beams for each subcarrier, as the header carries them.</summary>
/// <remarks>
/// Up to its phase, a unit vector v on two antennas is a point n of the Poincaré sphere: v·vᴴ = (I + n·σ)/2, with Pauli's matrices σ.
/// The beam orthogonal to it is −n. The header names one of 64 points at each of 37 evenly spaced knots across the band, and the
/// subcarriers between take the chord's points, brought back to the sphere.
/// </remarks>
internal sealed class Precoder
{
    private const int Knots = 37,
        BitsPerKnot = 6;

    // A spherical Fibonacci lattice. On average its nearest point leaves 0.8% of a beam's power in the other beam.
    private static readonly Vector3[] Codebook =
    [
        .. from i in Enumerable.Range(0, 1 << BitsPerKnot)
        let z = 1 - (((2 * i) + 1.0) / (1 << BitsPerKnot))
        let azimuth = i * Math.PI * (3 - Math.Sqrt(5))
        let radius = Math.Sqrt(1 - (z * z))
        select new Vector3((float)(radius * Math.Cos(azimuth)), (float)(radius * Math.Sin(azimuth)), (float)z),
    ];

    /// <param name="packed">As <see cref="PackedBits"/> allocates them.</param>
    public Precoder(byte[] packed) => Packed = packed;

    /// <summary>The knots' indices, from the lowest frequency.</summary>
    public byte[] Packed { get; }

    /// <summary>The precoder whose first beam best follows some directions.</summary>
    /// <param name="wanted">For each subcarrier. A longer vector counts for more.</param>
    public static Precoder Nearest(ReadOnlySpan<Vector3> wanted)
    {
        var sums = new Vector3[Knots];
        for (int subcarrier = 0; subcarrier < wanted.Length; subcarrier++)
        {
            // The duals of the triangular basis functions, 3t − 1, make a least-squares fit of each chord.
            var (knot, t) = Locate(subcarrier, wanted.Length);
            sums[knot] += wanted[subcarrier] * (2 - (3 * t));
            sums[knot + 1] += wanted[subcarrier] * ((3 * t) - 1);
        }

        byte[] packed = PackedBits.Allocate(Knots * BitsPerKnot);
        var writer = new PackedBits.Writer(packed);
        foreach (Vector3 sum in sums)
        {
            writer.Put((uint)Enumerable.Range(0, Codebook.Length).MaxBy(i => Vector3.Dot(Codebook[i], sum)), BitsPerKnot);
        }

        return new Precoder(packed);
    }

    /// <summary>The first beam's point n on each of so many subcarriers.</summary>
    public Vector3[] Directions(int subcarriers)
    {
        var directions = new Vector3[subcarriers];
        for (int subcarrier = 0; subcarrier < subcarriers; subcarrier++)
        {
            var (knot, t) = Locate(subcarrier, subcarriers);
            directions[subcarrier] = Vector3.Normalize(Vector3.Lerp(Point(knot), Point(knot + 1), t));
        }

        return directions;
    }

    /// <summary>The beam of each of a grid's subcarriers. Two streams have half the power each.</summary>
    public Beam[] Beams(Grid grid)
    {
        Iq[] delays = AntennaPorts.Phasors(grid);
        Vector3[] directions = Directions(delays.Length);
        float scale = AntennaPorts.HalfPower / MathF.Sqrt(grid.Streams);
        var beams = new Beam[grid.Used];
        for (int k = 0; k < beams.Length; k++)
        {
            var (stream, subcarrier) = Math.DivRem(k, delays.Length);
            Vector3 n = directions[subcarrier];
            float z = Math.Clamp(n.Z, -1, 1);
            var cos = new Iq(MathF.Sqrt((1 + z) / 2), 0);
            Iq sin = Iq.Phasor(Math.Atan2(n.Y, n.X)) * MathF.Sqrt((1 - z) / 2);
            Iq first = stream == 0 ? cos : sin.Conjugate * -1,
                second = (stream == 0 ? sin : cos) * delays[subcarrier].Conjugate;
            beams[k] = new Beam((first + second) * scale, (first - second) * scale);
        }

        return beams;
    }

    /// <summary>The knot below a subcarrier, and how far towards the next it lies, from 0 to 1.</summary>
    private static (int Knot, float Fraction) Locate(int subcarrier, int subcarriers)
    {
        var (knot, rest) = Math.DivRem(((2 * subcarrier) + 1) * (Knots - 1), 2 * subcarriers);
        return (knot, rest / (2f * subcarriers));
    }

    private Vector3 Point(int knot) => Codebook[(int)PackedBits.Peek(Packed, knot * BitsPerKnot) & (Codebook.Length - 1)];
}
