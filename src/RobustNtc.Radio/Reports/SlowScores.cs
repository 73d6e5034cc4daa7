using RobustNtc.Codec;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Radio.Python;

namespace RobustNtc.Radio.Reports;

/// <summary>When the scores that take about as long as decoding are worked out.</summary>
internal enum ScoreTiming
{
    /// <summary>As each picture is settled, which the link waits for.</summary>
    AtOnce,

    /// <summary>On another thread, which the link does not wait for.</summary>
    Alongside,

    /// <summary>When the results are read, so that they take no time from a link whose timing is being measured.</summary>
    Afterwards,
}

/// <summary>Adds MS-SSIM to results, and the bit error rate where only the receiver is here.</summary>
/// <param name="metric">The user's own, if there is one.</param>
internal sealed class SlowScores(ScoreTiming timing, PythonFile? metric = null)
{
    // The pictures that may wait to be scored: about 50 pairs of Kodak's size, or 340 of 256×256.
    private const long MaxWaitingBytes = 128 << 20;

    private Task _working = Task.CompletedTask;
    private long _waitingBytes;

    /// <summary>The pictures that were left without these scores, as too many were waiting.</summary>
    public int Skipped { get; private set; }

    /// <summary>Why the metric failed. It is not called again, and the results go on without it.</summary>
    public string? MetricProblem { get; private set; }

    /// <summary>Null if the picture is skipped.</summary>
    public Lazy<PictureResult>? Begin(PictureResult result, Picture original, Reception received)
    {
        if (timing == ScoreTiming.AtOnce)
        {
            return new(Score(result, original, received));
        }

        long bytes = (2L * original.Rgb.Length) + (received.Bits?.Packed.Length ?? 0);
        var scored = new Lazy<PictureResult>(() =>
        {
            Interlocked.Add(ref _waitingBytes, -bytes);
            return Score(result, original, received);
        });
        if (Interlocked.Read(ref _waitingBytes) > MaxWaitingBytes)
        {
            Skipped++;
            return null;
        }

        Interlocked.Add(ref _waitingBytes, bytes);
        if (timing == ScoreTiming.Alongside)
        {
            _working = _working.ContinueWith(_ => GC.KeepAlive(scored.Value), TaskScheduler.Default);
        }

        return scored;
    }

    /// <summary>The result with its scores, now.</summary>
    public PictureResult Score(PictureResult result, Picture original, Reception received)
    {
        Picture shown = PictureResult.Shown(original, received);
        result = result with { MsSsim = MsSsim.Of(original, shown), Metrics = Metrics(original, shown) };
        return result.Ber is null && received.Bits is { } bits && bits.EncodeAgain?.Invoke(original) is { } sent
            ? result with
            {
                Ber = PictureResult.ErrorRate(bits with { Packed = sent }, bits),
            }
            : result;
    }

    private Dictionary<string, double>? Metrics(Picture original, Picture shown)
    {
        try
        {
            return MetricProblem is null ? metric?.Score(original, shown) : null;
        }
        catch (InvalidDataException e)
        {
            MetricProblem = e.Message;
            return null;
        }
    }
}
