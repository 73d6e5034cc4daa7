using System.Collections.ObjectModel;

namespace RobustNtc.Radio.Reports;

/// <summary>Order statistics by nearest rank, so that each is a value that was measured.</summary>
internal sealed record Percentiles(double P50, double P99, double Max)
{
    public static Percentiles? Of(IEnumerable<double?> values)
    {
        double[] sorted = [.. values.OfType<double>().Order()];
        return sorted.Length == 0 ? null : new Percentiles(Rank(0.5), Rank(0.99), sorted[^1]);

        double Rank(double share) => sorted[(int)Math.Ceiling(share * sorted.Length) - 1];
    }
}

/// <summary>What each end adds to the air time, and the latency that this comes to.</summary>
internal sealed record EndDelays(Percentiles SenderAddsMs, Percentiles ReceiverAddsMs, Percentiles LatencyMs);

/// <summary>One of several receivers.</summary>
internal sealed record ReceiverSummary(int Received, int Lost, double? PsnrDb);

/// <summary>A run's totals. Decibels and times are means per picture, and the error rates are means per bit.</summary>
internal sealed record Summary
{
    public int? Sent { get; init; }

    public int? Received { get; init; }

    public int Lost { get; init; }

    /// <summary>The part of <see cref="Lost"/> where an end fell behind.</summary>
    public int Dropped { get; init; }

    public double? PsnrDb { get; init; }

    /// <summary>The 5th percentile.</summary>
    public double? PsnrP5Db { get; init; }

    /// <inheritdoc cref="Steadiness.LongestFreeze"/>
    public int? LongestFreezeFrames { get; init; }

    public double? MsSsim { get; init; }

    /// <summary>The scores of the user's metric.</summary>
    public IReadOnlyDictionary<string, double>? Metrics { get; init; }

    public double? Cbr { get; init; }

    /// <summary>The mean of the linear SNRs, as the emulator's is over fading.</summary>
    public double? CellSnrDb { get; init; }

    public double? EvmDb { get; init; }

    public double? AirTimeMs { get; init; }

    /// <summary>The air time of the sounding bursts, per picture. It is not part of <see cref="AirTimeMs"/>.</summary>
    public double? SoundingTimeMs { get; init; }

    public double? Ber { get; init; }

    public double? BerTarget { get; init; }

    public double? FramesPerSecond { get; init; }

    public Percentiles? LatencyMs { get; init; }

    public IReadOnlyDictionary<string, Percentiles>? StagesMs { get; init; }

    public Percentiles? SenderAddsMs { get; init; }

    public Percentiles? ReceiverAddsMs { get; init; }

    /// <summary>From <c>rntc latency</c>: the same delays when each end has the machine to itself.</summary>
    public EndDelays? Alone { get; init; }

    /// <summary>With two hosts: the sender's clock less the receiver's, from their starts.</summary>
    public double? ClockOffsetMs { get; init; }

    /// <summary>The most by which that offset, and so each latency, can be wrong.</summary>
    public double? ClockUncertaintyMs { get; init; }

    /// <summary>Times that the radio had samples to give before they were taken.</summary>
    public int Overflows { get; init; }

    /// <summary>Times that it ran out of samples to send.</summary>
    public int Underflows { get; init; }

    public int? HeaderFailures { get; init; }

    /// <summary>The rows of the user's own symbols, if there were any.</summary>
    public PayloadCount? Symbols { get; init; }

    /// <summary>The datagrams of the user's own bytes, if there were any.</summary>
    public PayloadCount? Data { get; init; }

    /// <summary>The same for those that went from a receiver to the sender.</summary>
    public PayloadCount? ReturnData { get; init; }

    /// <summary>With several emulated receivers: the totals of each. The figures above are then of all their rows together.</summary>
    public IReadOnlyList<ReceiverSummary>? Receivers { get; init; }

    internal bool IsVideo { get; private init; }

    /// <summary>Reads the results once, as a long run's are on disk.</summary>
    public static Summary Of(RunResults results)
    {
        var psnr = new Mean();
        var steadiness = new Steadiness();
        var msSsim = new Mean();
        var evm = new Mean();
        var cbr = new Mean();
        var cellSnr = new Mean();
        Dictionary<string, Mean> metrics = [];
        var airTime = new Mean();
        var ber = new Mean();
        var berTarget = new Mean();
        List<(double LatencyMs, StageTimes? Stages)> timed = [];
        List<(double Sender, double? Receiver)> added = [];
        SortedDictionary<int, (int Received, int Lost, Mean Psnr)> receivers = [];
        int all = results.Log.Count - results.Log.Forgotten;
        int good = 0;
        foreach (PictureResult picture in results.Log)
        {
            good += picture.Reason is null ? 1 : 0;
            psnr.Add(picture.PsnrDb);
            steadiness.Add(picture);
            msSsim.Add(picture.MsSsim);
            evm.Add(picture.EvmDb);
            cbr.Add(picture.Cbr);
            cellSnr.Add(picture.CellSnrDb is { } cellDb ? Math.Pow(10, cellDb / 10) : null);
            foreach (var (name, score) in picture.Metrics ?? ReadOnlyDictionary<string, double>.Empty)
            {
                metrics.TryAdd(name, new Mean());
                metrics[name].Add(score);
            }

            airTime.Add(picture.AirTimeMs);
            ber.Add(picture.Ber, picture.PayloadBits ?? 0);
            berTarget.Add(picture.Ber is null ? null : picture.BerTarget, picture.PayloadBits ?? 0);
            if (picture.Receiver is { } receiver)
            {
                var (received, lost, own) = receivers.GetValueOrDefault(receiver, (0, 0, new Mean()));
                own.Add(picture.PsnrDb);
                receivers[receiver] = picture.Reason is null ? (received + 1, lost, own) : (received, lost + 1, own);
            }

            if (picture.SenderAddsMs is { } bySender)
            {
                added.Add((bySender, picture.ReceiverAddsMs));
            }

            if (picture.LatencyMs is { } latency)
            {
                timed.Add((latency, picture.Stages));
            }
        }

        bool sends = results.Ends != LinkEnds.Receiver;
        bool receives = results.Ends != LinkEnds.Transmitter;
        StageTimes[] stages = [.. timed.Select(picture => picture.Stages).OfType<StageTimes>()];
        return new Summary
        {
            Sent = sends ? all : null,
            Received = receives ? good : null,
            Lost = all - good,
            Dropped = results.Log.Forgotten == 0 ? results.Drops : 0,
            IsVideo = results.IsVideo,
            PsnrDb = psnr.Value,
            PsnrP5Db = steadiness.FifthPercentileDb,
            LongestFreezeFrames = receives ? steadiness.LongestFreeze : null,
            MsSsim = msSsim.Value,
            Metrics = metrics.Count == 0 ? null : metrics.ToDictionary(each => each.Key, each => each.Value.Value!.Value),
            Cbr = cbr.Value,
            CellSnrDb = cellSnr.Value is > 0 and var linear ? 10 * Math.Log10(linear) : null,
            EvmDb = evm.Value,
            AirTimeMs = airTime.Value,
            SoundingTimeMs = sends ? results.SoundingTimeMs / Math.Max(1, all / Math.Max(1, receivers.Count)) : null,
            Receivers =
                receivers.Count == 0
                    ? null
                    : [.. receivers.Values.Select(each => new ReceiverSummary(each.Received, each.Lost, each.Psnr.Value))],
            Ber = ber.Value,
            BerTarget = berTarget.Value,
            FramesPerSecond =
                results.Elapsed > TimeSpan.Zero
                    ? good / (double)Math.Max(1, receivers.Count) / results.Elapsed.TotalSeconds
                    : null,
            LatencyMs = Percentiles.Of(timed.Select(picture => (double?)picture.LatencyMs)),
            SenderAddsMs = Percentiles.Of(added.Select(ms => (double?)ms.Sender)),
            ReceiverAddsMs = Percentiles.Of(added.Select(ms => ms.Receiver)),
            StagesMs =
                stages.Length == 0
                    ? null
                    : StageTimes.Each.ToDictionary(
                        stage => stage.Name,
                        stage => Percentiles.Of(stages.Select(times => (double?)stage.Of(times)))!
                    ),
            HeaderFailures = receives ? results.HeaderFailures : null,
        };
    }

    /// <summary>A weighted mean of the values that are known.</summary>
    private sealed class Mean
    {
        private double _sum;
        private double _weight;

        public double? Value => _weight > 0 ? _sum / _weight : null;

        public void Add(double? value, double weight = 1)
        {
            if (value is { } known)
            {
                _sum += weight * known;
                _weight += weight;
            }
        }
    }
}
