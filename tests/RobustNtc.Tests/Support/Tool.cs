using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using Microsoft.VisualBasic.FileIO;
using RobustNtc.Cli;
using RobustNtc.Cli.Output;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Support;

internal sealed record Outcome(int Exit, string Output, string Errors, JsonNode Report)
{
    public JsonNode[] Pictures => [.. Report["pictures"].AsArray()];

    public int Received => (int)Summary("received");

    public double Psnr => Summary("psnr_db");

    public string[] Reasons => [.. Pictures.Select(picture => (string)picture["reason"]).OfType<string>()];

    public double Summary(string key) => (double)Report["summary"][key];

    public Outcome Finished()
    {
        Assert.True(Exit == 0, $"exit {Exit}: {Errors}");
        return this;
    }

    public void Refused(int exit, string message)
    {
        Assert.Contains(message, Errors);
        Assert.DoesNotContain("Exception", Errors);
        Assert.Equal(exit, Exit);
    }
}

/// <summary>Runs rntc as a user would, in a folder of the test's own. In a command line, ~ stands for that folder.</summary>
public abstract class Tool : IDisposable
{
    private int _reports;

    protected Tool() => PictureFile.Save(TestCard.Draw(256, 160), At("card.png"));

    protected string Folder { get; } = Directory.CreateTempSubdirectory("rntc-test-").FullName;

    public void Dispose()
    {
        Directory.Delete(Folder, recursive: true);
        GC.SuppressFinalize(this);
    }

    protected static void NeedVirtualRadio() =>
        Installed.Require(
            Environment.GetEnvironmentVariable("SOAPY_SDR_PLUGIN_PATH") is not null,
            "the virtual radio, which tests/run.sh builds"
        );

    protected static int FreeUdpPort()
    {
        using var socket = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        return ((IPEndPoint)socket.Client.LocalEndPoint).Port;
    }

    protected string At(string name) => Path.Combine(Folder, name);

    private protected OutputPath Out(string name) => OutputPath.Unguarded(At(name));

    protected Iq[] ReadSamples(string name) => MemoryMarshal.Cast<byte, Iq>(File.ReadAllBytes(At(name))).ToArray();

    protected void WriteSamples(string name, ReadOnlySpan<Iq> samples) =>
        File.WriteAllBytes(At(name), MemoryMarshal.AsBytes(samples));

    /// <summary>A CSV file's cells, with its header.</summary>
    protected string[][] Table(string name)
    {
        using var parser = new TextFieldParser(At(name)) { Delimiters = [","] };
        List<string[]> rows = [];
        while (!parser.EndOfData)
        {
            rows.Add(parser.ReadFields());
        }

        return [.. rows];
    }

    protected void NeedFfmpeg() => Installed.Require(Shell("command -v ffmpeg").Exit == 0, "ffmpeg");

    /// <summary>Makes the folder o for a script to mount a small disk on. If the kernel forbids that, the test skips.</summary>
    protected void NeedSmallDisk()
    {
        Installed.Require(Shell("command -v unshare && command -v mount").Exit == 0, "unshare and mount");
        Skip.If(Shell("mkdir -p o && unshare -rm mount -t tmpfs none o").Exit != 0, "needs the right to mount in a namespace");
    }

    protected bool HasX265() => Shell("command -v ffmpeg && /sbin/ldconfig -p | grep libx265").Exit == 0;

    protected double PsnrOf(string name) => PictureFile.Load(At("card.png")).PsnrDb(PictureFile.Load(At(name)));

    protected void MakePipes(params string[] names) => Process.Start("mkfifo", names.Select(At)).WaitForExit();

    /// <summary>Sends card.png from tx to rx with 8-bit samples at both ends, fading and a carrier offset.</summary>
    protected void CrossVirtualRadio(string sending, string receiving, double leastDb)
    {
        NeedVirtualRadio();
        const string Radio = "--rate 3.84MHz --frequency 915MHz --radio driver=virtual,bits=8";
        Run($"tx ~card.png {sending} --snr 15 {Radio},tx=~sent").Finished();
        Run("channel --iq-in ~sent --format cf32_le --rate 3.84MHz --iq-out ~heard --channel tdl-d --snr 25 --cfo 70kHz")
            .Finished();
        Run($"rx {Radio},rx=~heard --frames 1 --timeout 30 --out ~got {receiving}".Trim()).Finished();
        Assert.InRange(PsnrOf("got/000000.png"), leastDb, 60);
    }

    private protected Outcome Run(string commandLine, CancellationToken stop = default)
    {
        var (output, errors) = (new StringWriter(), new StringWriter());
        var (arguments, report) = Arguments(commandLine);
        int exit = App.Run(arguments, new Terminal(TextWriter.Synchronized(output), TextWriter.Synchronized(errors)), stop);
        return new Outcome(exit, output.ToString(), errors.ToString(), ReadReport(report));
    }

    /// <summary>In a process of its own, by way of the shell: "rntc" in the script is the tool.</summary>
    private protected Outcome Shell(string script)
    {
        string tool = Path.Combine(AppContext.BaseDirectory, "rntc.dll"),
            host = Environment.ProcessPath;
        string whole = $"set -o pipefail; rntc() {{ '{host}' '{tool}' \"$@\"; }}; {script}";

        // Under nohup or in a background job, these signals are inherited as ignored, and bash cannot undo that.
        var start = new ProcessStartInfo("env", ["--default-signal=HUP,INT,QUIT", "bash", "-c", whole])
        {
            WorkingDirectory = Folder,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        using var process = Process.Start(start);
        Task<string> output = process.StandardOutput.ReadToEndAsync(),
            errors = process.StandardError.ReadToEndAsync();
        if (!process.WaitForExit(TimeSpan.FromMinutes(2)))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"it hung: {script}");
        }

        return new Outcome(process.ExitCode, output.Result, errors.Result, ReadReport(At("report.json")));
    }

    private static JsonNode ReadReport(string path) => File.Exists(path) ? JsonNode.Parse(File.ReadAllText(path)) : null;

    private (string[] Arguments, string Report) Arguments(string commandLine)
    {
        string report = At($"report-{Interlocked.Increment(ref _reports)}.json");
        List<string> words = [.. commandLine.Split(' ').Select(word => word.Replace("~", Folder + "/"))];
        words.AddRange(words[0] is "loopback" or "link" && !words.Contains("--out") ? ["--out", At("out")] : []);
        words.AddRange(
            words[0] is "loopback" or "link" or "tx" or "rx" or "latency" or "bench" && !words.Contains("--report")
                ? ["--report", report]
                : []
        );
        return ([.. words], report);
    }
}
