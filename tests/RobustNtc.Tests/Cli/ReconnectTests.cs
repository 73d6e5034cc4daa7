using System.Net;
using System.Net.Sockets;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>Links that are left alone. tests/benchmarks/faults.py times the same faults, and has hundreds of them.</summary>
public class ReconnectTests : Tool
{
    private static readonly string[] Units =
    [
        .. ((string[])["sender", "receiver"]).Select(end =>
            Path.Combine(Shared.Repository, "firmware-config", $"rntc-{end}.service")
        ),
    ];

    private int Pictures => Directory.Exists(At("got")) ? Directory.GetFiles(At("got"), "*.png").Length : 0;

    [SkippableFact]
    public void Pictures_come_back_after_the_camera_the_player_and_each_radio()
    {
        NeedVirtualRadio();
        NeedFfmpeg();
        MakePipes("air", "player");
        using var camera = new MjpegCamera(PictureFile.Load(At("card.png")));

        // Each radio fails after a few seconds, and cannot be started again while the link to its air is missing.
        Plug("tx");
        Plug("rx");
        const string Radio = "--reconnect --rate 1.92MHz --frequency 915MHz --radio driver=virtual";
        using Running rx = Start($"rx {Radio},rx=~rx/air,unplug_after=4000000 --out ~player --out ~got --report ~rx.json");
        using Running tx = Start(
            $"tx {camera.Address} {Radio},tx=~tx/air,unplug_after=700000 --air-time 20 --snr 25 --report ~tx.json"
        );
        void PicturesCome()
        {
            int before = Pictures;
            rx.Until(() => Pictures >= before + 2);
        }

        for (int round = 1; round <= 2; round++)
        {
            camera.IsOn = false;
            tx.Until(() => tx.Count("waiting for http://") == round);
            camera.IsOn = true;
            PicturesCome();
            Assert.InRange(Watch(), 22, 60);
            tx.Until(() => tx.Count("/video is back") == round);
        }

        foreach (var (end, name) in ((Running, string)[])[(tx, "tx"), (rx, "rx")])
        {
            File.Delete(At(name));
            end.Until(() => end.Count("waiting for the radio") > end.Count("the radio is back"));
            int said = end.Count("waiting for the radio");
            Thread.Sleep(1000);
            Assert.Equal(said, end.Count("waiting for the radio"));
            Plug(name);
            PicturesCome();
        }

        tx.Stop();
        rx.Stop();
        Assert.NotEqual(0, rx.Count("waiting for the player"));
        Assert.Equal(0, tx.Count("secret") + rx.Count("PSNR dB") + tx.Count("PSNR dB"));
        Assert.Contains("dropped: the radio was away", File.ReadAllText(At("tx.json")));

        // It is one run throughout, so the report has every number, and the folder every picture that came.
        JsonArray rows = JsonNode.Parse(File.ReadAllText(At("rx.json")))["pictures"].AsArray();
        Assert.Equal(Enumerable.Range((int)rows[0]["sequence"], rows.Count), rows.Select(row => (int)row["sequence"]));
        Assert.Equal(Pictures, rows.Count(row => row["reason"] is null));
    }

    [SkippableFact]
    public void Files_wait_for_the_radio_and_none_is_dropped()
    {
        NeedVirtualRadio();
        using Running tx = Start(
            "tx ~card.png --frames 3 --reconnect --rate 1.92MHz --frequency 915MHz --radio driver=virtual,tx=~late/air"
        );
        tx.Until(() => tx.Count("waiting for the radio") == 1);
        Directory.CreateDirectory(At("late"));
        SpinWait.SpinUntil(() => tx.Count("3 of 3 sent") == 1, TimeSpan.FromMinutes(1));
        Assert.Equal(3, Run("rx --iq-in ~late/air --format cf32_le --rate 1.92MHz").Finished().Received);
    }

    [SkippableTheory]
    [InlineData("tx ~card.png")]
    [InlineData("link")]
    public void A_busy_radio_is_waited_for_and_a_missing_driver_is_not(string command)
    {
        NeedVirtualRadio();
        Run($"{command} --reconnect --frequency 915MHz --radio driver=absent").Refused(1, "is not installed");
        using Running end = Start($"{command} --reconnect --frequency 915MHz --radio driver=virtual,tx=~air,busy=1");
        end.Until(() => end.Count("waiting for the radio") == 1);
        Assert.Equal(1, end.Count("Device or resource busy"));
    }

    [SkippableFact]
    public void Systemd_finds_no_fault_in_the_units()
    {
        Installed.Require(Shell("command -v systemd-analyze").Exit == 0, "systemd-analyze");
        Outcome check = Shell($"systemd-analyze verify '{Units[0]}' '{Units[1]}'").Finished();
        Assert.DoesNotContain("rntc-", check.Errors);
    }

    [SkippableFact]
    public void The_units_carry_telemetry_while_the_camera_is_away_and_then_its_pictures()
    {
        NeedVirtualRadio();
        NeedFfmpeg();
        Run("keygen ~key").Finished();
        using var camera = new MjpegCamera(PictureFile.Load(At("card.png")));
        using UdpClient player = Port(),
            aboard = Port(),
            ground = Port();
        var (up, down) = (FreeUdpPort(), FreeUdpPort());
        Running Service(int end, int dataIn, UdpClient dataOut, string options) =>
            new(
                CommandOf(
                    Units[end],
                    $"RADIO=driver=virtual,air={At("late/air")},serial={end}",
                    "FREQUENCY=915MHz",
                    $"KEY={At("key")}",
                    $"CAMERA={camera.Address}",
                    $"PLAYER=rtp://{player.Client.LocalEndPoint}",
                    $"DATA_IN=udp://127.0.0.1:{dataIn}",
                    $"DATA_OUT=udp://{dataOut.Client.LocalEndPoint}",
                    $"OPTIONS=--rate 1.92MHz {options}"
                )
            );
        using Running sender = Service(0, down, aboard, "--size 128x80 --fps 10 --inter-frame"),
            receiver = Service(1, up, ground, "");

        // Neither radio starts until the air's folder is there.
        Array.ForEach([sender, receiver], end => end.Until(() => end.Count("waiting for the radio") == 1));
        Directory.CreateDirectory(At("late"));
        receiver.Until(() =>
        {
            aboard.Send("down"u8, new IPEndPoint(IPAddress.Loopback, down));
            ground.Send("up"u8, new IPEndPoint(IPAddress.Loopback, up));
            return aboard.Available > 0 && ground.Available > 0;
        });
        IPEndPoint from = null;
        Assert.Equal("up"u8, aboard.Receive(ref from));
        Assert.Equal("down"u8, ground.Receive(ref from));
        Assert.Equal(0, player.Available);

        camera.IsOn = true;
        receiver.Until(() => player.Available > 0);
        Assert.Equal(96, RtpPacket.Parse(player.Receive(ref from)).PayloadType);
        sender.Stop();
        receiver.Stop();
    }

    private static UdpClient Port() => new(new IPEndPoint(IPAddress.Loopback, 0));

    /// <summary>rntc's arguments in a unit, as systemd expands them: ${NAME} is one word, and $NAME is split at spaces.</summary>
    private static IEnumerable<string> CommandOf(string unit, params string[] environment)
    {
        var values = environment.Select(line => line.Split('=', 2)).ToDictionary(pair => pair[0], pair => pair[1]);
        string text = File.ReadAllText(unit).Replace("\\\n", " ");
        return Regex
            .Match(text, "^ExecStart=/usr/bin/env rntc (.*)$", RegexOptions.Multiline)
            .Groups[1]
            .Value.Split(' ', StringSplitOptions.RemoveEmptyEntries)
            .SelectMany(word =>
                word switch
                {
                    ['$', '{', .. var name, '}'] => [values[name]],
                    ['$', .. var name] => values[name].Split(' ', StringSplitOptions.RemoveEmptyEntries),
                    _ => [word],
                }
            );
    }

    private Running Start(string commandLine) => new(commandLine.Split(' ').Select(word => word.Replace("~", Folder + "/")));

    private void Plug(string name) => File.CreateSymbolicLink(At(name), Folder);

    /// <summary>Plays one frame from the pipe, closes it, and returns that frame's PSNR.</summary>
    private double Watch()
    {
        using var pipe = new FileStream(At("player"), FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
        return PictureFile.Load(At("card.png")).PsnrDb(Netpbm.ReadPicture(pipe, Netpbm.ReadHeader(pipe)));
    }
}
