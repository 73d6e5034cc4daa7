using System.Runtime.CompilerServices;

namespace RobustNtc.Phy.Vectors;

/// <summary>Complex values along frequency, sixteen to a vector. Those past the end are zero.</summary>
internal sealed class Spectrum(int length)
{
    public int Length => length;

    public IqLanes[] Vectors { get; } = new IqLanes[IqLanes.For(length)];

    public Iq this[int index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Vectors[index >> 4][index];
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        set => Vectors[index >> 4][index] = value;
    }

    /// <summary>Σ this · conj(other).</summary>
    public Iq Correlate(Spectrum other)
    {
        IqLanes sum = default;
        for (int i = 0; i < Vectors.Length; i++)
        {
            sum += Vectors[i].TimesConjugate(other.Vectors[i]);
        }

        return sum.Sum();
    }
}
