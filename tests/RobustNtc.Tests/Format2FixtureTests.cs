using RobustNtc.Codec;
using RobustNtc.Lab;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Schemes;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.NumPy;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests;

/// <summary>Recordings of air format 2 still decode. tests/fixtures/README.md says what they are.</summary>
public class Format2FixtureTests : Tool
{
    private static readonly string Stored = Path.Combine(Shared.Repository, "tests", "fixtures", "v2", "recordings");

    public static TheoryData<string> Schemes => [.. SchemeTable.ByName.Keys.Except(["default", "auto"])];

    [SkippableTheory]
    [MemberData(nameof(Schemes))]
    public void A_recording_of_each_scheme_gives_the_picture_that_it_gave(string scheme)
    {
        if (!SchemeTable.UsesModel(SchemeTable.ByName[scheme]))
        {
            NeedFfmpeg();
        }

        Decodes(scheme, ShippedModels.For(new() { Scheme = SchemeTable.ByName[scheme] }, 20), "all", leastPsnrDb: 50);
    }

    [Theory]
    [InlineData("hybrid-512", "all", 50)]
    [InlineData("hybrid-256", "all", 50)]
    [InlineData("hybrid-128", "all", 50)]
    [InlineData("long-prefix", "all", 50)]
    [InlineData("ranked", "all", 50)]
    [InlineData("alamouti", "all", 50)]
    [InlineData("beamforming", "all", 50)]
    [InlineData("eigenmodes", "all", 50)]
    [InlineData("scaled", "all", 50)]
    [InlineData("coded-preview", "preview", 50)]
    [InlineData("unquantised-preview", "preview", 30)] // It has noise, which a later receiver may filter differently.
    public void Each_shape_of_burst_gives_the_picture_that_it_gave(string name, string layers, double leastPsnrDb) =>
        Decodes(name, ShippedModels.RealTime, layers, leastPsnrDb);

    [Theory]
    [InlineData("video-coded")]
    [InlineData("video-hybrid")]
    [InlineData("video-emphasis")]
    public void A_video_ends_with_the_frame_that_it_gave(string name) =>
        Decodes(name, ShippedModels.Complete, "all", leastPsnrDb: 50, last: 2);

    [Theory]
    [InlineData("realtime-2-robust-ntc")]
    [InlineData("realtime-2-hybrid")]
    [InlineData("interleaved")]
    public void The_second_models_recordings_give_the_pictures_that_they_gave(string name) =>
        Decodes(name, ShippedModels.Complete, "all", leastPsnrDb: 50);

    [Theory]
    [InlineData("hybrid")]
    [InlineData("realtime-2-hybrid")]
    public void A_receiver_of_the_library_takes_both_real_time_models(string name)
    {
        foreach (Model model in new[] { Model.Default, Model.RealTime })
        {
            using var input = SampleStreams.FromRecording(Path.Combine(Stored, $"{name}.sigmf-meta"));
            ReceivedPicture got = new Receiver(input) { Model = model }
                .ReceiveAsync()
                .ToBlockingEnumerable()
                .Single();
            Assert.InRange(PictureFile.Load(Path.Combine(Stored, $"{name}.png")).PsnrDb(got.Picture), 50, 100);
        }
    }

    [Fact]
    public void Symbols_come_back()
    {
        Receive("symbols", "--symbols-out ~got");
        Iq[] sent = NumPyFile.Read(Path.Combine(Stored, "symbols.npy"), file => file.Get("arr_0").ToComplex());
        Iq[] received = NumPyFile.Read(At("got/000000.npz"), file => file.Get("symbols").ToComplex());
        Assert.Equal(sent.Length, received.Length);
        Assert.InRange(sent.Zip(received, (a, b) => (a - b).Power).Max(), 0, 1e-3);
    }

    [Fact]
    public void Bytes_come_back()
    {
        Receive("data", "--data-out ~got.bin");
        Assert.Equal(File.ReadAllBytes(Path.Combine(Stored, "data.bin")), File.ReadAllBytes(At("got.bin")));
    }

    private void Decodes(string name, string model, string layers, double leastPsnrDb, int last = 0)
    {
        Outcome outcome = Receive(name, $"--model {model} --out ~got");
        Assert.Equal(layers, (string)outcome.Report["pictures"][last]["layers"]);
        Picture then = PictureFile.Load(Path.Combine(Stored, $"{name}.png"));
        Assert.InRange(then.PsnrDb(PictureFile.Load(At($"got/00000{last}.png"))), leastPsnrDb, 100);
    }

    private Outcome Receive(string name, string flags)
    {
        File.Copy(Path.Combine(Stored, $"{name}.sigmf-meta"), At("heard.sigmf-meta"));
        File.Copy(Path.Combine(Stored, $"{name}.sigmf-data"), At("heard.sigmf-data"));
        return Run($"rx --iq-in ~heard.sigmf-meta {flags}").Finished();
    }
}
