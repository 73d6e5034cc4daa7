using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace RobustNtc.Phy.Vectors;

/// <summary>Single values of arrays that hold sixteen to a vector.</summary>
internal static class LaneArrays
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<float> Floats(this Lanes[] vectors) => MemoryMarshal.Cast<Lanes, float>(vectors.AsSpan());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Iq At(this IqLanes[] vectors, int index) => vectors[index >> 4][index];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Set(this IqLanes[] vectors, int index, Iq value) => vectors[index >> 4][index] = value;
}
