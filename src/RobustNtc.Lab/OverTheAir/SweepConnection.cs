using System.Buffers.Binary;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using RobustNtc.Link;
using RobustNtc.Link.Framing;
using RobustNtc.Radio.Files;

namespace RobustNtc.Lab.OverTheAir;

/// <summary>The calls of <see cref="ISweepSender"/>, and the greeting before them.</summary>
internal enum SweepStep
{
    Greet,
    Prepare,
    Sound,
    Send,
    Finish,
}

/// <summary>From the receiving host: a step, with those arguments that it takes.</summary>
/// <param name="Plan">With the greeting: <see cref="RadioPlan.Digest"/>.</param>
internal sealed record SweepRequest(
    SweepStep Step,
    string? Plan = null,
    int Turn = 0,
    Ticket? Ticket = null,
    Sounding? Sounding = null,
    double MaxPlanMs = 0
);

/// <summary>From the sending host: what the step returned, or why it failed.</summary>
internal sealed record SweepReply(SenderState? State = null, SendResult? Result = null, string? Error = null);

/// <summary>The TCP connection between a sweep's two hosts. Each message is a length of four bytes, little-endian, and so much JSON.</summary>
/// <remarks>
/// With a key, each host first sends a fresh challenge. Every message is then sealed together with the other's challenge and its own
/// type, so none can be played again or sent back.
/// StreamJsonRpc 2.26 is not used because it has no limit on a message's size, and anyone on the network can connect. It held in
/// memory all 200 MB of an unfinished message that this class refuses after four bytes.
/// </remarks>
internal sealed class SweepConnection : IDisposable
{
    private const int MaxMessageBytes = 1 << 16;

    // A host that has vanished is noticed after about half a minute.
    private const int KeepAliveSeconds = 3;

    private readonly NetworkStream _stream;
    private readonly (LinkCipher Own, Keyring Other)? _keys;
    private readonly byte[] _challenge = RandomNumberGenerator.GetBytes(16);
    private byte[] _otherChallenge = [];

    /// <param name="socket">Connected, and disposed of with this.</param>
    public SweepConnection(Socket socket, LinkKey? key)
    {
        _keys = key is null ? null : (new LinkCipher(key), new Keyring(key));
        socket.NoDelay = true;
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, KeepAliveSeconds);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, KeepAliveSeconds);
        _stream = new NetworkStream(socket, ownsSocket: true);
    }

    /// <summary>Comes before the first message. False if the other host has gone, or has no key where this one has.</summary>
    public bool ExchangeChallenges(CancellationToken stop)
    {
        if (_keys is null)
        {
            return true;
        }

        _otherChallenge = (TryWriteFrame(_challenge) ? ReadFrame(stop) : null) ?? [];
        return _otherChallenge.Length == _challenge.Length;
    }

    /// <summary>False if the other host has gone.</summary>
    public bool TryWrite<T>(T message)
    {
        byte[] json = JsonSerializer.SerializeToUtf8Bytes(message, JsonFile.Options);
        return TryWriteFrame(_keys?.Own.Seal([.. Prefix<T>(_otherChallenge), .. json]) ?? json);
    }

    /// <summary>Null if the other host has gone, or sent something else.</summary>
    public T? Read<T>(CancellationToken stop)
        where T : class
    {
        byte[]? json = ReadFrame(stop);
        if (_keys is var (_, other))
        {
            byte[] prefix = Prefix<T>(_challenge);
            json = other.Open(json) is { } opened && opened.AsSpan().StartsWith(prefix) ? opened[prefix.Length..] : null;
        }

        try
        {
            return json is null ? null : JsonSerializer.Deserialize<T>(json, JsonFile.Options);
        }
        catch (JsonException)
        {
            return null;
        }
    }

    public void Dispose() => _stream.Dispose();

    private static byte[] Prefix<T>(byte[] challenge) => [.. challenge, .. Encoding.ASCII.GetBytes(typeof(T).Name)];

    private bool TryWriteFrame(byte[] bytes)
    {
        byte[] framed = [0, 0, 0, 0, .. bytes];
        BinaryPrimitives.WriteInt32LittleEndian(framed, bytes.Length);
        try
        {
            _stream.Write(framed);
            return true;
        }
        catch (IOException)
        {
            return false;
        }
    }

    private byte[]? ReadFrame(CancellationToken stop)
    {
        try
        {
            int length = BinaryPrimitives.ReadInt32LittleEndian(ReadBytes(sizeof(int), stop));
            return length is > 0 and <= MaxMessageBytes ? ReadBytes(length, stop) : null;
        }
        catch (IOException)
        {
            return null;
        }
    }

    private byte[] ReadBytes(int count, CancellationToken stop)
    {
        var bytes = new byte[count];
        _stream.ReadExactlyAsync(bytes, stop).AsTask().GetAwaiter().GetResult();
        return bytes;
    }
}
