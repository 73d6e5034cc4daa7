using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using RobustNtc.Codec;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>Video as people have it, through whichever ffmpeg is on the path.</summary>
public class VideoInputTests : Tool
{
    private const string Clip = "ffmpeg -v error -f lavfi -i testsrc=size=96x64:rate=10";
    private const string Hevc = "-c:v libx265 -preset ultrafast -x265-params log-level=none:keyint=10:repeat-headers=1";

    private readonly List<string> _refusals = [];
    private readonly List<string> _warnings = [];

    [SkippableTheory]
    [InlineData(
        "x.mp4",
        @"-vf 'settb=1/1000,setpts=if(lt(N\,9)\,N*40\,320+(N-8)*4)' -fps_mode passthrough -enc_time_base 1:1000"
    )]
    [InlineData("x.mkv", "-vf 'setpts=N*N*N' -fps_mode passthrough")]
    [InlineData("x.h265", $"{Hevc} -f hevc")]
    [InlineData("x.png", $"{Hevc} -f hevc")]
    [InlineData("x.jpg", "-f mjpeg")]
    [InlineData("x.ppm", "-f image2pipe -c:v ppm")]
    [InlineData("x.yuv", "-f yuv4mpegpipe -pix_fmt yuv420p")]
    [InlineData("x", "-f mp4 -pix_fmt yuv420p10le")]
    public void Every_frame_comes_once_whatever_the_timing_and_the_name(string name, string options)
    {
        Make($"{Clip} -frames:v 12 {options} {name}");
        Picture[] frames = Read(name);
        Assert.Equal(12, frames.Length);
        Assert.All(frames.Zip(frames.Skip(1)), pair => Assert.InRange(pair.First.PsnrDb(pair.Second), 10, 60));
        Assert.Empty(_refusals.Concat(_warnings));
    }

    [SkippableFact]
    public void A_change_of_size_in_mid_stream_loses_no_frame()
    {
        Make($"{Clip} -frames:v 9 -f h264 - > x.h264 && {Clip} -frames:v 5 -s 48x48 -f h264 - >> x.h264");
        Assert.Equal(14, Read("x.h264").Length);
    }

    [SkippableTheory]
    [InlineData("x.yuv", "yuv420p")]
    [InlineData("x.rgb", "rgb24")]
    public void Raw_frames_need_their_size_and_a_wrong_one_is_named(string name, string layout)
    {
        Make($"{Clip} -frames:v 3 -s 33x17 -pix_fmt {layout} {name}");
        Assert.Equal(3, Run($"loopback ~{name} --size 33x17").Finished().Received);
        Run($"loopback ~{name}").Refused(2, "give --size");
        Run($"loopback ~{name} --size 32x16").Refused(2, "check --size");
    }

    [SkippableTheory]
    [InlineData("-f mjpeg")]
    [InlineData("-g 10 -f h264")]
    [InlineData($"{Hevc} -f hevc")]
    [InlineData("-g 10 -f mpegts")]
    public void A_stream_joined_in_the_middle_starts_at_its_first_whole_picture(string options)
    {
        Make($"{Clip} -frames:v 30 -pix_fmt {(options.Contains("mjpeg") ? "yuvj420p" : "yuv420p")} {options} whole");
        byte[] bytes = File.ReadAllBytes(At("whole"));
        File.WriteAllBytes(At("joined"), bytes[(bytes.Length / 4)..]);
        Picture[] joined = Read("joined");
        Assert.InRange(joined.Length, 10, 29);
        Assert.All(Read("whole").TakeLast(joined.Length).Zip(joined), pair => Assert.Equal(100, pair.First.PsnrDb(pair.Second)));
        Assert.Empty(_refusals);
    }

    [SkippableTheory]
    [InlineData("4/3", 128)]
    [InlineData("8/9", 85)]
    public void Pixels_come_square(string aspect, int width)
    {
        Make($"{Clip} -frames:v 1 -vf setsar={aspect} x.mp4");
        Picture frame = Assert.Single(Read("x.mp4"));
        Assert.Equal((width, 64), (frame.Width, frame.Height));
    }

    [SkippableTheory]
    [InlineData("smpte2084")]
    [InlineData("arib-std-b67")]
    public void High_dynamic_range_is_tone_mapped(string transfer)
    {
        NeedFfmpeg();
        Outcome made = Shell(
            $"ffmpeg -v error -i card.png -vf format=gbrp,zscale=tin=iec61966-2-1:pin=bt709:t={transfer}:p=bt2020:m=bt2020nc:r=tv:npl=203,format=yuv444p10le "
                + $"-c:v ffv1 -color_trc {transfer} -color_primaries bt2020 -colorspace bt2020nc x.mkv"
        );
        Skip.If(made.Exit != 0, "this ffmpeg has no zscale to make the video with");
        Assert.InRange(PictureFile.Load(At("card.png")).PsnrDb(Assert.Single(Read("x.mkv"))), 25, 100);
    }

    [SkippableTheory]
    [InlineData("ffmpeg -v error -f lavfi -i sine=d=0.1 -f wav x.mp4", "it is wav with no video in it")]
    [InlineData("seq 3000 > x.mp4", "or a video in a known format")]
    [InlineData($"{Clip} -frames:v 5 whole.mp4 && head -c 900 whole.mp4 > x.mp4", "the video has no index")]
    [InlineData(
        $"{Clip} -frames:v 2 -c:v mpeg4 -f avi - | LC_ALL=C sed s/FMP4/QQQQ/g > x.mp4",
        "not supported by the installed ffmpeg"
    )]
    public void A_file_that_gives_no_frame_gets_its_true_cause(string script, string cause)
    {
        Make(script);
        Run("loopback ~x.mp4").Refused(2, cause);
    }

    [SkippableFact]
    public void A_UDP_stream_is_joined_while_it_runs()
    {
        NeedFfmpeg();
        int port;
        using (var free = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0)))
        {
            port = ((IPEndPoint)free.Client.LocalEndPoint).Port;
        }

        string address = $"udp://127.0.0.1:{port}";
        using var sender = Process.Start(
            "ffmpeg",
            $"-nostdin -v quiet -re -f lavfi -i testsrc=size=96x64:rate=20:duration=60 -c:v libx264 -tune zerolatency -g 30 -f mpegts {address}?pkt_size=1316"
        );
        try
        {
            Outcome run = Run($"loopback {address} --frames 4").Finished();
            Assert.Equal("stream-000003", (string)run.Pictures[^1]["name"]);
            Assert.Equal(96, PictureFile.Load(At("out/stream-000003.png")).Width);
            Assert.False((bool)run.Report["repeatable"]);
        }
        finally
        {
            sender.Kill();
        }
    }

    [SkippableFact]
    public void An_RTSP_camera_is_read_and_its_password_stays_out_of_the_report()
    {
        Make($"{Clip} -frames:v 60 -c:v mpeg2video -g 5 -f mpegts x.ts");
        using var camera = new RtspCamera(File.ReadAllBytes(At("x.ts")));
        Outcome run = Run($"loopback rtsp://admin:secret@127.0.0.1:{camera.Port}/main --frames 3").Finished();
        Assert.Equal(96, PictureFile.Load(At("out/stream-000002.png")).Width);
        Assert.DoesNotContain("secret", run.Report.ToJsonString() + run.Errors);
    }

    [Fact]
    public void Another_kind_of_address_and_an_absent_camera_are_named()
    {
        Run("loopback gopher://127.0.0.1:1/x").Refused(2, "gopher:// is not supported");
        Run("loopback camera:9999").Refused(2, "there is no camera at /dev/video9999");
    }

    [Theory]
    [InlineData("LINUX", "", "-f|v4l2|-i|/dev/video0")]
    [InlineData("OSX", "1", "-f|avfoundation|-framerate|30|-i|1:none")]
    [InlineData("OSX", "FaceTime HD Camera", "-f|avfoundation|-framerate|30|-i|FaceTime HD Camera:none")]
    [InlineData("WINDOWS", "USB Cam", "-f|dshow|-i|video=USB Cam")]
    [InlineData("WINDOWS", "", "-f|dshow|-i|video=Front (HD)")]
    [InlineData("WINDOWS", "1", "-f|dshow|-i|video=Capture card")]
    public void A_camera_is_opened_as_its_system_needs(string system, string which, string arguments)
    {
        const string Version4 = """
            [dshow @ 01] DirectShow video devices (some may be both video and audio devices)
            [dshow @ 01]  "Front (HD)"
            [dshow @ 01]     Alternative name "@device_pnp_1"
            [dshow @ 01]  "Capture card"
            [dshow @ 01] DirectShow audio devices
            [dshow @ 01]  "Microphone"
            """;
        const string Version5 = """
            [dshow @ 01] "Front (HD)" (video)
            [dshow @ 01]   Alternative name "@device_pnp_1"
            [dshow @ 01] "Microphone" (audio)
            [dshow @ 01] "Capture card" (audio, video)
            """;
        Assert.All(
            [Version4, Version5.ReplaceLineEndings("\r\n")],
            list => Assert.Equal(arguments.Split('|'), LiveInput.CameraArguments(which, OSPlatform.Create(system), () => list))
        );
    }

    private void Make(string script)
    {
        NeedFfmpeg();
        Shell(script).Finished();
    }

    private Picture[] Read(string name) =>
        [
            .. new FrameSource([At(name)], null, _refusals.Add) { Warned = _warnings.Add }
                .Frames(null, null, CancellationToken.None)
                .Select(frame => frame.Picture),
        ];
}
