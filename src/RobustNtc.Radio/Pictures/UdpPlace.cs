using System.Net;
using System.Net.Sockets;

namespace RobustNtc.Radio.Pictures;

/// <summary>Where a <see cref="UdpVideo"/> listens.</summary>
/// <param name="Local">One of this host's addresses, or that which stands for all.</param>
/// <param name="Group">A multicast group to join there, if any.</param>
internal sealed record UdpPlace(IPAddress Local, int Port, IPAddress? Group)
{
    /// <exception cref="InvalidDataException">It has an option of ffmpeg's that would have to change what is heard.</exception>
    public static UdpPlace Of(StreamAddress address)
    {
        IPAddress any = address.Host?.AddressFamily == AddressFamily.InterNetworkV6 ? IPAddress.IPv6Any : IPAddress.Any,
            local = address.IsMulticast ? any : address.Host ?? any;
        foreach (string option in address.Options.Split('&', StringSplitOptions.RemoveEmptyEntries))
        {
            local = option.Split('=') switch
            {
                ["fifo_size" or "overrun_nonfatal" or "buffer_size" or "pkt_size", ..] => local,
                ["localaddr", var text]
                    when IPAddress.TryParse(text, out IPAddress? named) && named.AddressFamily == any.AddressFamily => named,
                _ => throw new InvalidDataException($"the option {option} is not supported"),
            };
        }

        return new UdpPlace(local, address.Port, address.IsMulticast ? address.Host : null);
    }
}
