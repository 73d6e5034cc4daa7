using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Storage;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Codec;

/// <summary>
/// The scale table: the σ values that the hyperprior picks from. The values themselves are data in the model file.
/// </summary>
/// <remarks>
/// The hyper-synthesis gives a raw output for each latent, whose level is round(PerUnit · raw + Origin), clamped to the table.
/// </remarks>
internal static class SigmaLevels
{
    public const int Count = 128;
    public const string ArrayName = "sigma_levels";

    /// <summary>Levels per unit of the network's raw output.</summary>
    public const float PerUnit = 8;

    /// <summary>The level of a raw output of zero.</summary>
    public const float Origin = 96;

    /// <summary>The raw output at the centre of a level.</summary>
    public static float RawValue(int level) => (level - Origin) / PerUnit;

    public static float[] Read(TensorArchive model)
    {
        float[] sigmas = model.Values(ArrayName, Count);
        return sigmas[0] > 0 && sigmas.SequenceEqual(sigmas.Order())
            ? sigmas
            : throw new InvalidDataException("its σ levels do not rise");
    }

    /// <summary>The σ of each of some levels.</summary>
    public static void LookUp(ReadOnlySpan<byte> levels, float[] sigmas, Span<float> found)
    {
        int i = 0;
        if (Avx512F.IsSupported && sigmas.Length == Count)
        {
            // The table fits in eight registers, and one permutation reads a pair of them.
            V a = Vector512.Create(sigmas, 0),
                b = Vector512.Create(sigmas, 16),
                c = Vector512.Create(sigmas, 32),
                d = Vector512.Create(sigmas, 48);
            V e = Vector512.Create(sigmas, 64),
                f = Vector512.Create(sigmas, 80),
                g = Vector512.Create(sigmas, 96),
                h = Vector512.Create(sigmas, 112);
            for (; i + V.Count <= levels.Length; i += V.Count)
            {
                Vector512<int> level = Avx512F.ConvertToVector512Int32(Vector128.Create(levels[i..]));
                V odd = ((level << 26) >> 31).AsSingle(),
                    low = Vector512.ConditionalSelect(
                        odd,
                        Avx512F.PermuteVar16x32x2(c, level, d),
                        Avx512F.PermuteVar16x32x2(a, level, b)
                    ),
                    high = Vector512.ConditionalSelect(
                        odd,
                        Avx512F.PermuteVar16x32x2(g, level, h),
                        Avx512F.PermuteVar16x32x2(e, level, f)
                    );
                Vector512.ConditionalSelect(((level << 25) >> 31).AsSingle(), high, low).CopyTo(found[i..]);
            }
        }

        // The mask spares a check of each level against the table's length.
        ref float table = ref MemoryMarshal.GetReference(sigmas.AsSpan(0, Count));
        for (found = found[..levels.Length]; i + sizeof(uint) <= levels.Length; i += sizeof(uint))
        {
            nuint four = Unsafe.ReadUnaligned<uint>(in levels[i]) & 0x7F7F_7F7F;
            ref float to = ref found[i];
            to = Unsafe.Add(ref table, (byte)four);
            Unsafe.Add(ref to, 1) = Unsafe.Add(ref table, (byte)(four >> 8));
            Unsafe.Add(ref to, 2) = Unsafe.Add(ref table, (byte)(four >> 16));
            Unsafe.Add(ref to, 3) = Unsafe.Add(ref table, four >> 24);
        }

        for (; i < levels.Length; i++)
        {
            found[i] = sigmas[levels[i]];
        }
    }

    /// <summary>The nearest level to each raw output, 16 at a time.</summary>
    public static void Choose(ReadOnlySpan<float> raw, Span<byte> levels)
    {
        for (int i = 0; i < raw.Length; i += 16)
        {
            // The limit also keeps a raw output of NaN inside the table.
            V level = (Vector512.Create(raw[i..]) * PerUnit) + Vector512.Create(Origin + 0.5f);
            Vector128.Min(FastMath.ToBytes(level), Vector128.Create((byte)(Count - 1))).CopyTo(levels[i..]);
        }
    }
}
