using System.Runtime.Versioning;
using RobustNtc.Link.Schemes;
using RobustNtc.Radio.Hevc;

namespace RobustNtc.Tests.Radio;

/// <summary>The decoder's process is held to its limits. A shell script stands in for an ffmpeg that has gone wrong.</summary>
[SupportedOSPlatform("linux")]
public class HevcLimitTests : Tool
{
    [Theory]
    [InlineData("exec sleep 600", "ffmpeg was stopped after")]
    [InlineData("exec cat /dev/zero", "not a picture of the header's size")]
    [InlineData("echo short", "not a picture of the header's size")]
    public void A_decoder_that_hangs_or_floods_costs_one_picture(string script, string message)
    {
        TimeSpan limit = TimeSpan.FromSeconds(script.Contains("sleep") ? 0.5 : 60);
        Assert.Contains(message, Assert.Throws<IOException>(() => Decode(script, limit)).Message);
    }

    [Fact]
    public void The_limits_are_in_force_before_the_first_byte_comes()
    {
        const string Script =
            """head -c 1 >/dev/null; echo "$(ulimit -d) KB $(ulimit -t) s $(ulimit -f) blocks $*" >&2; exit 1""";
        string said = Assert.Throws<IOException>(() => Decode(Script, TimeSpan.FromSeconds(59))).Message;
        Assert.Contains("524688 KB 60 s 0 blocks", said);
        Assert.Contains("-protocol_whitelist pipe -format_whitelist hevc -codec_whitelist hevc", said);
    }

    private void Decode(string script, TimeSpan timeLimit)
    {
        // Written by a process of its own: a file that this one had open for writing could be too busy to run.
        File.WriteAllText(At("script"), $"#!/bin/sh\n{script}\n");
        Shell("install -m 755 script decoder").Finished();
        new FfmpegHevc { Program = At("decoder"), BaseTimeLimit = timeLimit }.Decode(new HevcPicture([1], [2]), 16, 16, 1);
    }
}
