using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Estimation;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Link.Access;

/// <summary>The samples have ended.</summary>
/// <param name="NonFiniteValues">The I and Q values that were not finite, and were taken as zero.</param>
internal sealed record SamplesEnded(long NonFiniteValues) : LinkEvent;

/// <summary>Turns a station's samples into equalised bursts, on a thread of its own.</summary>
/// <remarks>Two inputs with their own clocks have a thread each, and a third combines their bursts.</remarks>
internal sealed class BurstListener(ReceivingSide side, Action<LinkEvent> post)
{
    private const int ReadSamples = 16_384;

    /// <param name="accept">Takes over each burst.</param>
    /// <param name="close">Called after the last burst.</param>
    /// <param name="stop">Ends the samples early.</param>
    public void Start(Stages stages, Action<ReceivedBurst> accept, Action close, CancellationToken stop)
    {
        SampleInput input = side.Input;
        Grid grid = input.Air.Grid;
        if (input.Source.IsLive)
        {
            DelayBasis.BuildAll(grid);
        }

        if (input.Second is not { } second)
        {
            Listen(
                input,
                new Demodulator(grid, accept, input.Air.Antennas) { IsOwn = side.Own is { } own ? own.Contains : null },
                close
            );
            return;
        }

        var matcher = new BranchMatcher(input.Source.IsLive, stages.Abort);
        stages.Start("combine", () => matcher.Run(branches => accept(Combiner.OfSeparateRadios(branches))), close);
        Listen(input, Demodulator.OfOneBranch(grid, branch => matcher.Add(0, branch)), () => matcher.End(0));
        Listen(second, Demodulator.OfOneBranch(grid, branch => matcher.Add(1, branch)), () => matcher.End(1));

        void Listen(SampleInput samples, Demodulator demodulator, Action ended)
        {
            stages.Start(
                "demodulate",
                () => stages.FailLater(() => Demodulate(samples, demodulator, stop, stages.Abort), stop),
                () =>
                {
                    ended();
                    samples.Source.StopReading();
                    post(new SamplesEnded(demodulator.Replaced));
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
            foreach (IReceiveTap tap in from == side.Input ? side.Taps : [])
            {
                tap.Samples(samples.AsSpan(0, count), mark);
            }

            demodulator.Push(samples.AsSpan(0, count));
            if (mark == StreamMark.Gap)
            {
                demodulator.MarkGap();
            }
        }

        demodulator.Finish();
    }
}
