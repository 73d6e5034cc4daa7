using System.ComponentModel;
using System.IO.Pipelines;
using CliWrap;
using RobustNtc.Codec;

namespace RobustNtc.Radio.Pictures;

/// <summary>ffmpeg is not installed.</summary>
internal sealed class FfmpegMissingException(string task, Exception cause)
    : IOException($"{task} needs ffmpeg, which was not found: install it", cause);

/// <summary>One ffmpeg process that decodes an input, and the frames that it gives.</summary>
/// <remarks>
/// They come through a pipe as PAM, in which ffmpeg keeps 16 bits and alpha where the input has them. While none is read, it waits.
/// </remarks>
internal sealed class FfmpegDecoder : IDisposable
{
    private const int PipeBytes = 1 << 20;

    private readonly CancellationTokenSource _kill;
    private readonly Stream _frames;
    private readonly Task<int> _exitCode;

    /// <param name="arguments">The input and any filters.</param>
    /// <param name="standardInput">What ffmpeg reads as pipe:0.</param>
    /// <param name="stop">Ends the process, and so the frames.</param>
    /// <exception cref="FfmpegMissingException">It is not installed.</exception>
    public FfmpegDecoder(IEnumerable<string> arguments, PipeSource standardInput, CancellationToken stop)
    {
        var pipe = new Pipe(
            new PipeOptions(
                pauseWriterThreshold: PipeBytes,
                resumeWriterThreshold: PipeBytes / 2,
                minimumSegmentSize: PipeBytes / 8,
                useSynchronizationContext: false
            )
        );
        _frames = pipe.Reader.AsStream();
        _kill = CancellationTokenSource.CreateLinkedTokenSource(stop);
        try
        {
            Task<CommandResult> running = Cli.Wrap("ffmpeg")
                .WithArguments([
                    "-nostdin",
                    .. FfmpegLog.Arguments,
                    .. arguments,
                    "-an",
                    "-sn",
                    "-f",
                    "image2pipe",
                    "-c:v",
                    "pam",
                    "-",
                ])
                .WithStandardInputPipe(standardInput)
                .WithStandardOutputPipe(PipeTarget.ToStream(pipe.Writer.AsStream(leaveOpen: true)))
                .WithStandardErrorPipe(PipeTarget.ToDelegate(Log.Add))
                .WithValidation(CommandResultValidation.None)
                .ExecuteAsync(_kill.Token);
            _exitCode = CloseAfter(running, pipe.Writer);
        }
        catch (Win32Exception e)
        {
            _kill.Dispose();
            throw new FfmpegMissingException("reading video", e);
        }
    }

    public FfmpegLog Log { get; } = new();

    /// <summary>Whether it was ended from here, and not by its input.</summary>
    public bool WasKilled => _kill.IsCancellationRequested;

    /// <summary>Waits for it to end, and says whether it did so without a failure.</summary>
    public bool Succeeded() => _exitCode.GetAwaiter().GetResult() == 0;

    /// <summary>Ends it after this time, unless this is called again before.</summary>
    public void KillAfter(TimeSpan time) => _kill.CancelAfter(time);

    /// <summary>The next frame; null after the last.</summary>
    /// <param name="reduce">Makes a picture of a frame that is neither 8-bit RGB nor of high dynamic range.</param>
    /// <exception cref="InvalidDataException">The frame is past the size limit, or ffmpeg ended inside it.</exception>
    public Picture? Read(Func<Raster, Picture> reduce)
    {
        try
        {
            if (Netpbm.ReadHeader(_frames) is not { } header)
            {
                return null;
            }

            // The log comes through a pipe of its own, and may be a moment behind.
            Task.WaitAny([Log.Described, _exitCode], TimeSpan.FromSeconds(5));
            if (Log.Transfer != Transfer.Sdr)
            {
                return ToneMapper.ToSrgb(Netpbm.ReadRaster(_frames, header), Log.Transfer);
            }

            return header.IsRgb24 ? Netpbm.ReadPicture(_frames, header) : reduce(Netpbm.ReadRaster(_frames, header));
        }
        catch (InvalidDataException) when (WasKilled)
        {
            return null;
        }
    }

    public void Dispose()
    {
        _kill.Cancel();
        _frames.Dispose();
        _exitCode.GetAwaiter().GetResult();
        _kill.Dispose();
    }

    private static async Task<int> CloseAfter(Task<CommandResult> running, PipeWriter frames)
    {
        try
        {
            return (await running.ConfigureAwait(false)).ExitCode;
        }
        catch (Exception e) when (e is OperationCanceledException or IOException)
        {
            return -1;
        }
        finally
        {
            await frames.CompleteAsync().ConfigureAwait(false);
        }
    }
}
