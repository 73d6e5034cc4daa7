namespace RobustNtc.Tests.Cli;

/// <summary>Two stations on the virtual radio's shared air, with nothing else between them.</summary>
public class TwoRadioTests : Tool
{
    private const string HalfDuplex =
        "format = 1\ndevice = 'driver=virtual'\nsample_rate_hz = 1920000\nduplex = 'half'\n[tx]\n[rx]\n";

    [SkippableTheory]
    [InlineData("driver=virtual,timestamps=1,", "")]
    [InlineData("driver=virtual,tx_latency=6,rx_latency=4,", "")]
    [InlineData("driver=virtual,timestamps=1,", " --return-frequency 925MHz")]
    [InlineData("~half.toml --device half_duplex=10,", "")]
    public async Task A_keyed_link_carries_a_file_each_way_and_pictures(string radio, string flags)
    {
        NeedVirtualRadio();
        File.WriteAllText(At("half.toml"), HalfDuplex);
        byte[] up = Signals.RandomBits(8 * 9_000, seed: 1),
            down = Signals.RandomBits(8 * 3_000, seed: 2);
        File.WriteAllBytes(At("up"), up);
        File.WriteAllBytes(At("down"), down);
        Run("keygen ~key").Finished();
        string Station(int serial) =>
            $"--radio {radio}air=~air,snr=18,serial={serial} --rate 1.92MHz --frequency 915MHz --feedback air --key ~key{flags}";

        using var stop = new CancellationTokenSource(TimeSpan.FromMinutes(1));
        Task<Outcome> receiving = Task.Run(() => Run($"rx {Station(1)} --data ~down --data-out ~up.got", stop.Token));
        SpinWait.SpinUntil(() => File.Exists(At("air")) || receiving.IsCompleted);
        Run($"tx ~card.png --frames 6 --fps 5 --air-time 20 {Station(2)} --data ~up --data-out ~down.got", stop.Token).Finished();
        await stop.CancelAsync();
        Outcome received = (await receiving).Finished();

        Assert.Equal(up, File.ReadAllBytes(At("up.got")));
        Assert.Equal(down, File.ReadAllBytes(At("down.got")));
        Assert.Contains(received.Pictures, picture => picture["latency_ms"] is not null && picture["warning"] is null);
    }

    [SkippableFact]
    public async Task The_link_comes_back_after_either_end_restarts()
    {
        NeedVirtualRadio();
        Run("keygen ~key").Finished();
        File.WriteAllBytes(At("file"), Signals.RandomBits(8 * 2_000));
        string Station(int serial) =>
            $"--radio driver=virtual,air=~air,serial={serial} --rate 1.92MHz --frequency 915MHz --feedback air --key ~key";
        using var sender = new CancellationTokenSource(TimeSpan.FromMinutes(1));
        using var receiver = new CancellationTokenSource(TimeSpan.FromMinutes(1));
        Task<Outcome> sending = Task.Run(() =>
            Run($"tx ~card.png --frames 9999 --fps 5 --air-time 20 {Station(1)} --data-out ~back", sender.Token)
        );

        // Bytes are delivered only once a challenge has gone there and back.
        Task<Outcome> Receive(string flags) => Task.Run(() => Run($"rx {Station(2)} {flags}", receiver.Token));
        (await Receive("--frames 2")).Finished();
        Task<Outcome> receiving = Receive("--data ~file --data-out ~got");
        SpinWait.SpinUntil(() => File.Exists(At("back")) || sending.IsCompleted);
        await sender.CancelAsync();
        (await sending).Finished();
        Run($"tx {Station(3)} --data ~file", receiver.Token).Finished();
        await receiver.CancelAsync();
        (await receiving).Finished();
        Assert.All(["back", "got"], name => Assert.Equal(File.ReadAllBytes(At("file")), File.ReadAllBytes(At(name))));
    }

    [SkippableTheory]
    [InlineData("--radio ~half.toml --device air=~air --return-frequency 925MHz", "cannot send and receive at once")]
    [InlineData("--radio driver=virtual,air=~air --return-frequency 915.5MHz", "within the band of the pictures")]
    public void A_return_frequency_that_cannot_work_is_refused(string flags, string message)
    {
        NeedVirtualRadio();
        File.WriteAllText(At("half.toml"), HalfDuplex);
        Run($"rx {flags} --rate 1.92MHz --frequency 915MHz --feedback air").Refused(2, message);
    }
}
