using RobustNtc.Phy.Framing;

namespace RobustNtc.Link.Access;

/// <summary>The headers that a station has just sent, by which its own receiver knows them. Any thread may use it.</summary>
internal sealed class OwnBursts
{
    // More than a quarter of a second of the shortest bursts, which is how far the demodulator may lag.
    private const int Remembered = 1024;

    private readonly Queue<BurstHeader> _sent = new();

    public void Add(BurstHeader header)
    {
        lock (_sent)
        {
            _sent.Enqueue(header);
            if (_sent.Count > Remembered)
            {
                _sent.Dequeue();
            }
        }
    }

    public bool Contains(BurstHeader heard)
    {
        lock (_sent)
        {
            return _sent.Any(own => own.BodySymbols == heard.BodySymbols && own.Content.AsSpan().SequenceEqual(heard.Content));
        }
    }
}
