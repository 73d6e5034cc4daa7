using System.Net;
using System.Net.Sockets;

namespace RobustNtc.Radio.Pictures;

/// <summary>Where a player listens for a stream.</summary>
/// <param name="IsRtp">H.264 goes in RTP, and otherwise in MPEG-TS.</param>
internal sealed record PlayerAddress(bool IsRtp, IPEndPoint Place)
{
    /// <summary>Whether an output's name is meant as an address of any kind, and not as a path.</summary>
    public static bool IsAddress(string output) => output.Contains("://", StringComparison.Ordinal);

    /// <exception cref="InvalidDataException">It names no player.</exception>
    public static PlayerAddress Parse(string text) =>
        StreamAddress.Parse(text) switch
        {
            { Options.Length: > 0 } => throw new InvalidDataException("it takes no options"),
            { Host: { } host } when host.Equals(IPAddress.Any) || host.Equals(IPAddress.IPv6Any) =>
                throw new InvalidDataException("name the player's host, such as 127.0.0.1"),
            var address => new(address.IsRtp, new IPEndPoint(address.Host ?? IPAddress.Loopback, address.Port)),
        };

    /// <summary>Why the system could not send there now; null if it could. Nothing is sent to find out.</summary>
    public SocketException? RouteProblem()
    {
        try
        {
            using var socket = new Socket(Place.AddressFamily, SocketType.Dgram, ProtocolType.Udp);
            socket.Connect(Place);
            return null;
        }
        catch (SocketException e)
        {
            return e;
        }
    }

    public override string ToString() => $"{(IsRtp ? "rtp" : "udp")}://{Place}";
}
