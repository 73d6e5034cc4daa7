using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Pictures;

/// <summary>The first video stream of a session description (RFC 8866).</summary>
/// <remarks>
/// ffmpeg never sees the user's file. It gets a description that is written here, with one port and the stream's formats. That names no
/// other host, as ffmpeg would look it up and send reports to it.
/// </remarks>
/// <param name="Address">A multicast group, a loopback address, or that which stands for all of this host's.</param>
/// <param name="Text">The description for ffmpeg.</param>
internal sealed partial record SdpFile(IPAddress Address, string Text)
{
    private const int MaxBytes = 64 << 10;

    public static bool IsNamed(string path) => Path.GetExtension(path).Equals(".sdp", StringComparison.OrdinalIgnoreCase);

    /// <exception cref="InvalidDataException">It cannot be read, or has no video in plain RTP.</exception>
    public static SdpFile Read(string path) => FileErrors.Read(path, file => Parse(TextFile.Read(file, MaxBytes)));

    private static SdpFile Parse(string text)
    {
        string[] lines = text.Split('\n', StringSplitOptions.TrimEntries);
        int video = Array.FindIndex(lines, line => line.StartsWith("m=video", StringComparison.Ordinal));
        if (video < 0)
        {
            throw new InvalidDataException("it describes no video: it has no line that begins with m=video");
        }

        // RTCP takes the next port.
        GroupCollection media = MediaLine().Match(lines[video]).Groups;
        if (!ushort.TryParse(media["port"].Value, CultureInfo.InvariantCulture, out ushort port) || port is 0 or ushort.MaxValue)
        {
            throw new InvalidDataException(
                $"its video needs a port and plain RTP, as in m=video 5004 RTP/AVP 96, not {lines[video]}"
            );
        }

        string[] own = [.. Section(lines.Skip(video + 1))];
        IPAddress address = AddressOf(
            own.Concat(Section(lines)).FirstOrDefault(line => line.StartsWith("c=", StringComparison.Ordinal))
        );
        string[] description =
        [
            "v=0",
            $"c=IN {(address.AddressFamily == AddressFamily.InterNetworkV6 ? "IP6" : "IP4")} {address}",
            $"m=video {port} RTP/AVP {media["types"].Value}",
            .. own.Where(line => FormatLine().IsMatch(line)),
        ];
        return new SdpFile(address, string.Join('\n', description) + '\n');
    }

    private static IEnumerable<string> Section(IEnumerable<string> lines) =>
        lines.TakeWhile(line => !line.StartsWith("m=", StringComparison.Ordinal));

    /// <summary>Senders put their own address in a connection line as often as the receiver's, so a unicast one is not bound to.</summary>
    private static IPAddress AddressOf(string? connection) =>
        IPAddress.TryParse(
            connection?.Split(' ', '\t')[^1].Split('/')[0].Replace("localhost", "127.0.0.1", StringComparison.Ordinal),
            out IPAddress? named
        ) switch
        {
            true when IPAddress.IsLoopback(named) || StreamAddress.IsGroup(named) => named,
            true when named.AddressFamily == AddressFamily.InterNetworkV6 => IPAddress.IPv6Any,
            _ => IPAddress.Any,
        };

    [GeneratedRegex(@"^m=video\s+(?<port>[0-9]+)\s+RTP/AVPF?\s+(?<types>[0-9][0-9 ]*)\z")]
    private static partial Regex MediaLine();

    [GeneratedRegex(@"^a=(rtpmap|fmtp|framesize):[0-9]+[ -~\t]+\z")]
    private static partial Regex FormatLine();
}
