using System.Security.Cryptography;
using System.Text.Json;
using RobustNtc.Loopback;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Lab.Sweeps;

/// <summary>Everything that decides a trial's result, apart from the seed. These are the first columns of the CSV.</summary>
internal sealed record Setting(
    string Data,
    string DataDigest,
    int Pictures,
    string Grid,
    string ChannelKnowledge,
    string Scheme,
    string? Model,
    string? ModelIdentity,
    double? Quality,
    double? AirTimeBudgetMs,
    int? Qam,
    string Channel,
    double SnrDb,
    double SnrStepDb,
    double DelaySpreadNs,
    double DopplerHz,
    int FadeEvery
)
{
    public static Setting Of(Trial trial)
    {
        var (sending, channel, paper) = (trial.Sending, trial.Channel, trial.Grid == GridKind.Paper);
        return new Setting(
            trial.Data.Name,
            trial.Data.Digest,
            trial.Data.Pictures,
            paper ? "paper" : "air",
            paper ? "perfect" : "estimated",
            trial.Scheme,
            trial.UsesModel ? trial.Model.Name : null,
            trial.UsesModel ? trial.Model.Model.Identity : trial.Plugin?.Identity,
            sending.Quality,
            sending.AirTimeMs,
            sending.Qam,
            ChannelSettings.NameOf(channel.Model),
            channel.SnrDb,
            channel.SnrStepDb,
            channel.DelaySpreadNs,
            channel.DopplerHz,
            channel.FadeEvery
        );
    }

    /// <summary>Names a result's file. A changed model or picture gives another name, so nothing stale is ever resumed.</summary>
    public string Key(int seed) =>
        Convert.ToHexStringLower(
            SHA256.HashData(JsonSerializer.SerializeToUtf8Bytes(new { Setting = this, Seed = seed }, JsonFile.Options))
        )[..24];
}

/// <summary>Means per picture. A lost picture counts in the PSNR, and in the rest if it was sent.</summary>
/// <param name="Lost">The share of the pictures.</param>
/// <param name="BerTarget">The median.</param>
internal sealed record Measures(
    double PsnrDb,
    double? OfdmSymbols,
    double? AirTimeMs,
    double? SideBits,
    double Lost,
    double? Ber,
    double? BerTarget
)
{
    public static Measures Of(Trial trial, List<PictureResult> bursts)
    {
        (PictureResult Result, int Count)[] all =
        [
            .. bursts.Zip(trial.Data.Bursts, (result, frame) => (result, frame.Picture.Stacked)),
        ];
        double? PerPicture(Func<PictureResult, double?> total) =>
            all.Where(burst => total(burst.Result) is not null).Sum(burst => burst.Count) is > 0 and var count
                ? bursts.Sum(total) / count
                : null;
        return new Measures(
            all.Sum(burst => burst.Result.PsnrDb * burst.Count ?? 0) / trial.Data.Pictures,
            PerPicture(burst => burst.ChargedSymbols ?? burst.OfdmSymbols),
            PerPicture(burst => burst.AirTimeMs),
            PerPicture(burst => burst.SideBits),
            all.Sum(burst => burst.Result.Reason is null ? 0.0 : burst.Count) / trial.Data.Pictures,
            PerPicture(burst => burst.Ber * burst.PayloadBits)
                / PerPicture(burst => burst.Ber is null ? null : burst.PayloadBits),
            Percentiles.Of(bursts.Select(burst => burst.BerTarget))?.P50
        );
    }
}

/// <summary>A finished trial, as it is stored.</summary>
internal sealed record SweepRow(Setting Setting, int Seed, Measures Measures, int FormatVersion = SweepRow.CurrentVersion)
{
    public const int CurrentVersion = 1;
}
