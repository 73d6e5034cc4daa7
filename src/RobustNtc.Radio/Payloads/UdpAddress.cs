using System.Net;

namespace RobustNtc.Radio.Payloads;

/// <summary>The udp://HOST:PORT form of --data and --data-out.</summary>
internal static class UdpAddress
{
    private const string Prefix = "udp://";

    /// <summary>Null if the text is a path. The host is an IP address; none, or localhost, means 127.0.0.1.</summary>
    /// <exception cref="ArgumentException">It is an address of another kind, or a wrong one.</exception>
    public static IPEndPoint? Parse(string? text)
    {
        if (text?.Contains("://", StringComparison.Ordinal) != true)
        {
            return null;
        }

        string place = text.StartsWith(Prefix, StringComparison.OrdinalIgnoreCase) ? text[Prefix.Length..].TrimEnd('/') : "";
        if (place.StartsWith(':') || place.StartsWith("localhost:", StringComparison.OrdinalIgnoreCase))
        {
            place = IPAddress.Loopback + place[place.IndexOf(':', StringComparison.Ordinal)..];
        }

        return IPEndPoint.TryParse(place, out IPEndPoint? address) && address.Port != 0
            ? address
            : throw new ArgumentException(
                $"data takes a file, or an IP address and a port as in udp://127.0.0.1:5000, not '{text}'"
            );
    }
}
