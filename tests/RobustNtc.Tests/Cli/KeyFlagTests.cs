using System.Text;

namespace RobustNtc.Tests.Cli;

/// <summary>rntc keygen and --key.</summary>
public class KeyFlagTests : Tool
{
    public KeyFlagTests() => Run("keygen ~key").Finished();

    private string Digits => File.ReadAllText(At("key")).Split(' ')[1].Trim();

    [Fact]
    public void A_key_is_private_and_is_never_overwritten_printed_or_reported()
    {
        string digits = Digits;
        Assert.True(
            OperatingSystem.IsWindows() || File.GetUnixFileMode(At("key")) == (UnixFileMode.UserRead | UnixFileMode.UserWrite)
        );
        Run("keygen ~key").Refused(2, "is not overwritten");
        Run("tx ~card.png --key ~key --iq-out ~a.cf32 --report ~key").Refused(2, "is not overwritten");
        Outcome sent = Run("tx ~card.png --key ~key --iq-out ~a.sigmf-meta").Finished();
        Assert.DoesNotContain(digits[..16], sent.Output + sent.Errors + sent.Report + File.ReadAllText(At("a.sigmf-meta")));
        Assert.Equal(digits, Digits);
    }

    [SkippableTheory]
    [InlineData("--scheme robust-ntc")]
    [InlineData("--scheme robust-ntc-soft")]
    [InlineData("--scheme coded")]
    [InlineData("--scheme hybrid")]
    [InlineData("--scheme hybrid --open-loop --doppler 50")]
    [InlineData("--scheme hybrid --open-loop --plan-snr 25 --channel awgn")]
    [InlineData("--scheme hybrid --tx-antennas 2 --rx-antennas 2")]
    [InlineData("--inter-frame --scheme coded")]
    [InlineData("--inter-frame --feedback air --doppler 2")]
    [InlineData("--scheme hevc-waterfill")]
    [InlineData("--scheme bpg-ldpc")]
    public void A_key_costs_a_picture_next_to_nothing(string flags)
    {
        if (flags.Contains("hevc") || flags.Contains("bpg"))
        {
            NeedFfmpeg();
        }

        RobustNtc.Radio.Pictures.PictureFile.Save(Clips.Pan(1, 384, 256)[0], At("scene.png"));
        string command = $"loopback ~scene.png --frames 3 --air-time 6 {flags}";
        Outcome keyed = Run($"{command} --key ~key").Finished();
        Assert.Equal(3, keyed.Received);
        Assert.Equal(Run(command).Finished().Psnr, keyed.Psnr, 0.5);
    }

    [Fact]
    public void A_recording_decodes_with_its_key_however_that_was_saved_and_says_why_it_does_not_without()
    {
        Run("tx ~card.png --data ~key --key ~key --rate 1.92MHz --iq-out ~keyed.sigmf-meta").Finished();
        File.WriteAllText(
            At("saved"),
            File.ReadAllText(At("key")).ToUpperInvariant().Replace("\n", " \r\n\r\n"),
            new UTF8Encoding(true)
        );
        Assert.Equal(1, Run("rx --iq-in ~keyed.sigmf-meta --key ~saved --data-out ~got").Finished().Received);
        Assert.Equal(File.ReadAllBytes(At("key")), File.ReadAllBytes(At("got")));

        Run("keygen ~other").Finished();
        Run("tx ~card.png --rate 1.92MHz --iq-out ~clear.sigmf-meta").Finished();
        Run("rx --iq-in ~keyed.sigmf-meta --out ~none").Refused(2, "this receiver has no key");
        Run("rx --iq-in ~keyed.sigmf-meta --out ~none --key ~other").Refused(2, "do not match this receiver's key");
        Run("rx --iq-in ~clear.sigmf-meta --out ~none --key ~key").Refused(2, "not encrypted");
        Assert.False(Directory.Exists(At("none")) && Directory.EnumerateFiles(At("none")).Any());
    }

    [Theory]
    [InlineData("", "it is not a key")]
    [InlineData("hunter2", "it is not a key")]
    [InlineData("rntc-key-1 hunter2", "is damaged")]
    [InlineData("rntc-key-2 hunter2", "a later release")]
    public void A_file_that_is_no_key_is_refused_and_not_shown(string contents, string message)
    {
        File.WriteAllText(At("bad"), contents);
        Outcome outcome = Run("loopback ~card.png --key ~bad");
        outcome.Refused(2, message);
        Assert.DoesNotContain("hunter2", outcome.Errors);
    }
}
