using System.Security.Cryptography;
using RobustNtc.Codec;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>No command loses a file of the user's, and every command can be run again.</summary>
public class OutputGuardTests : Tool
{
    private const string Train = "train ~g --steps 1 --batch 1 --threads 1 --preset cifar10 --scheme fixed-quant";

    public OutputGuardTests()
    {
        PictureFile.Save(TestCard.Draw(64, 64), At("g/a.png"));
        PictureFile.Save(TestCard.Draw(80, 64), At("g/b.png"));
        File.WriteAllText(At("grid.toml"), "format_version = 1\ndata = \"g\"\nsnr_db = [10]\nseed = 1\n");
        File.Copy(Path.Combine(Shared.Repository, "firmware-config/b200.toml"), At("mine.toml"));
        Run("tx ~g --snr 15 --iq-out ~sent.sigmf-meta --report /dev/null").Finished();
    }

    [Theory]
    [InlineData("loopback ~g --out ~o --report ~o/run.json", "o/a.png o/b.png o/run.json")]
    [InlineData("loopback ~g --out ~o/got.png", "o/got.png o/got-2.png")]
    [InlineData("link ~g --out ~o", "o/a.png")]
    [InlineData("tx ~g --iq-out ~o/x.sigmf-meta", "o/x.sigmf-meta o/x.sigmf-data")]
    [InlineData("tx ~g --iq-out ~o/x.cf32", "o/x.cf32")]
    [InlineData("channel --iq-in ~sent.sigmf-meta --iq-out ~o/x.sigmf-data", "o/x.sigmf-meta o/x.sigmf-data")]
    [InlineData("rx --iq-in ~sent.sigmf-meta --out ~o --csi-out ~o/csi.json", "o/000000.png o/000007.png o/csi.json")]
    [InlineData("latency --size 32x32 --frames 2 --snr 20 --report ~o/run.json", "o/run.png o/run.json")]
    [InlineData("bench --time 0 --report ~o/run.json", "o/run.json")]
    [InlineData("sweep ~grid.toml --out ~o", "o/psnr.png o/summary.csv o/trials.csv")]
    [InlineData("sweep ~grid.toml --out ~o --slurm 1", "o/submit.sh")]
    [InlineData($"{Train} --out ~o", "o/model.rntc o/loss.csv o/loss.png")]
    public void A_command_runs_twice_into_a_place_where_other_files_have_its_names(string command, string inTheWay)
    {
        Directory.CreateDirectory(At("o"));
        foreach (string name in inTheWay.Split(' '))
        {
            File.WriteAllBytes(At(name), [.. File.ReadAllBytes(At("card.png")), .. name.Select(letter => (byte)letter)]);
        }

        HashSet<string> before = Contents();
        Assert.Contains("is kept in", Run(command).Finished().Errors);
        Run(command).Finished();
        Assert.Subset(Contents(), before);
        Assert.All(inTheWay.Split(' '), name => Assert.True(File.Exists(At(name.Replace("o/", "o/earlier-run-1/"))), name));
    }

    [Theory]
    [InlineData("loopback --report ~g/a.png ~g/b.png", "give --report a name of its own")]
    [InlineData("tx --iq-out ~g/a.png ~g/b.png", "give --iq-out a name of its own")]
    [InlineData("loopback ~g/a.png --out ~g/a.png", "is an input")]
    [InlineData("loopback ~g --out ~g/a.png", "is an input")]
    [InlineData("loopback ~g --out ~same --report ~same", "for both")]
    [InlineData("link ~g --radio ~mine.toml --frequency 1GHz --report ~mine.toml", "is an input")]
    [InlineData("tx ~g --iq-out ~x.sigmf-meta --report ~x.sigmf-data", "for both")]
    [InlineData("tx ~g --iq-out ~x.cf32 --report ~here/x.cf32", "for both")]
    [InlineData("rx --iq-in ~sent.sigmf-meta --report ~here/sent.sigmf-data", "is an input")]
    [InlineData("rx --iq-in ~sent.sigmf-data --csi-out ~sent.sigmf-meta", "is an input")]
    [InlineData("rx --iq-in ~sent.sigmf-meta --csi-out ~x.json --report ~x.json", "for both")]
    [InlineData("channel --iq-in ~sent.sigmf-meta --iq-out ~sent.sigmf-data", "is an input")]
    [InlineData("latency ~g --plot ~g/b.png", "is an input")]
    [InlineData("latency --report ~x.png --plot ~x.png", "for both")]
    [InlineData("bench --model ~mine.toml --report ~mine.toml", "is an input")]
    public void An_output_that_is_an_input_or_another_output_is_refused_before_anything_is_written(string command, string cause)
    {
        Directory.CreateSymbolicLink(At("here"), Folder);
        HashSet<string> before = Contents();
        Run(command).Refused(2, cause);
        Assert.Equal(before, Contents());
    }

    [Theory]
    [InlineData("loopback g --out tcp://127.0.0.1:9")]
    [InlineData("link g --out RTP://127.0.0.1:9/x.mp4")]
    [InlineData("link g --channel-out tcp:127.0.0.1:9")]
    [InlineData("tx g --iq-out udp://127.0.0.1:9/x.sigmf-meta")]
    [InlineData("channel --iq-in sent.sigmf-meta --iq-out 127.0.0.1:9")]
    [InlineData("rx --iq-in sent.sigmf-meta --report file:///x.json")]
    [InlineData("rx --iq-in sent.sigmf-meta --csi-out localhost:9")]
    [InlineData("rx --iq-in sent.sigmf-meta --symbols-out zmq+ipc://rows")]
    [InlineData("rx --iq-in sent.sigmf-meta --data-out [::1]:9")]
    [InlineData("latency --plot pipe:1")]
    [InlineData("sweep grid.toml --out s3://bucket/results")]
    public void An_address_that_is_not_served_is_refused_and_makes_no_file(string command)
    {
        string[] before = Names("");
        Shell($"set -f; rntc {command}").Refused(2, $"{command.Split(' ')[^2]} cannot write to the address");
        Assert.Equal(before, Names(""));
    }

    [Fact]
    public void A_name_with_a_colon_is_no_address() =>
        Shell("rntc loopback g --out run-12:30 --report ./udp:1 && test -f run-12:30/a.png -a -f udp:1").Finished();

    [Fact]
    public void Training_keeps_the_model_that_it_starts_from_and_the_one_that_it_made_before()
    {
        Run($"{Train} --out ~o").Finished();
        byte[] first = File.ReadAllBytes(At("o/model.rntc"));
        File.Copy(Path.Combine(Shared.Repository, "models/realtime.rntc"), At("g/model.rntc"));
        Run("train ~g --out ~g --from ~g/model.rntc").Refused(2, "is an input");
        Run($"{Train.Replace("--steps 1", "--steps 2")} --out ~o").Finished();
        Assert.Equal(first, File.ReadAllBytes(At("o/earlier-run-1/model.rntc")));
        Assert.Single(Directory.GetFiles(At("o/earlier-run-1")));
    }

    [SkippableFact]
    public void A_video_that_is_in_the_way_is_kept_and_one_that_is_an_input_is_refused()
    {
        NeedFfmpeg();
        File.WriteAllText(At("clip.mp4"), "a holiday");
        Run("loopback ~g --out ~clip.mp4").Finished();
        Run("loopback ~g --out ~clip.mp4").Finished();
        Assert.Equal("a holiday", File.ReadAllText(At("earlier-run-1/clip.mp4")));
        Run("loopback ~clip.mp4 --out ~clip.mp4").Refused(2, "is an input");
    }

    [Fact]
    public void A_sweep_into_its_own_data_repeats_but_never_draws_over_one_of_its_pictures()
    {
        Run("sweep ~grid.toml --out ~g").Finished();
        Assert.Contains("0 of 1 trials to run", Run("sweep ~grid.toml --out ~g").Finished().Output);
        File.Copy(At("card.png"), At("g/psnr.png"), overwrite: true);
        Run("sweep ~grid.toml --out ~g").Refused(2, "psnr.png is an input");
        Assert.Equal(100, PsnrOf("g/psnr.png"));
    }

    [Fact]
    public void What_an_emulated_run_made_is_replaced_in_place()
    {
        Run("loopback ~g --out ~o --report ~o/run.json --quality 20").Finished();
        Assert.Empty(Run("loopback ~g --out ~o --report ~o/run.json --quality 60").Finished().Errors);
        Assert.Equal(["a.png", "b.png", "run.json"], Names("o"));
    }

    [Fact]
    public void A_second_rx_keeps_the_names_and_moves_the_whole_earlier_run_into_a_subfolder()
    {
        Run("rx --iq-in ~sent.sigmf-meta --out ~o --report ~o/run.json").Finished();
        Run("rx --iq-in ~sent.sigmf-meta --out ~o --report ~o/run.json --frames 1").Finished();
        Assert.Equal(["000000.png", "earlier-run-1", "run.json"], Names("o"));
        Assert.Equal(["000000.png", "000001.png", "run.json"], Names("o/earlier-run-1"));
        Assert.Equal(1, Run("loopback ~o").Finished().Received);
    }

    [Fact]
    public void A_recording_moves_aside_with_its_metadata()
    {
        Run("tx ~card.png --iq-out ~sent.sigmf-meta").Finished();
        Assert.Equal(2, Run("rx --iq-in ~earlier-run-1/sent.sigmf-meta").Finished().Received);
    }

    [Fact]
    public void A_run_that_did_nothing_keeps_the_earlier_report()
    {
        Run("loopback ~g --report ~run.json").Finished();
        string whole = File.ReadAllText(At("run.json"));
        Run("loopback ~missing.png --report ~run.json").Refused(2, "no such file");
        Assert.Equal(whole, File.ReadAllText(At("earlier-run-1/run.json")));
    }

    [Fact]
    public void The_temporary_file_of_a_killed_run_is_rescued_and_that_of_a_running_one_is_left_alone()
    {
        string running = TemporaryFiles.NewName();
        string ended = Shell("echo $$").Output.Trim();
        string Killed() => At($"o/{TemporaryFiles.NewName().Replace($"-{Environment.ProcessId}-", $"-{ended}-")}");
        Directory.CreateDirectory(At("o"));
        File.WriteAllText(At($"o/{running}"), "half a recording");
        File.Copy(At("sent.sigmf-data"), Killed());
        File.WriteAllText(Killed(), "");
        string notes = Run("tx ~g --iq-out ~o/x.cf32").Finished().Errors;
        string rescued = Assert.Single(Names("o"), name => name.EndsWith(".partial", StringComparison.Ordinal));
        Assert.Contains(rescued, notes);
        Assert.Equal([running, rescued, "x.cf32"], Names("o"));
        Assert.Equal(2, Run($"rx --iq-in ~o/{rescued} --format cf32_le --rate 15.36MHz").Finished().Received);
    }

    [Fact]
    public void A_descriptor_that_the_shell_opened_is_written_through() =>
        Assert.Equal(2, Shell("rntc loopback g --report /dev/fd/3 3> report.json").Finished().Received);

    [Fact]
    public void Outside_a_command_the_library_replaces_what_it_is_told_to()
    {
        PictureFile.Save(Picture.Flat(8, 8, 9), At("g/a.png"));
        Assert.Equal(["a.png", "b.png"], Names("g"));
    }

    private string[] Names(string folder) =>
        [.. Directory.GetFileSystemEntries(At(folder)).Select(Path.GetFileName).Order(StringComparer.Ordinal)];

    /// <summary>A digest of each file in the test's folder, wherever it lies.</summary>
    private HashSet<string> Contents()
    {
        var everywhere = new EnumerationOptions { RecurseSubdirectories = true, AttributesToSkip = FileAttributes.ReparsePoint };
        return
        [
            .. Directory
                .GetFiles(Folder, "*", everywhere)
                .Select(path => Convert.ToHexString(SHA256.HashData(File.ReadAllBytes(path)))),
        ];
    }
}
