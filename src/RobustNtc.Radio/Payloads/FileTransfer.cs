using System.Collections;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Services.Bytes;
using static System.FormattableString;

namespace RobustNtc.Radio.Payloads;

/// <summary>One file on its way in. It knows which parts are still missing.</summary>
/// <param name="datagrams">Of the whole file.</param>
internal sealed class FileTransfer(ByteTarget target, int datagrams)
{
    private const int ListedRanges = 20;

    private readonly BitArray _written = new(datagrams);
    private long _next;
    private int _count;

    public ByteTarget Target => target;

    public bool IsWhole => _count == datagrams;

    /// <exception cref="IOException">It cannot be written.</exception>
    public void Add(Datagram datagram)
    {
        if (datagram.Number < datagrams && !_written[(int)datagram.Number] && (target.CanSeek || datagram.Number >= _next))
        {
            target.Write(datagram.Bytes, Offset(datagram.Number));
            _written[(int)datagram.Number] = true;
            _next = datagram.Number + 1L;
            _count++;
        }
    }

    /// <summary>Ends the transfer. Returns what the file lacks, for the user, or null if it is whole.</summary>
    /// <exception cref="IOException">The file cannot take its name.</exception>
    public string? End()
    {
        string name = target.End(IsWhole);
        if (IsWhole)
        {
            return null;
        }

        List<string> ranges = [.. MissingRanges()];
        string more = ranges.Count > ListedRanges ? $", and {ranges.Count - ListedRanges} more ranges" : "";
        return _count == 0
            ? $"none of the {datagrams} datagrams of a file could be decoded, so {name} is not written"
            : $"{name} is incomplete: it lacks {datagrams - _count} of {datagrams} datagrams, the bytes {string.Join(", ", ranges.Take(ListedRanges))}{more}";
    }

    private static long Offset(long datagram) => datagram * BytesHeader.FileDatagramBytes;

    private IEnumerable<string> MissingRanges()
    {
        for (int end = 0, first = 0; end < datagrams; end++)
        {
            first = _written[end] ? end + 1 : first;
            if (first <= end && (end + 1 == datagrams || _written[end + 1]))
            {
                yield return end + 1 == datagrams
                    ? Invariant($"{Offset(first)} to the end")
                    : Invariant($"{Offset(first)} to {Offset(end + 1) - 1}");
            }
        }
    }
}
