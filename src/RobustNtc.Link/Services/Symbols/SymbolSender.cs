using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Link.Services.Symbols;

/// <summary>One burst's worth of the user's symbols.</summary>
/// <param name="EndsBatch">Whoever gave it waits for the rows so far to arrive, before it gives more.</param>
internal sealed record Row(ReadOnlyMemory<Iq> Symbols, bool EndsBatch = false);

internal sealed record RowSent(uint Sequence, ReadOnlyMemory<Iq> Symbols, double AirTimeMs) : LinkEvent;

/// <summary>Turns rows of the user's symbols into bursts, in place of pictures. No row is dropped, however late it is.</summary>
/// <param name="rows">Is read on a thread of its own, so it may block. It is given the token that ends that.</param>
/// <param name="fps">Rows per second. Null sends them as fast as they come.</param>
internal sealed class SymbolSender(Func<CancellationToken, IEnumerable<Row>> rows, double? fps, CyclicPrefix prefix)
    : IFrameSource
{
    private SendContext _context = null!;
    private BoundedQueue<Row> _read = null!;
    private Row? _current;
    private uint _taken;

    /// <summary>Is told how many rows have been sent, after the last of each batch.</summary>
    public Action<uint>? BatchSent { get; init; }

    public Backlog Backlog => _read.Backlog;

    public void Start(SendContext context)
    {
        _context = context;
        _read = new BoundedQueue<Row>(1, context.Stages.Abort) { Changed = context.Wake };
        context.Stages.Start("read", () => context.Stages.FailLater(Read, context.Stop), _read.Close);
    }

    public uint Advance()
    {
        _current = _read.Take().First();
        return _taken++;
    }

    public Burst Fill(BurstSlot slot)
    {
        Burst burst = SymbolBurst.Build(_current!.Symbols.Span, _taken - 1, slot, prefix);
        _context.Post(new RowSent(_taken - 1, _current.Symbols, burst.AirTimeMs));
        return burst;
    }

    public void EndTurn()
    {
        if (_current!.EndsBatch)
        {
            BatchSent?.Invoke(_taken);
        }
    }

    private void Read()
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(_context.Stop, _context.Stages.Abort);
        _context.Opened.Wait(either.Token);
        TimeSpan? start = null;
        foreach (var (index, row) in rows(either.Token).Index())
        {
            start ??= Clock.Now;
            if (_context.KeepsWallTime && fps is { } rate)
            {
                Clock.WaitUntil(start.Value + TimeSpan.FromSeconds(index / rate), either.Token);
            }

            either.Token.ThrowIfCancellationRequested();
            _read.Add(row);
        }
    }
}
