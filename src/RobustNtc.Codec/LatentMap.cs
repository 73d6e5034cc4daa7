using System.Numerics;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Kernels;
using Plane = RobustNtc.Codec.Kernels.Plane;

namespace RobustNtc.Codec;

/// <summary>Which groups of 16 channels each position has. Their latents lie one after another, and the rest are left out.</summary>
internal sealed class LatentMap
{
    public const int Group = 16;

    private readonly ulong[] _masks;
    private readonly int[] _starts;

    /// <param name="masks">For each position, a bit for each group.</param>
    public LatentMap(ulong[] masks)
    {
        _masks = masks;
        _starts = new int[masks.Length + 1];
        for (int i = 0; i < masks.Length; i++)
        {
            _starts[i + 1] = _starts[i] + (Group * BitOperations.PopCount(masks[i]));
        }
    }

    public int Positions => _masks.Length;

    public int Count => _starts[^1];

    /// <summary>Where a position's latents lie.</summary>
    public Range Range(int position) => _starts[position].._starts[position + 1];

    /// <summary>The first channel of each of a position's groups.</summary>
    public Groups GroupsAt(int position) => new(_masks[position]);

    /// <param name="whole">Every channel of every position.</param>
    public void Pack(Rented<float> whole, Rented<float> packed) => Tiles.For(Positions, (first, count) =>
        {
            for (int at = first, channels = whole.Span.Length / Positions; at < first + count; at++)
            {
                Pack(at, whole.At(at, 1, channels), packed.Span);
            }
        });

    /// <summary>Puts one position's channels in their place among all that are packed.</summary>
    public void Pack<T>(int position, ReadOnlySpan<T> channels, Span<T> packed)
    {
        // Neighbouring groups go in one copy.
        packed = packed[Range(position)];
        for (ulong mask = _masks[position]; mask != 0;)
        {
            int first = BitOperations.TrailingZeroCount(mask),
                run = BitOperations.TrailingZeroCount(~(mask >> first));
            channels.Slice(first * Group, run * Group).CopyTo(packed);
            packed = packed[(run * Group)..];
            mask &= mask + (1UL << first);
        }
    }

    /// <summary>Adds packed latents to their places among all, each position's times its scale.</summary>
    public void Add(Rented<float> packed, Plane whole, Func<int, float> scaleOf) => Tiles.For(Positions, (first, count) =>
        {
            ReadOnlySpan<float> values = packed.Span[_starts[first]..];
            for (int position = first; position < first + count; position++)
            {
                Span<float> channels = whole.At(position);
                float scale = scaleOf(position);
                foreach (int channel in GroupsAt(position))
                {
                    (Vector512.Create<float>(channels[channel..]) + (scale * Vector512.Create(values))).CopyTo(
                        channels[channel..]
                    );
                    values = values[Group..];
                }
            }
        });

    /// <summary>Enumerates a mask's set bits.</summary>
    public struct Groups(ulong mask)
    {
        public int Current { get; private set; }

        public readonly Groups GetEnumerator() => this;

        public bool MoveNext()
        {
            if (mask == 0)
            {
                return false;
            }

            Current = Group * BitOperations.TrailingZeroCount(mask);
            mask &= mask - 1;
            return true;
        }
    }
}
