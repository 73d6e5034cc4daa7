using static System.FormattableString;

namespace RobustNtc.Radio.Pictures;

/// <summary>The ffmpeg filters that make every frame of a video progressive RGB of one size, with its shape kept.</summary>
/// <remarks>
/// ffmpeg is run with -reinit_filter 0, so a change of size in mid-stream does not restart the filters. A scale filter then keeps the
/// output size that it chose for the first frame, unless it has eval=frame. sar is a pixel's width over its height, and dar a frame's.
/// </remarks>
/// <param name="Size">What the frames are fitted into; null for the size of the first, with square pixels.</param>
internal sealed record VideoFilters((int Width, int Height)? Size)
{
    // Bars are added in these formats, since a subsampled one would round an odd size. Deep colour is planar, because the pad filter of
    // ffmpeg 5.1 does not take it packed.
    private const string Rgb = "format=rgb24|rgba|gbrp16le|gbrap16le|gray|ya8|gray16le|ya16le";

    /// <summary>Whether frames that are flagged as interlaced are deinterlaced. That holds every frame back until the next comes.</summary>
    public bool Deinterlaces { get; init; }

    /// <summary>
    /// Whether frames keep the shape of the first, and the caller adds the bars that <see cref="Size"/> needs. It is for frames whose
    /// range is measured, where bars would count as part of the scene.
    /// </summary>
    public bool KeepsFirstShape { get; init; }

    /// <summary>The YCbCr matrix, by ffmpeg's name. With auto it follows the tag, and is BT.601 if there is none.</summary>
    public string Matrix { get; init; } = "auto";

    /// <summary>The frames are put one second apart, so that with -r 1 each passes once on every version of ffmpeg.</summary>
    public string[] Arguments => ["-vf", string.Join(',', Chain()), "-r", "1"];

    /// <summary>The filters for a video that begins with this frame.</summary>
    public VideoFilters For(FrameFormat frame, ColourTags colours, VideoOrigin origin)
    {
        // A recorded broadcast may turn interlaced later. A live source is spared the delay unless it begins so.
        bool mayInterlace = frame.IsInterlaced || (origin == VideoOrigin.File && frame.IsPlanarYCbCr);

        // A USB camera gives BT.601 at every size, and does not tag it.
        bool guessesMatrix = !frame.HasMatrix && origin != VideoOrigin.Camera;
        return this with
        {
            Deinterlaces = mayInterlace && frame.CanBeDeinterlaced,
            KeepsFirstShape = KeepsFirstShape || (frame.IsGrey && Size is not null),
            Matrix = guessesMatrix switch
            {
                true when colours.Primaries == Primaries.Bt2020 => "bt2020",
                true when frame.IsHighDefinition => "bt709",
                _ => Matrix,
            },
        };
    }

    private IEnumerable<string> Chain()
    {
        // Frames before the first key frame lack their references. showinfo describes each frame in the log.
        yield return "select=key+selected_n,showinfo=checksum=0";
        bool padsToSize = Size is not null && !KeepsFirstShape;
        if (Deinterlaces || !padsToSize)
        {
            // Every frame is stretched to the size of the first, field by field if it is interlaced, and sar records by how much.
            yield return "scale=round(iw*sar):ih:interl=-1:eval=frame,setsar=1,scale=iw:ih:interl=-1";
        }

        if (Deinterlaces)
        {
            yield return "yadif=deint=interlaced";
        }

        yield return "settb=1,setpts=N";
        if (padsToSize)
        {
            yield return $"scale={Fitted()}:in_color_matrix={Matrix}:eval=frame,{Rgb}";
            yield return Invariant($"pad={Size!.Value.Width}:{Size.Value.Height}:-1:-1:eval=frame");
        }
        else
        {
            // Bars bring a stretched frame to the first one's shape, so that the last scale undoes the stretch.
            yield return $"scale=iw:ih:in_color_matrix={Matrix},{Rgb}";
            yield return "pad=w='iw+2*floor(iw*max(0,1/sar-1)/2)':h='ih+2*floor(ih*max(0,sar-1)/2)':x=-1:y=-1:eval=frame";
            yield return $"scale={Fitted()}";
        }
    }

    /// <summary>The size that leaves room for two equal bars. A frame that is within a pixel of the shape therefore gets none.</summary>
    private string Fitted() =>
        Size is var (width, height)
            ? Invariant(
                $"w='max(1,{width}-2*floor(max(0,{width}-{height}*dar)/2))':h='max(1,{height}-2*floor(max(0,{height}-{width}/dar)/2))'"
            )
            : "iw:ih";
}
