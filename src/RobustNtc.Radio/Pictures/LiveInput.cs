using System.ComponentModel;
using System.Globalization;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
using CliWrap;
using CliWrap.Buffered;

namespace RobustNtc.Radio.Pictures;

/// <summary>A camera or a network stream: a source that cannot be made to wait.</summary>
/// <param name="Stem">What its frames are named after.</param>
/// <param name="Arguments">What opens it in ffmpeg; see the manuals ffmpeg-devices and ffmpeg-protocols.</param>
internal sealed partial record LiveInput(string Stem, IReadOnlyList<string> Arguments)
{
    private const string Camera = "camera";

    public VideoOrigin Origin { get; init; } = VideoOrigin.Camera;

    /// <summary>Whether an input is camera, camera:N, camera:NAME, a Linux video device or an address. A file of that name comes first.</summary>
    public static bool IsLive(string input) =>
        IsVideoDevice(input) || (!Path.Exists(input) && (IsCamera(input) || Address().IsMatch(input)));

    /// <summary>The same text, without the password of any address in it.</summary>
    public static string HidePassword(string text) => Password().Replace(text, "$1***@");

    /// <param name="input">One for which <see cref="IsLive"/> holds.</param>
    /// <exception cref="InvalidDataException">There is no such camera, or the address is of another kind.</exception>
    public static LiveInput Parse(string input)
    {
        if (IsVideoDevice(input) || IsCamera(input))
        {
            string which = IsVideoDevice(input) ? input : input[Camera.Length..].TrimStart(':');
            string[] arguments = CameraArguments(which, ThisSystem(), ListDirectShowDevices);
            return arguments[1] == "v4l2" && !Path.Exists(arguments[^1])
                ? throw new InvalidDataException($"there is no camera at {arguments[^1]}")
                : new LiveInput(IsVideoDevice(input) ? Path.GetFileNameWithoutExtension(input) : Camera, arguments);
        }

        // The list of protocols keeps a stream from sending ffmpeg on to a file or to another kind of address.
        string scheme = Address().Match(input).Groups[1].Value.ToLowerInvariant();
        string[] options = scheme switch
        {
            "rtsp" or "rtsps" => ["-protocol_whitelist", "rtsp,rtsps,rtp,udp,tcp,tls"],

            // UDP has no end, so 5 s of silence count as one.
            "udp" => ["-protocol_whitelist", "udp", "-timeout", "5000000"],
            _ => throw new InvalidDataException(
                $"{scheme}:// is not supported: the addresses that can be read are rtsp:// and udp://"
            ),
        };
        return new LiveInput("stream", [.. options, "-i", scheme + input[scheme.Length..]])
        {
            Origin = scheme == "udp" ? VideoOrigin.Udp : VideoOrigin.Rtsp,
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
