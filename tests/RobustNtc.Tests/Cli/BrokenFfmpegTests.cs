using System.Runtime.InteropServices;
using RobustNtc.Link.Schemes;
using RobustNtc.Radio.Hevc;

namespace RobustNtc.Tests.Cli;

/// <summary>An ffmpeg that fails ends the run with its own message, while a damaged stream costs only its picture.</summary>
public class BrokenFfmpegTests : Tool
{
    private const string CannotLoad = "echo 'libavcodec.so: cannot open shared object file' >&2; exit 127";

    [SkippableTheory]
    [InlineData("bpg-ldpc", "libx265")]
    [InlineData("bpg-ldpc", "format_whitelist")]
    [InlineData("hevc-waterfill", "libx265")]
    [InlineData("hevc-waterfill", "format_whitelist")]
    [InlineData("x265-ldpc", "format_whitelist")]
    public void In_an_HEVC_baseline(string scheme, string failsOn)
    {
        Skip.IfNot(HasX265(), "needs ffmpeg and libx265");
        Outcome run = With(
            $"""case "$*" in *{failsOn}*) set -- -v error -unheard_of 1 "$@";; esac; exec "$real" "$@" """,
            $"loopback --size 64x64 --scheme {scheme} --quality 30 --snr 25"
        );
        run.Refused(1, "Unrecognized option 'unheard_of'");
    }

    [SkippableTheory]
    [InlineData("x.mkv", CannotLoad, "cannot open shared object file")]
    [InlineData("x.avif", CannotLoad, "cannot open shared object file")]
    [InlineData("udp://127.0.0.1:PORT", CannotLoad, "cannot open shared object file")]
    [InlineData("x.mkv", """exec "$real" "${@/showinfo/no_such_filter}" """, "no_such_filter")]
    [InlineData("x.mkv", """ "$real" "$@" | head -c 30000; kill -KILL $$""", "exit code 137")]
    public void In_an_input(string input, string script, string message)
    {
        NeedFfmpeg();
        Shell(
                @"ffmpeg -v error -f lavfi -i testsrc=size=96x64 -frames:v 2 -c:v ffv1 x.mkv; printf '\0\0\0\20ftypavif\0\0\0\0' > x.avif"
            )
            .Finished();
        With(script, $"loopback {input.Replace("PORT", $"{FreeUdpPort()}")}").Refused(1, message);
    }

    [SkippableFact]
    public void A_stream_that_cannot_be_decoded_is_no_fault_of_ffmpeg()
    {
        NeedFfmpeg();
        Assert.Throws<IOException>(() => FfmpegHevc.Instance.Decode(new HevcPicture([1], [2]), 16, 16, 1));
        FfmpegHevc.Instance.CheckDecoder();

        byte[] noise = [0, 0, 1, 2, 3];
        using IHevcVideoDecoder video = FfmpegHevc.Instance.OpenDecoder(64, 64);
        Assert.Null(video.Decode(new HevcFrame(0, noise, noise, noise)));
    }

    [Theory]
    [InlineData(199, false)]
    [InlineData(209, false)]
    [InlineData(210, true)]
    [InlineData(212, true)]
    [InlineData(215, false)]
    public void Only_x265_4_0_takes_a_picture_for_each_layer(int build, bool takesArray) =>
        Assert.Equal(takesArray, new X265Library(0, build).TakesLayerArray);

    [Theory]
    [InlineData("LINUX", "libx265.so.215")]
    [InlineData("OSX", "/opt/homebrew/lib/libx265.215.dylib")]
    [InlineData("OSX", "/usr/local/lib/libx265.215.dylib")]
    [InlineData("WINDOWS", "libx265-215.dll")]
    [InlineData("WINDOWS", "libx265.dll")]
    public void X265_is_looked_for_where_its_system_puts_it(string system, string name) =>
        Assert.Contains(name, X265Library.FileNames(215, OSPlatform.Create(system)));

    /// <summary>Runs rntc with a script in place of ffmpeg. In the script, $real is the true one.</summary>
    private Outcome With(string script, string commandLine)
    {
        File.WriteAllText(At("script"), $"#!/bin/bash\n{script}\n");
        return Shell($"export real=$(command -v ffmpeg); install -D script bin/ffmpeg; PATH=$PWD/bin:$PATH rntc {commandLine}");
    }
}
