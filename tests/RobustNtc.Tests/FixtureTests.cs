using System.IO.Compression;
using RobustNtc.Codec.Lapped;
using RobustNtc.Lab;
using RobustNtc.Lab.Data;
using RobustNtc.Lab.Training;
using RobustNtc.Link.Schemes;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Pictures;
using RobustNtc.Torch.Tensors;

namespace RobustNtc.Tests;

/// <summary>What users stored with version 1 of each format still opens. tests/fixtures/README.md says what the files are.</summary>
public class FixtureTests : Tool
{
    private static readonly string Stored = Path.Combine(Shared.Repository, "tests", "fixtures", "v1");

    public FixtureTests()
    {
        foreach (string file in Directory.GetFiles(Stored, "*", SearchOption.AllDirectories))
        {
            string copy = At(Path.GetRelativePath(Stored, file));
            Directory.CreateDirectory(Path.GetDirectoryName(copy));
            File.Copy(file, copy);
        }
    }

    public static TheoryData<string> Schemes =>
        [.. SchemeTable.ByName.Keys.Except(["default", "auto", "hevc-waterfill", "x265-ldpc"])];

    [SkippableTheory]
    [MemberData(nameof(Schemes))]
    public void A_recording_of_each_scheme_gives_the_picture_that_it_gave(string scheme)
    {
        if (scheme == "bpg-ldpc")
        {
            NeedFfmpeg();
        }

        Decodes(scheme, ShippedModels.For(new() { Scheme = SchemeTable.ByName[scheme] }, 20));
    }

    [Theory]
    [InlineData(512)]
    [InlineData(256)]
    [InlineData(128)]
    public void A_recording_on_each_wider_grid_gives_the_picture_that_it_gave(int fftSize)
    {
        Decodes($"robust-ntc-{fftSize}", ShippedModels.RealTime);
        Directory.Delete(At("got"), recursive: true);
        Decodes($"hybrid-{fftSize}", ShippedModels.RealTime);
    }

    [Fact]
    public void A_model_file_decodes_its_recording() => Decodes("own-model", "~model.rntc");

    [Fact]
    public void A_Swin_model_decodes_its_recording() => Decodes("swin", ShippedModels.Fine);

    [Fact]
    public void Every_released_model_still_ships() =>
        Assert.All(File.ReadAllLines(At("models.txt")), identity =>
            Assert.Contains(identity, ShippedModels.Names.Select(name => ShippedModels.Load(name).Identity))
        );

    [Fact]
    public void A_checkpoint_resumes_where_it_stopped()
    {
        using (var packed = new GZipStream(File.OpenRead(At("checkpoint.safetensors.gz")), CompressionMode.Decompress))
        using (var plain = File.Create(At("checkpoint")))
        {
            packed.CopyTo(plain);
        }

        TorchRuntime.Start(threads: 1);
        TrainingSettings settings = new()
        {
            Shape = new LappedShape(64, 16, 1, 16, 16),
            Steps = 21,
            Batch = 2,
            CropSide = 64,
        };
        Enumerable.Range(0, 3).ToList().ForEach(i => PictureFile.Save(TestCard.Draw(96 + (8 * i), 80), At($"photos/{i}.png")));
        var checkpoint = Trainer.ReadCheckpoint(At("checkpoint"), settings.Recipe);
        using var objective = new LappedObjective(new PhotoSet(At("photos"), 64, Assert.Fail, default), settings, checkpoint);
        using var trainer = new Trainer(objective, settings, Out("checkpoint"));
        trainer.Resume(checkpoint);
        Assert.Equal(trainer.Curve.TrimEnd().Split('\n')[^1].Split(',')[2].Number(), objective.Validate().PsnrDb, 0.01);

        List<int> steps = [];
        trainer.Run(10, progress => steps.Add(progress.Step), default);
        Assert.Equal([21], steps);
    }

    [Fact]
    public void A_profile_keeps_every_value()
    {
        using var file = File.OpenRead(At("profile.toml"));
        Assert.Equal(
            new RadioProfile("mine", "driver=virtual,bits=12")
            {
                Description = "Every key of version 1",
                SampleRateHz = 7.68e6,
                FftSize = 128,
                HalfDuplex = true,
                ClockSource = "external",
                Tx = new()
                {
                    GainDb = 11,
                    Antenna = "A",
                    BandwidthHz = 5e6,
                    TuneArguments = "OFFSET=1e6",
                    StreamArguments = "buffers=4",
                    BackoffDb = 10,
                    WarmupSamples = 100,
                    LeadSamples = 200,
                    BlockSamples = 300,
                },
                Rx = new()
                {
                    GainDb = 22,
                    Antenna = "B",
                    BandwidthHz = 6e6,
                    TuneArguments = "OFFSET=2e6",
                    StreamArguments = "buffers=8",
                },
            },
            ProfileFile.Read(file, "mine")
        );
    }

    [Fact]
    public void A_channel_report_steers_the_transmitter()
    {
        double AirTime(string knowing) =>
            Run($"tx ~card.png --rate 1.92MHz --iq-out ~sent.cf32 {knowing}").Finished().Summary("air_time_ms");
        Assert.InRange(AirTime("--csi ~csi.json"), AirTime("--snr 30"), AirTime("--snr 20"));
    }

    [Theory]
    [InlineData("model = \"realtime\"")]
    [InlineData("")] // It was the default then.
    public void A_sweeps_rows_merge_to_the_cells_that_they_gave(string modelLine)
    {
        File.WriteAllText(
            At("sweep/grid.toml"),
            File.ReadAllText(At("sweep/grid.toml")).Replace("model = \"realtime\"", modelLine)
        );
        IEnumerable<Dictionary<string, string>> Table(string name)
        {
            string[][] lines = [.. File.ReadAllLines(At($"sweep/{name}")).Select(line => line.Split(','))];
            return lines.Skip(1).Select(cells => lines[0].Zip(cells).ToDictionary());
        }

        Dictionary<string, string>[] Tables() => [.. Table("trials.csv"), .. Table("summary.csv")];

        var before = Tables();
        File.Delete(At("sweep/trials.csv"));
        File.Delete(At("sweep/summary.csv"));
        Run("sweep ~sweep/grid.toml --out ~sweep --merge").Finished();
        Assert.Equal((6, 6), (before.Length, Tables().Length));
        Assert.All(before.Zip(Tables()), rows => Assert.Empty(rows.First.Except(rows.Second)));
    }

    /// <summary>Processors differ in the last bits of the synthesis, so a few pixels may differ by a level.</summary>
    private void Decodes(string name, string model)
    {
        Run($"rx --iq-in ~recordings/{name}.sigmf-meta --model {model} --out ~got").Finished();
        Assert.InRange(PictureFile.Load(At($"recordings/{name}.png")).PsnrDb(PictureFile.Load(At("got/000000.png"))), 55, 100);
    }
}
