using System.Net;
using System.Net.Sockets;
using System.Text;

namespace RobustNtc.Tests.Support;

/// <summary>The least of RTSP (RFC 2326) that lets one client on loopback play an MPEG transport stream over its TCP connection.</summary>
internal sealed class RtspCamera : IDisposable
{
    // Payload type 33 is MPEG-TS (RFC 3551), whose packets have 188 bytes.
    private const byte PayloadType = 33;
    private const int PayloadBytes = 7 * 188;
    private const string Description =
        "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=test\r\nt=0 0\r\nm=video 0 RTP/AVP 33\r\na=control:track\r\n";

    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);

    public RtspCamera(byte[] transportStream)
    {
        _listener.Start();
        _ = Task.Run(() => Serve(transportStream));
    }

    public int Port => ((IPEndPoint)_listener.LocalEndpoint).Port;

    public void Dispose() => _listener.Dispose();

    private static string Answer(List<string> request)
    {
        string method = request[0].Split(' ')[0];
        string sequence = request.First(line => line.StartsWith("CSeq", StringComparison.Ordinal));
        if (method == "SETUP" && !request.Any(line => line.Contains("RTP/AVP/TCP")))
        {
            return $"RTSP/1.0 461 Unsupported Transport\r\n{sequence}\r\n\r\n";
        }

        string rest = method switch
        {
            "DESCRIBE" => $"Content-Type: application/sdp\r\nContent-Length: {Description.Length}\r\n\r\n{Description}",
            "SETUP" => "Session: 1\r\nTransport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n\r\n",
            _ => "\r\n",
        };
        return $"RTSP/1.0 200 OK\r\n{sequence}\r\n{rest}";
    }

    private async Task Serve(byte[] transportStream)
    {
        using TcpClient client = await _listener.AcceptTcpClientAsync();
        NetworkStream connection = client.GetStream();
        using var reader = new StreamReader(connection);
        List<string> request = [];
        while (await reader.ReadLineAsync() is { } line)
        {
            if (line.Length > 0)
            {
                request.Add(line);
                continue;
            }

            connection.Write(Encoding.ASCII.GetBytes(Answer(request)));
            if (request[0].StartsWith("PLAY", StringComparison.Ordinal))
            {
                foreach (var (number, payload) in transportStream.Chunk(PayloadBytes).Index())
                {
                    // $, the channel and the length frame an RTP packet: version 2, type, number, time stamp and source.
                    byte[] packet = [0x80, PayloadType, (byte)(number >> 8), (byte)number, 0, 0, 0, 0, 0, 0, 0, 1, .. payload];
                    connection.Write([(byte)'$', 0, (byte)(packet.Length >> 8), (byte)packet.Length, .. packet]);
                }

                client.Client.Shutdown(SocketShutdown.Send);
            }

            request.Clear();
        }
    }
}
