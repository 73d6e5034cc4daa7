using System.Net;
using System.Net.Sockets;
using System.Text;
using RobustNtc.Codec;
using RobustNtc.Radio.Pictures;
using SkiaSharp;

namespace RobustNtc.Tests.Support;

/// <summary>An HTTP camera on loopback that sends one picture as Motion JPEG, ten times a second. While it is off, it hangs up.</summary>
internal sealed class MjpegCamera : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly byte[] _part;
    private volatile bool _isOn;

    public MjpegCamera(Picture picture)
    {
        byte[] jpeg = SkiaPictures.Encode(picture, SKEncodedImageFormat.Jpeg, 100);
        _part =
        [
            .. Encoding.ASCII.GetBytes($"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {jpeg.Length}\r\n\r\n"),
            .. jpeg,
            .. "\r\n"u8,
        ];
        _listener.Start();
        new Thread(Accept) { IsBackground = true }.Start();
    }

    public string Address => $"http://admin:secret@{_listener.LocalEndpoint}/video";

    public bool IsOn
    {
        get => _isOn;
        set => _isOn = value;
    }

    public void Dispose()
    {
        _isOn = false;
        _listener.Dispose();
    }

    private void Accept()
    {
        try
        {
            while (true)
            {
                Serve(_listener.AcceptSocket());
            }
        }
        catch (Exception e) when (e is SocketException or InvalidOperationException)
        {
            // The listener was closed.
        }
    }

    private void Serve(Socket client)
    {
        using (client)
        {
            client.Receive(new byte[4096], SocketFlags.None, out SocketError error);
            byte[] next = [.. "HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=frame\r\n\r\n"u8, .. _part];
            for (; _isOn && error == SocketError.Success; next = _part)
            {
                client.Send(next, SocketFlags.None, out error);
                Thread.Sleep(100);
            }
        }
    }
}
