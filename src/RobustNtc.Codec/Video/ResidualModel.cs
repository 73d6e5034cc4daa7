using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Lapped;

namespace RobustNtc.Codec.Video;

/// <summary>The odds of a residual's quantised values, which both ends learn as they go through a frame.</summary>
/// <remarks>
/// What an earlier quantiser left of a still scene is nothing like the hyperprior's distribution, so no fixed table would do. A value's
/// context is its σ against the step, and the size of its neighbours. Its magnitude is a run of questions: above 0, 1, 2, 4, 8…?
/// </remarks>
internal sealed class ResidualModel
{
    /// <summary>The classes of σ, each two levels wide but for the highest.</summary>
    public const int Classes = 16;

    public const int Questions = 17,
        Even = 1 << (RangeEncoder.FrequencyBits - 1);

    // A latent whose σ is more levels than this under the step is not coded.
    private const int LowestLevels = 13;

    private const int Activities = 6,
        Side = BlockDct.Side;

    // The magnitudes have two columns of zeros between their rows, and two rows of them above each plane.
    private const int Stride = Side + 2,
        PlaneRows = Side + 2;

    // A context moves by 1/n towards its nth answer, between these two.
    private const int FirstCount = 6,
        LastCount = 200;

    private static readonly int[] Rates = [.. Enumerable.Range(0, LastCount + 1).Select(n => (1 << 14) / Math.Max(1, n))];

    // The first odds of a "no" in 256ths, by class less twice the question, from −1.
    private static readonly byte[] FirstOdds = [250, 254, 252, 248, 240, 226, 204, 178, 152, 126, 102, 82, 66, 52, 41, 32, 20];

    private static readonly byte[] ActivityOf = [0, 1, 2, 3, 3, 4, 4, 4, 4, 4, 5];

    private readonly (ushort No, ushort Count)[] _odds = new (ushort, ushort)[Classes * Activities * Questions];
    private readonly byte[] _magnitudes = new byte[4 * PlaneRows * Stride];
    private readonly int _lowest;

    /// <param name="stepLevel">The σ level nearest to the step.</param>
    public ResidualModel(int stepLevel)
    {
        _lowest = Math.Max(0, stepLevel - LowestLevels);
        for (int i = 0; i < _odds.Length; i++)
        {
            var (context, question) = Math.DivRem(i, Questions);
            int index = (context / Activities) + (context % Activities / 2) - (question == 0 ? 0 : 1 + (2 * question));
            _odds[i] = (
                (ushort)(256 * Math.Min(question == 0 ? 255 : 224, (int)FirstOdds[1 + Math.Clamp(index, -1, Classes - 1)])),
                (ushort)FirstCount
            );
        }
    }

    /// <summary>The least magnitude that answers so many questions with a yes, and the bits that then tell the rest.</summary>
    public static (int Least, int Bits) Span(int yeses) => yeses < 3 ? (yeses, 0) : ((1 << (yeses - 2)) + 1, yeses - 2);

    public static int Yeses(int magnitude) => magnitude < 3 ? magnitude : 1 + SymbolCoder.BitLength(magnitude - 1);

    /// <summary>Where a row of a tile has its magnitudes.</summary>
    public static int Place(int row) => (((row / BlockDct.Area) + 1) * PlaneRows * Stride) + (((row / Side % Side) + 2) * Stride);

    public void StartBlock() => Array.Clear(_magnitudes);

    /// <summary>A bit for each of a row's latents that is coded.</summary>
    public uint Coded(ReadOnlySpan<byte> levels) =>
        Vector128.GreaterThanOrEqual(Vector128.Create(levels), Vector128.Create((byte)_lowest)).ExtractMostSignificantBits();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int ClassOf(int level) => Math.Min(Classes - 1, (level - _lowest) >> 1);

    /// <summary>That of the first question. The others follow it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Context(int sigmaClass, int place)
    {
        byte[] near = _magnitudes;
        int activity =
            (2 * (near[place - 1] + near[place - Stride]))
            + near[place - 2]
            + near[place - (2 * Stride)]
            + near[place - Stride - 1]
            + near[place - Stride + 1]
            + near[place - (PlaneRows * Stride)];
        return ((sigmaClass * Activities) + ActivityOf[Math.Min(activity, 10)]) * Questions;
    }

    public void Record(int place, int magnitude) => _magnitudes[place] = (byte)Math.Min(magnitude, 3);

    /// <summary>The frequency of a "no".</summary>
    public int Odds(int context) => _odds[context].No;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Learn(int context, bool yes)
    {
        const int Least = 32;
        ref var odds = ref _odds[context];
        odds.No += (ushort)((((yes ? Least : (2 * Even) - Least) - odds.No) * Rates[odds.Count]) >> 14);
        odds.Count += (ushort)(odds.Count < LastCount ? 1 : 0);
    }
}
