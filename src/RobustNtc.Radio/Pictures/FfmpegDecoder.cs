using CliWrap;
using RobustNtc.Codec;

namespace RobustNtc.Radio.Pictures;

/// <summary>One ffmpeg process that decodes an input, and the frames that it gives, in sRGB.</summary>
/// <remarks>They come through a pipe as PAM, in which ffmpeg keeps 16 bits and alpha where the input has them.</remarks>
internal sealed class FfmpegDecoder : IDisposable
{
    private readonly IReadOnlyList<string> _options;
    private readonly Stream _frames;

    /// <param name="input">The arguments that open the input.</param>
    /// <param name="options">The arguments that follow them, such as filters.</param>
    /// <param name="standardInput">What ffmpeg reads as pipe:0.</param>
    /// <param name="stop">Ends the process, and so the frames.</param>
    /// <exception cref="FfmpegMissingException">It is not installed.</exception>
    public FfmpegDecoder(
        IEnumerable<string> input,
        IReadOnlyList<string> options,
        PipeSource standardInput,
        CancellationToken stop
    )
    {
        _options = options;
        Process = new FfmpegProcess([.. input, .. options, "-an", "-sn", "-f", "image2pipe", "-c:v", "pam"], standardInput, stop);
        _frames = Process.Output.AsStream();
    }

    public FfmpegProcess Process { get; }

    public FfmpegLog Log => Process.Log;

    /// <summary>Waits for it to end, and says whether it did so without a failure.</summary>
    public bool Succeeded() => Process.ExitCode == 0;

    /// <summary>The next frame; null after the last.</summary>
    /// <param name="reduce">Makes a picture of a frame that is neither 8-bit RGB nor of high dynamic range.</param>
    /// <param name="profile">The input's ICC profile, which then stands in place of its colour tags.</param>
    /// <exception cref="InvalidDataException">The frame is past the size limit, or ffmpeg ended inside it.</exception>
    public Picture? Read(Func<Raster, Picture> reduce, IccProfile? profile = null)
    {
        try
        {
            if (Netpbm.ReadHeader(_frames) is not { } header)
            {
                return null;
            }

            // The log comes through a pipe of its own, and may be a moment behind.
            Task.WaitAny([Log.Described, Process.Exited], TimeSpan.FromSeconds(5));
            ColourTags tags = Log.Colours;
            if (tags.IsHdr)
            {
                return ToneMapper.ToSrgb(Netpbm.ReadRaster(_frames, header), tags.Transfer);
            }

            if (profile is not null)
            {
                return reduce(Netpbm.ReadRaster(_frames, header) with { Profile = profile });
            }

            return tags.ToSrgb(header.IsRgb24 ? Netpbm.ReadPicture(_frames, header) : reduce(Netpbm.ReadRaster(_frames, header)));
        }
        catch (InvalidDataException) when (Process.WasKilled || (_frames.ReadByte() < 0 && Process.Crashed()))
        {
            // It was ended inside a frame, which is no fault of the input.
            return null;
        }
    }

    /// <summary>Waits for it to end. If it failed, the same options are tried on a frame that is known to be good.</summary>
    /// <exception cref="FfmpegFailedException">It crashed, or fails on that frame too, so the input is not to blame.</exception>
    public void ThrowIfBroken()
    {
        if (Process.Crashed())
        {
            throw new FfmpegFailedException(Process);
        }

        if (Succeeded() || Process.WasKilled)
        {
            return;
        }

        using var trial = new FfmpegDecoder(
            ["-f", "rawvideo", "-pixel_format", "gray", "-video_size", "16x16", "-i", "pipe:0"],
            _options,
            PipeSource.FromBytes(new byte[16 * 16]),
            CancellationToken.None
        );
        trial._frames.CopyTo(Stream.Null);
        if (!trial.Succeeded())
        {
            throw new FfmpegFailedException(trial.Process);
        }
    }

    public void Dispose() => Process.Dispose();
}
