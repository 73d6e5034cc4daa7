using RobustNtc.Phy;
using RobustNtc.Radio.NumPy;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests;

/// <summary>Recordings of air format 3, and their key, still open. tests/fixtures/README.md says what they are.</summary>
public class Format3FixtureTests : Tool
{
    private static readonly string Stored = Path.Combine(Shared.Repository, "tests", "fixtures");

    [Theory]
    [InlineData("hybrid")]
    [InlineData("keyed-robust-ntc")]
    [InlineData("keyed-robust-ntc-soft")]
    [InlineData("keyed-coded")]
    [InlineData("keyed-hybrid")]
    [InlineData("keyed-video")]
    [InlineData("stripes")]
    public void A_recording_gives_the_picture_that_it_gave(string name)
    {
        int last = Receive(name, "--out ~got").Received - 1;
        Assert.InRange(PictureFile.Load($"{Stored}/v3/{name}.png").PsnrDb(PictureFile.Load(At($"got/00000{last}.png"))), 50, 100);
    }

    [Theory]
    [InlineData("data")]
    [InlineData("keyed-own")]
    public void Bytes_come_back(string name)
    {
        Receive(name, "--data-out ~got.bin");
        Assert.Equal(File.ReadAllBytes($"{Stored}/v2/recordings/data.bin"), File.ReadAllBytes(At("got.bin")));
    }

    [Fact]
    public void Keyed_symbols_come_back()
    {
        Receive("keyed-own", "--symbols-out ~got");
        Iq[] sent = NumPyFile.Read($"{Stored}/v2/recordings/symbols.npy", file => file.Get("arr_0").ToComplex());
        Iq[] received = NumPyFile.Read(At("got/000000.npz"), file => file.Get("symbols").ToComplex());
        Assert.Equal(sent.Length, received.Length);
        Assert.InRange(sent.Zip(received, (a, b) => (a - b).Power).Max(), 0, 1e-3);
    }

    private Outcome Receive(string name, string flags)
    {
        foreach (string file in (string[])[$"{name}.sigmf-meta", $"{name}.sigmf-data", "link.key"])
        {
            File.Copy($"{Stored}/v3/{file}", At(file));
        }

        return Run(
                $"rx --iq-in ~{name}.sigmf-meta {flags}{(name.StartsWith("keyed", StringComparison.Ordinal) ? " --key ~link.key" : "")}"
            )
            .Finished();
    }
}
