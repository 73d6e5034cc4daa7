using System.Net;
using System.Net.Sockets;

namespace RobustNtc.Tests.Cli;

/// <summary>Sweeps on the virtual radio.</summary>
public class OverTheAirTests : Tool
{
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
        string[][] table = Table("results/summary.csv");
        Assert.InRange(table[1][Array.IndexOf(table[0], "psnr_db")].Number(), 28, 60);
    }

    private static int FreePort()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }
}
