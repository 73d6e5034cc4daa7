using System.Collections;
using System.Security.Cryptography;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Services.Bytes;
using static System.FormattableString;

namespace RobustNtc.Radio.Payloads;

/// <summary>One file on its way in. It knows which parts are still missing.</summary>
internal sealed class FileTransfer(ByteTarget target, FileId file)
{
    private const int ListedRanges = 20;

    // For a pipe or a port, so many datagrams may wait for an earlier one that is still to come: 16 MB.
    private const int MaxWaiting = 16 << 10;

    private readonly BitArray _written = new(file.Datagrams);
    private readonly SortedDictionary<uint, Datagram> _waiting = [];
    private long _next;
    private int _count;

    public ByteTarget Target => target;

    public bool IsWhole => _count == file.Datagrams;

    /// <param name="datagram">One that has not been added before.</param>
    /// <exception cref="IOException">It cannot be written.</exception>
    public void Add(Datagram datagram)
    {
        if (target is FileTarget)
        {
            Write(datagram);
        }
        else if (datagram.Number >= _next)
        {
            _waiting[datagram.Number] = datagram;
            WriteWaiting(keep: MaxWaiting);
        }
    }

    /// <summary>Ends the transfer. Returns what is wrong with the file, for the user, or null if it is whole.</summary>
    /// <exception cref="IOException">The file cannot take its name.</exception>
    public string? End()
    {
        WriteWaiting(keep: 0);
        bool isRight = target is FileTarget stored && file.Length is { } length && _count > 0 ? Verify(stored, length) : IsWhole;
        string name = target.End(isRight);
        if (isRight || IsWhole)
        {
            return isRight ? null : $"{name} has all its parts, but not the digest that its sender stated";
        }

        int datagrams = file.Datagrams;
        List<string> ranges = [.. MissingRanges()];
        string more = ranges.Count > ListedRanges ? $", and {ranges.Count - ListedRanges} more ranges" : "";
        return _count == 0
            ? $"none of the {datagrams} datagrams of a file could be decoded, so {name} is not written"
            : $"{name} is incomplete: it lacks {datagrams - _count} of {datagrams} datagrams, the bytes {string.Join(", ", ranges.Take(ListedRanges))}{more}";
    }

    private static long Offset(long datagram) => datagram * FileId.DatagramBytes;

    private void Write(Datagram datagram)
    {
        target.Write(datagram.Bytes, Offset(datagram.Number));
        _written[(int)datagram.Number] = true;
        _next = datagram.Number + 1L;
        _count++;
    }

    private void WriteWaiting(int keep)
    {
        while (_waiting.Values.FirstOrDefault() is { } first && (first.Number == _next || _waiting.Count > keep))
        {
            _waiting.Remove(first.Number);
            Write(first);
        }
    }

    /// <summary>Checks the digest. Any holes are filled from an earlier run's partial file, if that gives the right one.</summary>
    private bool Verify(FileTarget stored, int length)
    {
        IEnumerable<Datagram> Parts(Func<int, bool> isWanted)
        {
            var bytes = new byte[FileId.DatagramBytes];
            foreach (int number in Enumerable.Range(0, file.Datagrams).Where(isWanted))
            {
                Memory<byte> part = bytes.AsMemory(0, (int)Math.Min(bytes.Length, length - Offset(number)));
                stored.Read(part.Span, Offset(number), fromEarlier: !_written[number]);
                yield return new Datagram((uint)number, part);
            }
        }

        using var digest = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        foreach (Datagram part in Parts(_ => true))
        {
            digest.AppendData(part.Bytes.Span);
        }

        bool isRight = FileId.Of(length, digest.GetHashAndReset()) == file;
        foreach (Datagram part in Parts(number => isRight && !_written[number]))
        {
            Write(part);
        }

        return isRight;
    }

    private IEnumerable<string> MissingRanges()
    {
        int datagrams = file.Datagrams;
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
