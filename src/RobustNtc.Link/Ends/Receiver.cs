using System.Runtime.CompilerServices;
using System.Threading.Channels;
using RobustNtc.Codec;
using RobustNtc.Link.Ends.UserPayloads;
using RobustNtc.Link.Format;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Receive;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Link.Ends;

/// <summary>Turns samples into pictures. It takes every scheme, and knows only what comes through the samples.</summary>
/// <remarks>One thread demodulates, one decodes and one synthesises, so all overlap with whatever the caller does with a picture.</remarks>
/// <param name="input">It stays the caller's to dispose of.</param>
public sealed class Receiver(SampleInput input)
{
    private const int ReadSamples = 16_384;
    private const int QueuedBursts = 2;

    private readonly DopplerTracker _doppler = new();
    private volatile bool _isBehind;

    /// <summary>The model that the transmitter uses.</summary>
    public Model Model { get; init; } = Model.Default;

    /// <summary>Takes only the bursts of transmitters with this <see cref="Transmitter.LinkId"/>. Null takes all.</summary>
    public int? LinkId { get; init; }

    internal IHevcCodec? Hevc { get; init; }

    internal ReceivePolicy? Policy { get; init; }

    internal IReceiveObserver? Observer { get; init; }

    /// <summary>Takes the bursts that hold the user's own symbols and bytes. Null passes over them.</summary>
    internal UserReceiver? UserPayloads { get; init; }

    internal IReadOnlyList<IReceiveTap> Taps { get; init; } = [];

    /// <summary>Takes the channel report on every burst, on the demodulator's thread. It must not block.</summary>
    internal Action<ChannelReport>? Feedback { get; init; }

    /// <summary>Whether it may leave out the post-filter to keep up with a live source. A sender on this machine sheds work instead.</summary>
    internal bool MayHurry { get; init; } = true;

    /// <summary>The next burst of a live source was already waiting when the last was decoded.</summary>
    internal bool IsBehind => _isBehind;

    /// <summary>Yields each burst in the order that it was heard, until the samples end.</summary>
    /// <param name="stop">Ends the samples early. The bursts in hand are still yielded, and nothing is thrown.</param>
    /// <exception cref="IOException">The radio or the recording failed, after the pictures that came before.</exception>
    public async IAsyncEnumerable<ReceivedPicture> ReceiveAsync([EnumeratorCancellation] CancellationToken stop = default)
    {
        using var stages = new Stages();
        var demodulated = new BoundedQueue<Arrival>(QueuedBursts, stages.Abort, input.Source.IsLive ? Drop : null);
        var decoded = Channel.CreateBounded<Reception>(QueuedBursts);
        UserPayloads?.Start(stages, input.Source.IsLive);
        var begun = new BoundedQueue<Synthesis>(1, stages.Abort);
        stages.Start("decode", () => Decode(demodulated, begun), begun.Close);
        stages.Start("synthesise", () => Synthesise(begun, decoded.Writer, stages.Abort), () => decoded.Writer.Complete());
        StartDemodulating(
            stages,
            burst => Accept(burst, demodulated),
            () =>
            {
                demodulated.Close();
                UserPayloads?.Close();
            },
            stop
        );

        await foreach (Reception reception in decoded.Reader.ReadAllAsync(CancellationToken.None).ConfigureAwait(false))
        {
            yield return new ReceivedPicture(reception);
        }

        stages.Join();
    }

    /// <summary>Two inputs with their own clocks have a thread each, and a third combines their bursts.</summary>
    /// <param name="close">Called after the last burst.</param>
    private void StartDemodulating(Stages stages, Action<ReceivedBurst> accept, Action close, CancellationToken stop)
    {
        Grid grid = input.Air.Grid;
        if (input.Source.IsLive)
        {
            DelayBasis.BuildAll(grid);
        }

        if (input.Second is not { } second)
        {
            Start(input, new Demodulator(grid, accept, input.Air.Antennas), close);
            return;
        }

        var matcher = new BranchMatcher(input.Source.IsLive, stages.Abort);
        stages.Start("combine", () => matcher.Run(branches => accept(Combiner.OfSeparateRadios(branches))), close);
        Start(input, Demodulator.OfOneBranch(grid, branch => matcher.Add(0, branch)), () => matcher.End(0));
        Start(second, Demodulator.OfOneBranch(grid, branch => matcher.Add(1, branch)), () => matcher.End(1));

        void Start(SampleInput samples, Demodulator demodulator, Action ended)
        {
            stages.Start(
                "demodulate",
                () => stages.FailLater(() => Demodulate(samples, demodulator, stop, stages.Abort)),
                () =>
                {
                    ended();
                    samples.Source.StopReading();
                }
            );
            samples.Source.Start(stages, stop);
        }
    }

    private void Demodulate(SampleInput from, Demodulator demodulator, CancellationToken stop, CancellationToken abort)
    {
        // A live source ends its own stream on a stop, so what it has buffered is still read.
        using var either = CancellationTokenSource.CreateLinkedTokenSource(from.Source.IsLive ? default : stop, abort);
        var samples = new Iq[ReadSamples * from.Air.Antennas];
        for (var mark = StreamMark.None; mark != StreamMark.End;)
        {
            either.Token.ThrowIfCancellationRequested();
            (int count, mark) = from.Source.Read(samples, either.Token);
            foreach (IReceiveTap tap in from == input ? Taps : [])
            {
                tap.Samples(samples.AsSpan(0, count), mark);
            }

            demodulator.Push(samples.AsSpan(0, count));
            if (from == input)
            {
                // Once the demodulator has its copy, the first antenna's samples can be gathered in place.
                Span<Iq> read = samples.AsSpan(0, count);
                Observer?.Read(from.Air.Antennas == 1 ? read : Interleaving.Take(read, 0, read), demodulator.Replaced);
            }

            if (mark == StreamMark.Gap)
            {
                demodulator.MarkGap();
            }
        }

        demodulator.Finish();
    }

    /// <summary>Parses the header, reports on the channel, and queues the burst unless it was only a sounding.</summary>
    private void Accept(ReceivedBurst burst, BoundedQueue<Arrival> demodulated)
    {
        PictureHeader? header = burst is { Header: { } known, Fault: not BurstFault.Format } ? PictureHeader.Read(known) : null;
        if (LinkId is not null && header?.LinkId != LinkId)
        {
            burst.Dispose();
            return;
        }

        foreach (IReceiveTap tap in Taps)
        {
            tap.Burst(burst, header);
        }

        Feedback?.Invoke(
            new ChannelReport(input.Air.Grid, burst.Snr)
            {
                Sequence = header is { IsSounding: false, PayloadKind: 0 } ? header.Sequence : null,
                DopplerHz = _doppler.Update(burst),
                Stokes = burst.Stokes,
                StreamTime = TimeSpan.FromSeconds(burst.Start / input.Air.Grid.SampleRateHz),

                // A sender of air format 1 reads only the first format of reports, which has no room for this.
                BodyGainDb = burst.Header?.Version == 1 ? 0 : burst.BodyGainDb,
            }
        );
        bool isUsers = header is not null && UserReceiver.Takes(header);
        if (isUsers && UserPayloads is not null)
        {
            UserPayloads.Add(burst, header!);
            return;
        }

        if (isUsers || header is { IsSounding: true })
        {
            burst.Dispose();
            return;
        }

        if (header is not null)
        {
            Observer?.Heard(header.Sequence);
        }

        var reception = new Reception(header?.Sequence)
        {
            Burst = header is null ? null : BurstFacts.Of(burst.Header!, header),
            RunId = header?.RunId,
            LinkId = header?.LinkId,
            Measurement = burst.Measurement,
            SignalWarning = Diagnosis.Warning(burst),
            StreamTime = TimeSpan.FromSeconds(burst.Start / input.Air.Grid.SampleRateHz),
            SampleIndex = (long)Math.Round(Math.Max(0, burst.Start) * input.Air.Oversampling),
            EvmDb = ErrorVector.MagnitudeDb(burst),
            Demodulated = Clock.Now,
        };
        demodulated.Add(new Arrival(burst, header, reception));
    }

    private static void Synthesise(BoundedQueue<Synthesis> begun, ChannelWriter<Reception> decoded, CancellationToken abort)
    {
        foreach (var (burst, finish) in begun.Take())
        {
            using (burst)
            {
                decoded.WriteAsync(finish(), abort).AsTask().GetAwaiter().GetResult();
            }
        }
    }

    private void Decode(BoundedQueue<Arrival> demodulated, BoundedQueue<Synthesis> begun)
    {
        using var decoder = new BurstDecoder(new SchemeResources(Model, Hevc), Policy);
        var load = new LoadShedder(highestLevel: MayHurry ? 1 : 0);
        foreach (var (burst, header, reception) in demodulated.Take())
        {
            begun.Add(new Synthesis(burst, decoder.Begin(burst, header, reception with { Insight = Observer?.WantedInsight() })));
            begun.WaitForRoom();
            _isBehind = input.Source.IsLive && !demodulated.IsEmpty;
            load.Observe(Clock.Now, _isBehind);
            decoder.IsHurried = load.Level > 0;
        }
    }

    private void Drop(Arrival late)
    {
        late.Burst.Dispose();
        Observer?.Dropped(late.Reception with { Reason = "dropped: the receiver fell behind" });
    }

    private sealed record Synthesis(ReceivedBurst Burst, Func<Reception> Finish);

    private sealed record Arrival(ReceivedBurst Burst, PictureHeader? Header, Reception Reception);
}
