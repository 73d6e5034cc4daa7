using System.Runtime.Intrinsics;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using BitOperations = System.Numerics.BitOperations;

namespace RobustNtc.Codec.Complete;

/// <summary>Corrections to the hyperprior where it is far too low, as it may be on a pattern that it never saw.</summary>
/// <remarks>
/// No scheme sends a latent that the prior calls small, so without these such a pattern would be lost at any quality. Each gives
/// the least σ level for one group of channels in one square of 32×32 pixels. They are written as 7-bit-encoded numbers: their
/// count, and for each its distance from the last in (square, group) order, followed by a byte for the level.
/// </remarks>
internal sealed class SigmaFloors(List<(int Index, byte Level)> floors)
{
    private const int Groups = LappedShape.AllLatents / LatentMap.Group;

    // A latent is an outlier by as much as it lies beyond 6σ + 1. A floor costs 16 bits, and is worth that where a group's
    // outliers have this much energy.
    private const float Sigmas = 6,
        LeastEnergy = 100;

    // The 64 latents of a group and square cannot have that energy unless one is this large.
    private const float LeastPeak = 2.25f;

    public static SigmaFloors Find(Plane y, PriorPlanes prior)
    {
        List<(int, byte)> floors = [];
        Tiles.For(
            y.Positions / 4,
            (first, count) =>
            {
                Span<float> energies = stackalloc float[Groups],
                    peaks = stackalloc float[Groups];
                for (int square = first; square < first + count; square++)
                {
                    energies.Clear();
                    peaks.Clear();
                    for (int corner = 0; corner < 4; corner++)
                    {
                        AddOutliers(y, prior, y.Child(square, corner), energies, peaks);
                    }

                    for (int group = 0; group < Groups; group++)
                    {
                        if (energies[group] > LeastEnergy)
                        {
                            int found = Array.BinarySearch(prior.Sigmas, peaks[group] / 4);
                            lock (floors)
                            {
                                floors.Add(
                                    ((square * Groups) + group, (byte)Math.Min(SigmaLevels.Count - 1, found < 0 ? ~found : found))
                                );
                            }
                        }
                    }
                }
            },
            Tiles.Positions / 4
        );
        floors.Sort();
        return new SigmaFloors(floors);
    }

    /// <summary>Any that lies outside the picture is passed over.</summary>
    /// <exception cref="EndOfStreamException">They are cut short.</exception>
    /// <exception cref="FormatException">A number is damaged.</exception>
    public static SigmaFloors Read(BinaryReader reader, int squares)
    {
        List<(int, byte)> floors = [];
        long index = -1;
        for (int left = reader.Read7BitEncodedInt(); left > 0; left--)
        {
            index += 1L + (uint)reader.Read7BitEncodedInt();
            byte level = Math.Min((byte)(SigmaLevels.Count - 1), reader.ReadByte());
            if (index < squares * Groups)
            {
                floors.Add(((int)index, level));
            }
        }

        return new SigmaFloors(floors);
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write7BitEncodedInt(floors.Count);
        int last = -1;
        foreach (var (index, level) in floors)
        {
            writer.Write7BitEncodedInt(index - last - 1);
            writer.Write(level);
            last = index;
        }
    }

    public void Apply(PriorPlanes prior)
    {
        foreach (var (index, level) in floors)
        {
            var (square, group) = Math.DivRem(index, Groups);
            for (int corner = 0; corner < 4; corner++)
            {
                Span<byte> levels = prior.Levels.At((prior.Means.Child(square, corner) * Groups) + group, 1, LatentMap.Group);
                Vector128.Max(Vector128.Create<byte>(levels), Vector128.Create(level)).CopyTo(levels);
            }
        }
    }

    private static void AddOutliers(Plane y, PriorPlanes prior, int position, Span<float> energies, Span<float> peaks)
    {
        ReadOnlySpan<float> latents = y.At(position),
            means = prior.Means.At(position);
        ReadOnlySpan<byte> levels = prior.LevelsAt(position);

        // σ grows by 2 in 8·ln 2 levels, and a float's bits are nearly its logarithm. That makes a bound just under 6σ.
        float bitsPerLevel = (1 << 23) / (SigmaLevels.PerUnit * MathF.Log(2)),
            lowestBits = BitConverter.SingleToInt32Bits(0.85f * Sigmas * prior.Sigmas[0]);
        for (int first = 0; first < latents.Length; first += LatentMap.Group)
        {
            var sizes = Vector512.Abs(
                Vector512.Create(latents[first..])
                    - (first < LappedShape.MeanChannels ? Vector512.Create(means[first..]) : default)
            );
            Vector512<float> bound = Vector512
                .ConvertToInt32Native((FastMath.Widen(levels[first..]) * bitsPerLevel) + Vector512.Create(lowestBits))
                .AsSingle();
            for (
                ulong large = Vector512
                    .GreaterThan(sizes, Vector512.MaxNative(bound + Vector512<float>.One, Vector512.Create(LeastPeak)))
                    .ExtractMostSignificantBits();
                large != 0;
                large &= large - 1
            )
            {
                int i = first + BitOperations.TrailingZeroCount(large),
                    group = first / LatentMap.Group;
                float size = Math.Abs(latents[i] - (i < means.Length ? means[i] : 0)),
                    excess = size - (Sigmas * prior.Sigmas[levels[i]]) - 1;
                if (excess > 0)
                {
                    energies[group] += excess * excess;
                    peaks[group] = Math.Max(peaks[group], size);
                }
            }
        }
    }
}
