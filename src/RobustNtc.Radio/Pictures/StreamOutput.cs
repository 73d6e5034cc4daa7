using System.ComponentModel;
using System.Diagnostics;
using RobustNtc.Codec;
using static System.FormattableString;

namespace RobustNtc.Radio.Pictures;

/// <summary>Sends frames to a player as H.264, through ffmpeg. Each leaves as soon as it is coded, stamped with that time.</summary>
/// <remarks>The stream has the size of its first frame. It goes by UDP, so a player that is absent or slow changes nothing here.</remarks>
internal sealed class StreamOutput(PlayerAddress player) : IFrameWriter
{
    // No frame is held back. A player can join at a key frame, which brings the parameter sets and comes twice a second.
    private const string Encoder =
        "-fps_mode passthrough -enc_time_base 1:90000 -c:v libx264 -preset ultrafast -tune zerolatency -crf 20 -forced-idr 1 "
        + "-force_key_frames expr:isnan(prev_forced_t)+gte(t,prev_forced_t+0.5)";

    // The time in microseconds, and a tick more for each frame so that no two are equal.
    private const string WallClock = "settb=1/90000,setpts=(RTCTIME-RTCSTART)*0.09+N";

    // With its length stated, a player need not wait for the next frame to know that this one is whole.
    private const string MpegTs = "-f mpegts -muxdelay 0 -omit_video_pes_length 0";

    // 96 is the payload type that QGroundControl and GStreamer's examples expect. RTCP would go to a port that the user did not name.
    private const string Rtp = "-f rtp -payload_type 96 -rtpflags skip_rtcp";

    // Seven packets of MPEG-TS, which fit any path that Ethernet frames do.
    private const int PacketBytes = 1316;

    private (Process Process, int Width, int Height)? _encoder;
    private string? _complaint;

    private string Destination => $"{(player.IsRtp ? Rtp : MpegTs)} -flush_packets 1 {player}?pkt_size={PacketBytes}";

    /// <summary>Codes one frame and sends nothing, so that an ffmpeg which cannot do it is known before anything is received.</summary>
    /// <exception cref="IOException">ffmpeg is missing or fails.</exception>
    public static void RequireEncoder(PlayerAddress player)
    {
        using var trial = new StreamOutput(player);
        trial._encoder = (trial.Start(["ffmpeg"], 16, 16, "-f null -"), 16, 16);
        trial.Write(Picture.Flat(16, 16, 0));
        trial.Complete();
    }

    public void Write(Picture frame)
    {
        // 4:2:0 needs even sides.
        int evenWidth = frame.Width + (frame.Width % 2),
            evenHeight = frame.Height + (frame.Height % 2);
        var (process, width, height) = _encoder ??= (
            Start(VideoOutput.FfmpegOutsideGroup, evenWidth, evenHeight, Destination),
            evenWidth,
            evenHeight
        );
        try
        {
            process.StandardInput.BaseStream.Write(PictureScale.FitInto(frame, width, height).Rgb);
        }
        catch (IOException)
        {
            throw Failure(process);
        }
    }

    public void Complete()
    {
        if (_encoder is var (process, _, _) && Finish(process) != 0)
        {
            throw Failure(process);
        }
    }

    public void Dispose()
    {
        if (_encoder is var (process, _, _))
        {
            _encoder = null;
            Finish(process);
            process.StandardOutput.Dispose();
            process.Dispose();
        }
    }

    private static int Finish(Process process)
    {
        process.StandardInput.BaseStream.Dispose();
        process.WaitForExit();
        return process.ExitCode;
    }

    private IOException Failure(Process process) =>
        new($"cannot send to {player}: ffmpeg ended with exit code {Finish(process)}, and says: {_complaint ?? "nothing"}");

    /// <summary>The frames go in raw, since ffmpeg would hold the end of a PPM frame back until the next began.</summary>
    private Process Start(string[] ffmpeg, int width, int height, string output)
    {
        string arguments = Invariant(
            $"-v error -xerror -probesize 32 -f rawvideo -pixel_format rgb24 -video_size {width}x{height} -framerate 30 -i pipe:0 -vf {WallClock},{VideoOutput.ToYCbCr(width, height)} {Encoder} {output}"
        );
        string[] command = [.. ffmpeg, .. arguments.Split(' ')];
        try
        {
            // On its output it prints only the few lines of an RTP stream's description.
            var process = Process.Start(
                new ProcessStartInfo(command[0], command[1..])
                {
                    RedirectStandardInput = true,
                    RedirectStandardOutput = true,
                    RedirectStandardError = true,
                }
            )!;
            process.ErrorDataReceived += (_, line) => _complaint ??= line.Data;
            process.BeginErrorReadLine();
            return process;
        }
        catch (Win32Exception e)
        {
            throw new FfmpegMissingException($"sending to {player}", e);
        }
    }
}
