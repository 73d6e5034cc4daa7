using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;

namespace RobustNtc.Radio.Pictures;

/// <summary>The udp://HOST:PORT or rtp://HOST:PORT of a video stream, coming or going.</summary>
/// <param name="Host">Null if none was given.</param>
/// <param name="Options">What follows a question mark, or nothing.</param>
internal sealed partial record StreamAddress(bool IsRtp, IPAddress? Host, int Port, string Options)
{
    public bool IsMulticast => Host is not null && IsGroup(Host);

    public static bool IsGroup(IPAddress address) => address.IsIPv6Multicast || IPNetwork.Parse("224.0.0.0/4").Contains(address);

    /// <exception cref="InvalidDataException">It has another form, or its host is unknown.</exception>
    public static StreamAddress Parse(string text)
    {
        GroupCollection parts = Form().Match(text).Groups;
        return ushort.TryParse(parts["port"].Value, CultureInfo.InvariantCulture, out ushort port) && port > 0
            ? new(parts["rtp"].Success, Resolve(parts["host"].Value), port, parts["options"].Value)
            : throw new InvalidDataException("give udp://HOST:PORT or rtp://HOST:PORT, with a port from 1 to 65535");
    }

    private static IPAddress? Resolve(string host)
    {
        try
        {
            return host.Length == 0 ? null
                : IPAddress.TryParse(host, out IPAddress? literal) ? literal
                : Dns.GetHostAddresses(host).MinBy(address => address.AddressFamily) ?? throw new SocketException();
        }
        catch (Exception e) when (e is SocketException or ArgumentException)
        {
            throw new InvalidDataException($"the host '{host}' is unknown", e);
        }
    }

    // VLC and ffmpeg allow an @ before the host of an input.
    [GeneratedRegex(
        @"^(udp|(?<rtp>rtp))://@?(?<host>\[[0-9a-f:.]+\]|[a-z0-9._-]*):(?<port>[0-9]+)/?(\?(?<options>.+))?\z",
        RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture | RegexOptions.CultureInvariant
    )]
    private static partial Regex Form();
}
