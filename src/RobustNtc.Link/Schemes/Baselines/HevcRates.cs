using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using RobustNtc.Codec;

namespace RobustNtc.Link.Schemes.Baselines;

/// <summary>
/// One picture's encodings by x265's constant rate factor (CRF), where lower is finer. x265 takes seconds, so they are kept for as long as the picture lives.
/// </summary>
internal sealed class HevcRates(IHevcCodec hevc, Picture picture)
{
    /// <summary>BPG's header, of which a start code between two slices counts as part.</summary>
    public const int HeaderBytes = 16;

    // The search starts from every fourth rate factor, which other budgets share, and stops once this much of its own is used.
    private const double Stride = 4,
        FullEnough = 0.99;
    private const int MaxTries = 5,
        StartCodeBytes = 3;

    private static readonly ConditionalWeakTable<Picture, HevcRates> Known = [];

    private readonly ConcurrentDictionary<double, Lazy<HevcPicture>> _coded = new();

    public static HevcRates Of(IHevcCodec hevc, Picture picture) => Known.GetValue(picture, key => new HevcRates(hevc, key));

    /// <summary>The zeros that are sent ahead of the slices, to stand for each picture's header.</summary>
    public static int Padding(int frames) => (frames * (HeaderBytes - StartCodeBytes)) + StartCodeBytes;

    public HevcPicture At(double crf) => _coded.GetOrAdd(crf, key => new(() => hevc.Encode(picture, key))).Value;

    public int Bytes(double crf) => Padding(picture.Stacked) + At(crf).Slices.Length;

    /// <summary>
    /// The finest rate factor found whose message fits in so many bytes; if none does, the coarsest. The encodings that are already
    /// kept save time, and never change the answer.
    /// </summary>
    public double Fit(int room)
    {
        // Bracket it between two of the shared rate factors, starting from 27.
        double fits = IHevcCodec.CoarsestCrf - (6 * Stride);
        while (fits < IHevcCodec.CoarsestCrf && Bytes(fits) > room)
        {
            fits += Stride;
        }

        while (fits > IHevcCodec.FinestCrf && Bytes(Finer(fits)) <= room)
        {
            fits = Finer(fits);
        }

        // False position, as the logarithm of the size is nearly linear in the rate factor.
        double tooFine = Finer(fits);
        for (int tries = 0; tries < MaxTries && fits - tooFine > 0.1 && Bytes(fits) < FullEnough * room; tries++)
        {
            double share = Math.Log(room * (1 + FullEnough) / 2 / Bytes(fits)) / Math.Log(Bytes(tooFine) / (double)Bytes(fits));
            double crf = Math.Round(32 * double.Lerp(fits, tooFine, Math.Clamp(share, 0.03, 0.97))) / 32;
            if (Bytes(crf) <= room)
            {
                fits = crf;
            }
            else
            {
                tooFine = crf;
            }
        }

        return fits;

        static double Finer(double crf) => Math.Max(IHevcCodec.FinestCrf, crf - Stride);
    }
}
