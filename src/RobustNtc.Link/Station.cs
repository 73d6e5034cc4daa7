using RobustNtc.Link.Access;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Streams;

namespace RobustNtc.Link;

/// <summary>One node of a link. It owns the node's threads, their lifetime and its table of peers.</summary>
/// <remarks>A sender, a receiver and an end that does both differ only in their sides, and in the services on them.</remarks>
/// <param name="post">Takes the events, from any of the station's threads.</param>
internal sealed class Station(Action<LinkEvent> post)
{
    public SendingSide? Sending { get; init; }

    public ReceivingSide? Receiving { get; init; }

    /// <summary>Runs until all has been sent and the input has ended. The input is being read once this has returned its task.</summary>
    /// <param name="stop">Ends the run early. What is in hand is finished, and nothing is thrown.</param>
    public async Task RunAsync(CancellationToken stop)
    {
        // A station that sends listens until it has sent all, and stops sending if its samples end.
        using var stopSending = CancellationTokenSource.CreateLinkedTokenSource(stop);
        using var stopReceiving = CancellationTokenSource.CreateLinkedTokenSource(Sending is null ? stop : default);
        using var stages = new Stages();
        var peers = new PeerTable(Sending?.Identity);
        if (Receiving is not null)
        {
            var router = new BurstRouter(Receiving, peers, post);
            router.Start(stages);
            new BurstListener(Receiving, post).Start(
                stages,
                router.Route,
                (Action)router.Close + stopSending.Cancel,
                stopReceiving.Token
            );
        }

        if (Sending is not null)
        {
            new SendLoop(Sending, peers, post).Start(stages, stopReceiving.Cancel, stopSending.Token);
        }

        await stages.JoinAsync().ConfigureAwait(false);
    }
}
