using System.Net;
using System.Net.Sockets;
using RobustNtc.Link;

namespace RobustNtc.Lab.OverTheAir;

/// <summary>The sending end of a sweep on another host, where a <see cref="SenderServer"/> runs.</summary>
internal sealed class RemoteSender : ISweepSender
{
    // The two hosts may be started in either order.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);
    private static readonly TimeSpan RetryAfter = TimeSpan.FromMilliseconds(200);

    private readonly IPEndPoint _address;
    private readonly CancellationToken _stop;
    private readonly SweepConnection _connection;

    /// <exception cref="IOException">Nothing answers there, or it runs another sweep.</exception>
    public RemoteSender(RadioPlan plan, IPEndPoint address, CancellationToken stop)
    {
        _address = address;
        _stop = stop;
        _connection = Connect(plan.Key);
        try
        {
            SweepReply? reply = _connection.ExchangeChallenges(stop)
                ? TryAsk(new SweepRequest(SweepStep.Greet, plan.Digest))
                : null;
            Check(
                reply
                    ?? throw new IOException(
                        $"the host at {address} does not answer as a sender with this key: give both the same --key, or neither"
                    )
            );
        }
        catch
        {
            _connection.Dispose();
            throw;
        }
    }

    public SenderState Prepare(int turn) => Ask(new SweepRequest(SweepStep.Prepare, Turn: turn)).State ?? throw Gone();

    public void Sound(Ticket ticket) => Ask(new SweepRequest(SweepStep.Sound, Ticket: ticket));

    public SendResult Send(Ticket ticket, Sounding? sounding, double maxPlanMs) =>
        Ask(new SweepRequest(SweepStep.Send, Ticket: ticket, Sounding: sounding, MaxPlanMs: maxPlanMs)).Result ?? throw Gone();

    public void Finish() => Ask(new SweepRequest(SweepStep.Finish));

    public void Dispose() => _connection.Dispose();

    private SweepConnection Connect(LinkKey? key)
    {
        TimeSpan deadline = Clock.Now + Patience;
        while (true)
        {
            var socket = new Socket(_address.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
            try
            {
                socket.ConnectAsync(_address, _stop).AsTask().GetAwaiter().GetResult();
                return new SweepConnection(socket, key);
            }
            catch (SocketException e)
            {
                socket.Dispose();
                if (Clock.Now > deadline)
                {
                    throw new IOException($"no sender answers at {_address} ({e.Message}): start rntc sweep --serve there", e);
                }

                Clock.WaitUntil(Clock.Now + RetryAfter, _stop);
            }
        }
    }

    private SweepReply Ask(SweepRequest request) => Check(TryAsk(request) ?? throw Gone());

    private SweepReply? TryAsk(SweepRequest request) =>
        _connection.TryWrite(request) ? _connection.Read<SweepReply>(_stop) : null;

    private SweepReply Check(SweepReply reply) =>
        reply.Error is { } error ? throw new IOException($"the sender at {_address} says: {error}") : reply;

    private IOException Gone() =>
        new($"the sender at {_address} stopped answering: start both ends again, and the sweep resumes");
}
