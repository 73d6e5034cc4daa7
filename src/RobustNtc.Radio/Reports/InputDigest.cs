using System.IO.Hashing;
using System.Runtime.InteropServices;
using RobustNtc.Link.Access;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Reports;

/// <summary>A hash of all that a run took in, in its order: pixels, symbols, or a recording's samples. One thread at a time adds to it.</summary>
internal sealed class InputDigest : IReceiveTap
{
    private XxHash3? _hash;

    /// <summary>Null if nothing was added.</summary>
    public string? Value => _hash is null ? null : Convert.ToHexStringLower(_hash.GetCurrentHash());

    public void Add(ReadOnlySpan<byte> bytes) => (_hash ??= new()).Append(bytes);

    public void Samples(ReadOnlySpan<Iq> samples, StreamMark mark) => Add(MemoryMarshal.AsBytes(samples));
}
