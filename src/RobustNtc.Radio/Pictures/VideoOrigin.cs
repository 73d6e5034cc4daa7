namespace RobustNtc.Radio.Pictures;

/// <summary>Where a video comes from, which decides whether it can wait and whether it can be opened again.</summary>
internal enum VideoOrigin
{
    File,
    Pipe,
    Camera,
    Rtsp,
    Http,
    Sdp,

    /// <summary>A port, at which a stream arrives bare or in RTP.</summary>
    Udp,
}
