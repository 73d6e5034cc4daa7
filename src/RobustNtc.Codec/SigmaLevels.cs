using System.Runtime.Intrinsics;
using RobustNtc.Codec.Storage;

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

    /// <summary>The nearest level to each raw output, 16 at a time.</summary>
    public static void Choose(ReadOnlySpan<float> raw, Span<byte> levels)
    {
        for (int i = 0; i < raw.Length; i += 16)
        {
            Vector512<float> level = (Vector512.Create(raw[i..]) * PerUnit) + Vector512.Create(Origin + 0.5f);
            var whole = Vector512
                .ConvertToInt32Native(Vector512.ClampNative(level, Vector512<float>.Zero, Vector512.Create(Count - 1f)))
                .AsUInt32();

            // The mask keeps the level inside the table even if the raw output was NaN.
            Vector256<ushort> narrow = Vector256.Narrow(whole.GetLower(), whole.GetUpper());
            (Vector128.Narrow(narrow.GetLower(), narrow.GetUpper()) & Vector128.Create((byte)(Count - 1))).CopyTo(levels[i..]);
        }
    }
}
