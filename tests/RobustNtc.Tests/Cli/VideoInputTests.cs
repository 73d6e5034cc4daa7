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
    [InlineData("96x64", "48x64", "", null, 48, 64)]
    [InlineData("96x64", "192x64", "", null, 96, 32)]
    [InlineData("96x64", "192x128", "", null, 96, 64)]
    [InlineData("96x64", "48x64", ",setsar=0", null, 48, 64)]
    [InlineData("96x64", "48x64", ",setfield=tff -flags +ildct", null, 48, 64)]
    [InlineData("96x64", "48x64", "", 48, 36, 48)]
    [InlineData("64x96", "96x48", "", 49, 49, 25)]
    public void A_frame_of_another_shape_keeps_it(string first, string second, string options, int? side, int width, int height)
    {
        const string White = "ffmpeg -v error -f lavfi -i color=white";
        Make(
            $"{White}:s={first} -frames:v 2 -f h264 - > x.h264 && {White}:s={second} -frames:v 2 -vf null{options} -f h264 - >> x.h264"
        );
        Picture[] frames = Read("x.h264", side is { } square ? (square, square) : null);
        Assert.Equal(4, frames.Length);
        Assert.All(frames, frame => Assert.Equal(side is null ? first : $"{side}x{side}", $"{frame.Width}x{frame.Height}"));
        Assert.All(frames[2..], frame => Assert.Equal((width, height), CentredWhite(frame)));
    }

    [SkippableTheory]
    [InlineData("yuv420p", 64, 64, 64, 32)]
    [InlineData("gray", 33, 8, 17, 8)]
    [InlineData("gray16le", 64, 64, 64, 32)]
    [InlineData("bgra", 64, 64, 64, 32)]
    [InlineData("yuv420p10le", 65, 32, 65, 32)]
    public void A_size_of_another_shape_gets_black_bars(string layout, int width, int height, int shownWidth, int shownHeight)
    {
        Make($"ffmpeg -v error -f lavfi -i color=white:s=96x48 -frames:v 1 -pix_fmt {layout} -c:v ffv1 x.mkv");
        Picture frame = Assert.Single(Read("x.mkv", (width, height)));
        Assert.Equal(((width, height), (shownWidth, shownHeight)), ((frame.Width, frame.Height), CentredWhite(frame)));
    }

    [SkippableTheory]
    [InlineData(1280, 720, "bt709", "", "x.y4m")]
    [InlineData(720, 1280, "bt709", "", "x.yuv")]
    [InlineData(960, 720, "bt709", "-qp 0", "x.mp4")]
    [InlineData(1280, 720, "bt709:out_range=pc", "-color_range pc -qp 0", "x.h264")]
    [InlineData(1280, 720, "bt601", "-colorspace smpte170m -qp 0", "x.mp4")]
    [InlineData(1280, 720, "bt601:out_range=pc", "-strict -1 -color_range pc -q:v 1", "x.mjpeg")]
    [InlineData(1024, 576, "bt601", "", "x.y4m")]
    [InlineData(480, 854, "bt601", "", "x.yuv")]
    [InlineData(320, 180, "bt709", "-colorspace bt709 -qp 0", "x.mp4")]
    public void The_matrix_follows_the_tag_or_else_the_size(int width, int height, string matrix, string options, string name)
    {
        Make(Orange(width, height, matrix, $"{options} {name}"));
        AssertOrange(Assert.Single(Read(name, name == "x.yuv" ? (width, height) : null)));
    }

    /// <summary>The ramp has 64 levels in 10 bits, of which 8 bits would keep 19.</summary>
    [SkippableFact]
    public void Deep_colour_keeps_its_depth_until_it_is_stretched()
    {
        Make("ffmpeg -v error -f lavfi -i 'nullsrc=s=64x32,format=yuv420p10le,geq=400+X:512:512' -frames:v 1 -c:v ffv1 x.mkv");
        var frame = new FrameSource([At("x.mkv")], null, Assert.Fail) { Stretch = true }
            .Frames(null, null, default)
            .Single();
        Assert.InRange(frame.Picture.Rgb.ToArray().Chunk(3).DistinctBy(pixel => pixel[1]).Count(), 60, 64);
    }

    [SkippableFact]
    public void Bars_are_no_part_of_the_range_that_is_stretched()
    {
        Make("ffmpeg -v error -f lavfi -i 'nullsrc=s=64x32,format=gray16le,geq=30000+X' -frames:v 1 -c:v ffv1 x.mkv");
        Assert.Contains("--stretch", Run("loopback ~x.mkv --size 64x64").Finished().Errors);
        var frame = new FrameSource([At("x.mkv")], null, Assert.Fail) { Stretch = true }
            .Frames(null, (64, 64), default)
            .Single();
        int LevelAt(int x, int y) => frame.Picture.Rgb[3 * ((64 * y) + x)];
        Assert.Equal((0, 255, 0), (LevelAt(0, 32), LevelAt(63, 32), LevelAt(63, 0)));
    }

    [SkippableTheory]
    [InlineData("x.y4m")]
    [InlineData("x.h264")]
    public void Untagged_HD_from_a_pipe_is_BT709_and_loses_no_frame(string name)
    {
        Make(Orange(1280, 720, "bt709", $"whole-{name}", frames: 9));
        MakePipes(name);
        using var writer = Process.Start("cp", [At($"whole-{name}"), At(name)]);
        Picture[] frames = Read(name, (1280, 720));
        Assert.Equal(9, frames.Length);
        Assert.All(frames, AssertOrange);
        Assert.Empty(_refusals.Concat(_warnings));
    }

    [SkippableTheory]
    [InlineData("smpte432")]
    [InlineData("bt2020")]
    public void Wide_primaries_are_converted(string primaries)
    {
        Picture card = PictureFile.Load(At("card.png"));
        PictureFile.Save(Profiles.Convert(card, primaries == "bt2020" ? Profiles.ToBt2020 : Profiles.ToP3), At("wide.png"));
        Make(
            $"ffmpeg -v error -i wide.png -vf setparams=color_primaries={primaries} -color_primaries {primaries} -c:v ffv1 x.mkv"
        );
        Assert.InRange(card.PsnrDb(Assert.Single(Read("x.mkv"))), 38, 100);
    }

    [SkippableTheory]
    [InlineData("top", "-c:v mpeg2video -q:v 2 -f mpegts")]
    [InlineData("bottom", "-c:v libx264 -f h264")]
    [InlineData("top", "-f yuv4mpegpipe")]
    public void Flagged_interlaced_video_is_deinterlaced_frame_for_frame(string order, string options)
    {
        Make(
            $"ffmpeg -v error -f lavfi -i testsrc2=size=96x64:rate=50 -vf scroll=h=0.05,tinterlace=interleave_{order},setfield={order[0]}ff -r 25 -frames:v 5 -flags +ilme+ildct {options} x"
                + " && ffmpeg -v error -i x -vf yadif -c:v ffv1 progressive.mkv && ffmpeg -v error -i x -vf setfield=prog -field_order progressive -c:v ffv1 combed.mkv"
        );
        Picture[] frames = Read("x");
        Assert.Equal(5, frames.Length);
        Assert.All(frames.Zip(Read("progressive.mkv")), pair => Assert.Equal(100, pair.First.PsnrDb(pair.Second)));
        Assert.All(frames.Zip(Read("combed.mkv")), pair => Assert.InRange(pair.First.PsnrDb(pair.Second), 5, 30));
    }

    [SkippableTheory]
    [InlineData("96x64", "yuv420p")]
    [InlineData("33x17", "yuv420p")]
    [InlineData("2x2", "yuv420p")]
    [InlineData("33x17", "bgr0")]
    public void Progressive_video_comes_as_ffmpeg_decodes_it(string size, string layout)
    {
        Make(
            $"{Clip} -frames:v 3 -vf scale={size},setsar=1 -pix_fmt {layout} -c:v ffv1 x.mkv && ffmpeg -v error -i x.mkv -pix_fmt rgb24 x.rgb"
        );
        Assert.Equal(File.ReadAllBytes(At("x.rgb")), Read("x.mkv").SelectMany(frame => frame.Rgb.ToArray()));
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
        Installed.Require(made.Exit == 0, "an ffmpeg with zscale, to make the video");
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
        Assert.All([Version4, Version5.ReplaceLineEndings("\r\n")], list =>
            Assert.Equal(arguments.Split('|'), LiveInput.CameraArguments(which, OSPlatform.Create(system), () => list))
        );
    }

    /// <summary>A command that codes flat orange by a matrix. Only the options tag it.</summary>
    private static string Orange(int width, int height, string matrix, string options, int frames = 1) =>
        $"ffmpeg -v error -f lavfi -i color=0xE06020:s={width}x{height},format=rgb24 -frames:v {frames} -vf scale=out_color_matrix={matrix},format=yuv420p -f rawvideo - "
        + $"| ffmpeg -v error -f rawvideo -s {width}x{height} {(matrix.EndsWith("pc", StringComparison.Ordinal) ? "-pix_fmt yuvj420p" : "")} "
        + $"{(options.Contains("-colorspace") ? string.Join(' ', options.Split(' ')[..2]) : "")} -i - {options}";

    /// <summary>The other matrix would be 10 levels out.</summary>
    private static void AssertOrange(Picture frame) =>
        Assert.All(frame.Rgb[..3].ToArray().Zip([0xE0, 0x60, 0x20]), pair => Assert.InRange(pair.First - pair.Second, -4, 4));

    /// <summary>The size of a white rectangle in the middle of a black frame.</summary>
    private static (int Width, int Height) CentredWhite(Picture frame)
    {
        byte[] rgb = frame.Rgb.ToArray();
        return (
            WhiteIn(Enumerable.Range(0, frame.Width).Select(x => rgb[3 * ((frame.Height / 2 * frame.Width) + x)])),
            WhiteIn(Enumerable.Range(0, frame.Height).Select(y => rgb[3 * ((y * frame.Width) + (frame.Width / 2))]))
        );

        static int WhiteIn(IEnumerable<byte> levels)
        {
            byte[] line = [.. levels];
            Assert.Equal(line.Select(level => level > 128), Enumerable.Reverse(line).Select(level => level > 128));
            Assert.True(line[0] is 0 or > 245, $"the edge is at level {line[0]}");
            return line.Count(level => level > 128);
        }
    }

    private void Make(string script)
    {
        NeedFfmpeg();
        Shell(script).Finished();
    }

    private Picture[] Read(string name, (int, int)? size = null) =>
        [
            .. new FrameSource([At(name)], null, _refusals.Add) { Warned = _warnings.Add }
                .Frames(null, size, CancellationToken.None)
                .Select(frame => frame.Picture),
        ];
}
