using System.ComponentModel;
using System.Globalization;
using System.Net;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
using CliWrap;
using CliWrap.Buffered;

namespace RobustNtc.Radio.Pictures;

/// <summary>A camera or a network stream: a source that cannot be made to wait.</summary>
/// <param name="Arguments">What opens it in ffmpeg; see the manuals ffmpeg-devices and ffmpeg-protocols.</param>
internal sealed partial record LiveInput(IReadOnlyList<string> Arguments)
{
    private const string Camera = "camera";

    // A camera and its password are reached with no proxy between. One frame tells all that there is to analyse.
    private static readonly string[] MotionJpeg =
    [
        .. "-protocol_whitelist http,https,tcp,tls -format_whitelist mpjpeg,mjpeg,jpeg_pipe -analyzeduration 1".Split(' '),
        "-http_proxy",
        "",
    ];

    /// <summary>Left alone, ffmpeg would analyse a stream's first 5 s before it gave a frame, and each of its threads would hold one back.</summary>
    public static string[] LowDelay { get; } = ["-analyzeduration", "500000", "-thread_type", "slice"];

    public VideoOrigin Origin { get; init; } = VideoOrigin.Camera;

    /// <summary>Where to listen, if this process does so itself and not ffmpeg.</summary>
    public UdpPlace? Place { get; init; }

    /// <summary>What ffmpeg is to read as pipe:0.</summary>
    public PipeSource StandardInput { get; init; } = PipeSource.Null;

    /// <summary>Whether an input is camera, camera:N, camera:NAME, a Linux video device, X.sdp or an address. A file of that name comes first.</summary>
    public static bool IsLive(string input) =>
        IsVideoDevice(input) || SdpFile.IsNamed(input) || (!Path.Exists(input) && (IsCamera(input) || Address().IsMatch(input)));

    /// <summary>Whether a live input is a stream, which <see cref="Parse"/> judges alike whether it is there or not.</summary>
    public static bool IsStream(string input) => !IsVideoDevice(input) && !IsCamera(input);

    /// <summary>What a live input's frames are named after.</summary>
    public static string StemOf(string input) =>
        IsVideoDevice(input) ? Path.GetFileNameWithoutExtension(input)
        : IsCamera(input) ? Camera
        : "stream";

    /// <summary>The same text, without the password of any address in it.</summary>
    public static string HidePassword(string text) => Password().Replace(text, "$1***@");

    /// <param name="input">One for which <see cref="IsLive"/> holds.</param>
    /// <exception cref="InvalidDataException">There is no such camera, or the address or the description cannot be served.</exception>
    public static LiveInput Parse(string input)
    {
        if (IsVideoDevice(input) || IsCamera(input))
        {
            string which = IsVideoDevice(input) ? input : input[Camera.Length..].TrimStart(':');
            string[] arguments = CameraArguments(which, ThisSystem(), ListDirectShowDevices);
            return arguments[1] == "v4l2" && !Path.Exists(arguments[^1])
                ? throw new InvalidDataException($"there is no camera at {arguments[^1]}")
                : new LiveInput(arguments);
        }

        // The lists of protocols and formats keep a stream from sending ffmpeg on to a file or to another kind of address.
        string scheme = Address().Match(input).Groups[1].Value.ToLowerInvariant();
        string[] address = ["-i", scheme + input[scheme.Length..]];
        return scheme switch
        {
            "" => Described(SdpFile.Read(input)),
            "udp" or "rtp" => new([]) { Origin = VideoOrigin.Udp, Place = UdpPlace.Of(StreamAddress.Parse(input)) },
            "rtsp" or "rtsps" => new(["-protocol_whitelist", "rtsp,rtsps,rtp,udp,tcp,tls", .. address])
            {
                Origin = VideoOrigin.Rtsp,
            },
            "http" or "https" when Uri.TryCreate(input, UriKind.Absolute, out _) => new([.. MotionJpeg, .. address])
            {
                Origin = VideoOrigin.Http,
            },
            "http" or "https" => throw new InvalidDataException("it is not a valid address"),
            _ => throw new InvalidDataException(
                $"{scheme}:// is not supported: the addresses that can be read are rtsp://, rtp://, udp:// and http://"
            ),
        };
    }

    /// <param name="which">A number from 0, a name, or empty for the first.</param>
    /// <param name="listDirectShowDevices">Gives ffmpeg's list, as DirectShow knows cameras by name alone.</param>
    public static string[] CameraArguments(string which, OSPlatform system, Func<string> listDirectShowDevices)
    {
        which = which.Length == 0 ? "0" : which;
        bool numbered = int.TryParse(which, NumberStyles.None, CultureInfo.InvariantCulture, out int number);
        if (system == OSPlatform.Windows)
        {
            return ["-f", "dshow", "-i", $"video={(numbered ? DirectShowCamera(listDirectShowDevices(), number) : which)}"];
        }

        if (system == OSPlatform.OSX)
        {
            // The input is VIDEO:AUDIO. The default rate is 29.97, which Apple's cameras refuse.
            return ["-f", "avfoundation", "-framerate", "30", "-i", $"{which}:none"];
        }

        return ["-f", "v4l2", "-i", numbered ? $"/dev/video{number}" : which];
    }

    /// <summary>With a queue to reorder packets, ffmpeg would take those of a sender that has restarted for late ones, and drop them all.</summary>
    private static LiveInput Described(SdpFile sdp)
    {
        const string Options =
            "-protocol_whitelist pipe,rtp,udp -f sdp -reorder_queue_size 0 -buffer_size 4194304 -listen_timeout 60";
        string[] local = IPAddress.IsLoopback(sdp.Address) ? ["-localaddr", $"{sdp.Address}"] : [];
        return new LiveInput([.. Options.Split(' '), .. LowDelay, .. local, "-i", "pipe:0"])
        {
            Origin = VideoOrigin.Sdp,
            StandardInput = PipeSource.FromString(sdp.Text),
        };
    }

    private static bool IsCamera(string input) => input == Camera || input.StartsWith($"{Camera}:", StringComparison.Ordinal);

    private static bool IsVideoDevice(string input) =>
        input.StartsWith("/dev/video", StringComparison.Ordinal) || input.StartsWith("/dev/v4l/", StringComparison.Ordinal);

    private static OSPlatform ThisSystem() =>
        new[] { OSPlatform.Windows, OSPlatform.OSX }.FirstOrDefault(RuntimeInformation.IsOSPlatform, OSPlatform.Linux);

    /// <summary>ffmpeg 4 lists the cameras before a heading for audio devices. Later versions put each device's kind after its name.</summary>
    private static string DirectShowCamera(string list, int number)
    {
        MatchCollection cameras = DirectShowDevice().Matches(list.Split("DirectShow audio devices")[0]);
        return number < cameras.Count
            ? cameras[number].Groups[1].Value
            : throw new InvalidDataException($"there is no such camera: ffmpeg finds {cameras.Count}");
    }

    private static string ListDirectShowDevices()
    {
        try
        {
            return Cli.Wrap("ffmpeg")
                .WithArguments(["-hide_banner", "-list_devices", "true", "-f", "dshow", "-i", "dummy"])
                .WithValidation(CommandResultValidation.None)
                .ExecuteBufferedAsync(System.Text.Encoding.UTF8)
                .GetAwaiter()
                .GetResult()
                .StandardError;
        }
        catch (Win32Exception e)
        {
            throw new FfmpegMissingException("a camera", e);
        }
    }

    [GeneratedRegex("^([A-Za-z]{2,})://")]
    private static partial Regex Address();

    [GeneratedRegex(@"(://[^/:@\s]*:)[^/\s]*@")]
    private static partial Regex Password();

    [GeneratedRegex("""\] +"(.+)"(?: \(.*video.*\))?\r?$""", RegexOptions.Multiline)]
    private static partial Regex DirectShowDevice();
}
