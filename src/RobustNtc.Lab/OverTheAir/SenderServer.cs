using System.Net;
using System.Net.Sockets;
using RobustNtc.Link.Framing;

namespace RobustNtc.Lab.OverTheAir;

/// <summary>Lets the receiving host of a sweep lead this host's sender. It serves one receiver at a time, and outlasts its restarts.</summary>
/// <remarks>A receiver can ask only for the pictures and gains of this host's own plan, so it chooses neither the frequency nor the power.</remarks>
internal static class SenderServer
{
    private static readonly TimeSpan GreetingPatience = TimeSpan.FromSeconds(10);

    /// <summary>Returns when a receiver has finished the sweep.</summary>
    /// <param name="note">Is told of each receiver that comes and goes.</param>
    /// <exception cref="IOException">The address cannot be listened on, or the radio failed.</exception>
    public static void Run(RadioPlan plan, ISweepSender sender, IPEndPoint address, Action<string> note, CancellationToken stop)
    {
        try
        {
            using var listener = new TcpListener(address);
            listener.Start();
            note($"waiting for the receiver at {address}");
            while (true)
            {
                using var connection = new SweepConnection(
                    listener.AcceptSocketAsync(stop).AsTask().GetAwaiter().GetResult(),
                    plan.Key
                );
                if (!Greet(connection, plan, stop))
                {
                    note("a connection was turned away: it is no receiver of this sweep, or its key differs");
                }
                else if (Serve(connection, sender, stop))
                {
                    return;
                }
                else
                {
                    note("the receiver has gone; waiting for it to resume");
                }
            }
        }
        catch (SocketException e)
        {
            throw new IOException($"cannot listen at {address}: {e.Message}", e);
        }
    }

    private static bool Greet(SweepConnection connection, RadioPlan plan, CancellationToken stop)
    {
        using var patience = CancellationTokenSource.CreateLinkedTokenSource(stop);
        patience.CancelAfter(GreetingPatience);
        try
        {
            if (
                !connection.ExchangeChallenges(patience.Token)
                || connection.Read<SweepRequest>(patience.Token) is not { Step: SweepStep.Greet } greeting
            )
            {
                return false;
            }

            bool agrees = greeting.Plan == plan.Digest;
            string? error = agrees
                ? null
                : "its sweep has other pictures, models, schemes, gains, rounds, grid or frequency: give both hosts the same";
            return connection.TryWrite(new SweepReply(Error: error)) && agrees;
        }
        catch (OperationCanceledException) when (!stop.IsCancellationRequested)
        {
            return false;
        }
    }

    /// <summary>Returns whether the receiver finished the sweep before it went.</summary>
    private static bool Serve(SweepConnection connection, ISweepSender sender, CancellationToken stop)
    {
        while (connection.Read<SweepRequest>(stop) is { } request)
        {
            try
            {
                connection.TryWrite(Answer(request, sender));
            }
            catch (InvalidDataException e)
            {
                connection.TryWrite(new SweepReply(Error: e.Message));
                return false;
            }
            catch (IOException e)
            {
                connection.TryWrite(new SweepReply(Error: e.Message));
                throw;
            }

            if (request.Step == SweepStep.Finish)
            {
                return true;
            }
        }

        return false;
    }

    private static SweepReply Answer(SweepRequest request, ISweepSender sender)
    {
        switch (request)
        {
            case { Step: SweepStep.Prepare }:
                return new SweepReply(State: sender.Prepare(request.Turn));
            case { Step: SweepStep.Sound, Ticket: { RunId: >= 0 and <= SenderId.MaxRun } ticket }:
                sender.Sound(ticket);
                return new SweepReply();
            case { Step: SweepStep.Send, Ticket: { RunId: >= 0 and <= SenderId.MaxRun } ticket }:
                return new SweepReply(Result: sender.Send(ticket, request.Sounding, request.MaxPlanMs));
            case { Step: SweepStep.Finish }:
                return new SweepReply();
            default:
                throw new InvalidDataException("the request is not one that this release knows");
        }
    }
}
