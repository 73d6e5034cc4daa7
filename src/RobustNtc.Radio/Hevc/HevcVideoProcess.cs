using System.ComponentModel;
using System.Diagnostics;
using RobustNtc.Codec;
using RobustNtc.Link.Schemes;

namespace RobustNtc.Radio.Hevc;

/// <summary>One ffmpeg that decodes a video as its frames come, held to the limits of <see cref="FfmpegHevc"/>.</summary>
/// <remarks>It has no concealment for HEVC, so it is given <see cref="SkippedSlices"/> in place of what was lost.</remarks>
internal sealed class HevcVideoProcess(FfmpegHevc ffmpeg, Yuv420 layout) : IHevcVideoDecoder
{
    // An access unit delimiter, by which ffmpeg's parser knows that the frame before it is whole. It wants some bytes after that too.
    private static readonly byte[] Delimiter = [0, 0, 1, 0x46, 1, 0x50, 0, 0, 0, 0, 0, 0, 0, 0];

    private byte[] _sets = [];
    private Process? _process;

    private long MemoryLimit => FfmpegHevc.MemoryLimit(layout.PaddedWidth, layout.PaddedHeight);

    /// <summary>
    /// settb and setpts put the frames one second apart, so that with -r 1 each passes once and at once. ffmpeg's option for that has
    /// one name in version 4.4 and another in version 9.
    /// </summary>
    private string Arguments =>
        FormattableString.Invariant(
            $"-probesize 32 -analyzeduration 0 -fpsprobesize 0 -flags low_delay -flags2 showall -reinit_filter 0 {FfmpegHevc.DecoderArguments(layout.PaddedWidth, layout.PaddedHeight)} -vf settb=1,setpts=N,scale={layout.PaddedWidth}:{layout.PaddedHeight} -r 1 -pix_fmt yuv420p -flush_packets 1 pipe:1"
        );

    public Picture? Decode(HevcFrame frame)
    {
        _sets = frame.ParameterSets.Length > 0 ? frame.ParameterSets : _sets;
        bool whole = frame.Upper.Length > 0 && frame.Lower.Length > 0;
        if (_sets.Length == 0 || (_process is null && !whole) || (frame.Order == 0 && !whole))
        {
            return null;
        }

        byte[] unit =
        [
            .. _sets,
            .. frame.Upper.Length > 0 ? frame.Upper : SkippedSlices.Write(layout, frame.Order, upper: true),
            .. frame.Lower.Length > 0 ? frame.Lower : SkippedSlices.Write(layout, frame.Order, upper: false),
            .. Delimiter,
        ];
        _process ??= Start();
        var planes = new byte[layout.Bytes];
        Task<bool> exchange = Exchange(_process, unit, planes);
        if (exchange.Wait(ffmpeg.BaseTimeLimit) && exchange.Result)
        {
            return layout.ToRgb(planes);
        }

        Dispose();
        ffmpeg.CheckDecoder(Arguments, layout.Bytes, MemoryLimit);
        return null;
    }

    public void Dispose()
    {
        _process?.Kill();
        _process?.WaitForExit();
        _process?.Dispose();
        _process = null;
    }

    private static async Task<bool> Exchange(Process process, byte[] unit, byte[] planes)
    {
        try
        {
            await process.StandardInput.BaseStream.WriteAsync(unit).ConfigureAwait(false);
            await process.StandardInput.BaseStream.FlushAsync().ConfigureAwait(false);
            await process.StandardOutput.BaseStream.ReadExactlyAsync(planes).ConfigureAwait(false);
            return true;
        }
        catch (Exception e) when (e is IOException or ObjectDisposedException or InvalidOperationException)
        {
            // It has ended. If the stream was at fault, the next whole frame starts another.
            return false;
        }
    }

    private Process Start()
    {
        var start = new ProcessStartInfo(ffmpeg.Program, ["-v", "quiet", .. Arguments.Split(' ')])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            Environment = { ["OPENBLAS_NUM_THREADS"] = "1" },
        };
        try
        {
            Process process = Process.Start(start)!;
            new ProcessLimits(TimeSpan.MaxValue, MemoryLimit).ApplyTo(process.Id);
            return process;
        }
        catch (Win32Exception e)
        {
            throw new IOException("x265-ldpc needs ffmpeg to decode, which was not found: install it", e);
        }
    }
}
