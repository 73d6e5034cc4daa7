using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>Sweeps on the virtual radio, and the guide that leads to them.</summary>
public partial class OverTheAirTests : Tool
{
    [SkippableFact]
    public void The_guide_leads_to_a_figure_that_agrees_with_the_emulator()
    {
        NeedVirtualRadio();
        MakePipes("cable");
        PictureFile.Save(Patterns.Tiles(1), At("photos/tiles.png"));
        string guide = File.ReadAllText(Path.Combine(Shared.Repository, "docs", "over-the-air.md"))
            .Replace("serial=31A2", "driver=virtual,tx=cable,loss=60")
            .Replace("serial=31B7", "driver=virtual,rx=cable,loss=60")
            .Replace("192.168.1.10:5600", $"127.0.0.1:{FreePort()}")
            .Replace("rounds = 3", "rounds = 2");
        string[] Blocks(string language) =>
            [
                .. CodeBlock()
                    .Matches(guide)
                    .Where(block => block.Groups[1].Value == language)
                    .Select(block => block.Groups[2].Value),
            ];

        File.WriteAllText(At("air.toml"), Blocks("toml").Single());
        string[] steps = Blocks("sh");
        Shell($"set -e\n{string.Concat(steps[..^1])}").Finished();
        Assert.Equal(Column("first.csv", "psnr_db")[0].Number(), Column("again.csv", "psnr_db")[0].Number(), 0.1);
        Assert.Equal(Column("first.csv", "snr_db")[0].Number(), Column("coded.csv", "snr_db")[0].Number(), 0.5);
        Assert.True(File.Exists(At("runs/air/psnr.png")) && File.Exists(At("runs/air/ms_ssim.png")));
        Assert.Equal(["robust-ntc", "hybrid", "coded"], Column("runs/air/trials.csv", "scheme")[..3]);

        // The two hosts find three pictures missing, as if the run had been killed, and leave the others alone.
        string[] times = Column("runs/air/trials.csv", "time_utc");
        Array.ForEach(Directory.GetFiles(At("runs/air/rows/air"))[..3], File.Delete);
        Assert.Contains("3 of 36", Shell($"set -e\n{steps[^1].Replace("\nrntc", " &\nrntc")}wait $!").Finished().Output);
        Assert.Equal(33, times.Zip(Column("runs/air/trials.csv", "time_utc")).Count(pair => pair.First == pair.Second));

        // The link budget of the virtual radio gives the SNR, which the emulator is then set to.
        double[] snrDb = [3.7, 7.7, 11.7, 15.7, 19.7, 23.7];
        Assert.All(Column("runs/air/summary.csv", "snr_db").Index(), point =>
            Assert.Equal(snrDb[point.Index % 6], point.Item.Number(), 0.5)
        );
        File.WriteAllText(
            At("emulated.toml"),
            $"""
            data = "photos"
            scheme = ["robust-ntc", "hybrid", "coded"]
            air_time_ms = 20
            rate_hz = 1920000
            channel = "awgn"
            snr_db = [{string.Join(", ", snrDb.Select(value => FormattableString.Invariant($"{value}")))}]
            seed = [1, 2]
            """
        );
        Run("sweep ~emulated.toml --out ~emulated").Finished();

        // A point of two small pictures is noisy, so each scheme is held to its mean over the gains.
        double[] Means(string table) =>
            [.. Column(table, "psnr_db").Chunk(6).Select(curve => curve.Average(cell => cell.Number()))];
        Assert.All(Means("emulated/summary.csv").Zip(Means("runs/air/summary.csv")), pair =>
            Assert.Equal(pair.First, pair.Second, 1.0)
        );
    }

    [SkippableTheory]
    [InlineData("tx_gain_db = [10, 31]\nmax_tx_gain_db = 30", 2, "above 'max_tx_gain_db'")]
    [InlineData("tx_gain_db = 10", 2, "'max_tx_gain_db' is missing")]
    [InlineData("tx_gain_db = 10\nmax_tx_gain_db = 30\nsnr_db = 5", 2, "'snr_db' is for a sweep on the emulator")]
    [InlineData("tx_gain_db = -10\nmax_tx_gain_db = -5", 1, "took a TX gain of 0 dB")]
    public void Nothing_is_sent_past_the_ceiling_or_on_a_wrong_file(string keys, int exit, string cause)
    {
        NeedVirtualRadio();
        File.WriteAllText(
            At("air.toml"),
            $"data = 'card.png'\nradio = 'driver=virtual,tx={At("air")},rx={At("air")}'\nfrequency_hz = 1e9\n{keys}"
        );
        Run("sweep ~air.toml --out ~results").Refused(exit, cause);
        Assert.False(File.Exists(At("air")) && new FileInfo(At("air")).Length > 0);
    }

    [SkippableFact]
    public async Task Two_hosts_with_different_sweeps_send_nothing()
    {
        NeedVirtualRadio();
        string sweep =
            $"data = 'card.png'\nradio = 'driver=virtual,tx={At("air")}'\nfrequency_hz = 1e9\nmax_tx_gain_db = 50\ntx_gain_db = ";
        await File.WriteAllTextAsync(At("low.toml"), sweep + 10);
        await File.WriteAllTextAsync(At("high.toml"), sweep + 50);
        int port = FreePort();
        using var stop = new CancellationTokenSource();
        Task serving = Task.Run(() => Run($"sweep ~low.toml --serve {port}", stop.Token));
        Outcome receiver = Run($"sweep ~high.toml --sender {port} --out ~results");
        await stop.CancelAsync();
        await serving;
        receiver.Refused(1, "give both hosts the same");
        Assert.DoesNotContain(ReadSamples("air"), sample => sample.Power > 0);
    }

    [SkippableFact]
    public async Task A_keyed_sender_serves_only_a_receiver_with_its_key()
    {
        NeedVirtualRadio();
        string Sweep(int serial) =>
            $"data = 'card.png'\nradio = 'driver=virtual,air={At("air")},serial={serial}'\nrate_hz = 1920000\nrounds = 1\n"
            + "frequency_hz = 1e9\nmax_tx_gain_db = 50\ntx_gain_db = 10";
        await File.WriteAllTextAsync(At("tx.toml"), Sweep(1));
        await File.WriteAllTextAsync(At("rx.toml"), Sweep(2));
        Array.ForEach(["key", "other"], name => Run($"keygen ~{name}").Finished());
        int port = FreePort();
        using var stop = new CancellationTokenSource(TimeSpan.FromMinutes(1));
        Task<Outcome> serving = Task.Run(() => Run($"sweep ~tx.toml --serve {port} --key ~key", stop.Token));
        string receive = $"sweep ~rx.toml --sender {port} --out ~results";
        Run(receive).Refused(1, "the same --key");
        Run($"{receive} --key ~other").Refused(1, "the same --key");
        Run($"{receive} --key ~key").Finished();
        (await serving).Finished();
        Assert.InRange(Column("results/summary.csv", "psnr_db")[0].Number(), 28, 60);
    }

    private static int FreePort()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }

    [GeneratedRegex("```(\\w+)\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex CodeBlock();

    private string[] Column(string table, string name)
    {
        string[][] rows = Table(table);
        return [.. rows.Skip(1).Select(row => row[Array.IndexOf(rows[0], name)])];
    }
}
