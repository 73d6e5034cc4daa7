using System.ComponentModel;
using System.IO.Pipelines;
using CliWrap;

namespace RobustNtc.Radio.Pictures;

/// <summary>ffmpeg is not installed.</summary>
internal sealed class FfmpegMissingException(string task, Exception cause)
    : IOException($"{task} needs ffmpeg, which was not found: install it", cause);

/// <summary>ffmpeg failed through no fault of its input, so the run cannot go on.</summary>
internal sealed class FfmpegFailedException(FfmpegProcess ffmpeg)
    : IOException($"ffmpeg failed with exit code {ffmpeg.ExitCode}, and says: {ffmpeg.Log.Complaint ?? "nothing"}");

/// <summary>One ffmpeg process that reads an input and writes to a pipe. While nothing is read from that pipe, it waits.</summary>
internal sealed class FfmpegProcess : IDisposable
{
    private const int PipeBytes = 1 << 20;

    private readonly CancellationTokenSource _kill;

    /// <param name="arguments">All but the name of the output.</param>
    /// <param name="standardInput">What ffmpeg reads as pipe:0.</param>
    /// <param name="stop">Ends the process, and so its output.</param>
    /// <exception cref="FfmpegMissingException">It is not installed.</exception>
    public FfmpegProcess(IEnumerable<string> arguments, PipeSource standardInput, CancellationToken stop)
    {
        var pipe = new Pipe(
            new PipeOptions(
                pauseWriterThreshold: PipeBytes,
                resumeWriterThreshold: PipeBytes / 2,
                minimumSegmentSize: PipeBytes / 8,
                useSynchronizationContext: false
            )
        );
        Output = pipe.Reader;
        _kill = CancellationTokenSource.CreateLinkedTokenSource(stop);
        try
        {
            Task<CommandResult> running = Cli.Wrap("ffmpeg")
                .WithArguments(["-nostdin", .. FfmpegLog.Arguments, .. arguments, "-"])
                .WithStandardInputPipe(standardInput)
                .WithStandardOutputPipe(PipeTarget.ToStream(pipe.Writer.AsStream(leaveOpen: true)))
                .WithStandardErrorPipe(PipeTarget.ToDelegate(Log.Add))
                .WithValidation(CommandResultValidation.None)
                .ExecuteAsync(_kill.Token);
            Exited = CloseAfter(running, pipe.Writer);
        }
        catch (Win32Exception e)
        {
            _kill.Dispose();
            throw new FfmpegMissingException("reading video", e);
        }
    }

    public PipeReader Output { get; }

    public FfmpegLog Log { get; } = new();

    /// <summary>Gives the exit code.</summary>
    public Task<int> Exited { get; }

    /// <summary>Waits for it to end.</summary>
    public int ExitCode => Exited.GetAwaiter().GetResult();

    /// <summary>Whether it was ended from here, and not by its input.</summary>
    public bool WasKilled => _kill.IsCancellationRequested;

    /// <summary>Waits for it to end, and says whether it failed with no error about its input, as when it crashes or cannot start.</summary>
    public bool Crashed() => ExitCode != 0 && !WasKilled && (Log.EarlyError ?? Log.LateError) is null;

    /// <summary>Ends it after this time, unless this is called again before.</summary>
    public void KillAfter(TimeSpan time) => _kill.CancelAfter(time);

    public void Dispose()
    {
        _kill.Cancel();
        Output.Complete();
        Exited.GetAwaiter().GetResult();
        _kill.Dispose();
    }

    private static async Task<int> CloseAfter(Task<CommandResult> running, PipeWriter output)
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
            await output.CompleteAsync().ConfigureAwait(false);
        }
    }
}
