using RobustNtc.Codec;
using RobustNtc.Codec.Resampling;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Link.Schemes.Previews;

/// <summary>The base layer of a burst: a small, soft copy of the picture that needs nothing but the header. One end of a link has one.</summary>
internal sealed class PreviewLayer
{
    // A channel that calls for this margin may fade through the coded preview's too, and lose the picture.
    private const double MovingMarginDb = 1.5;

    // A shorter message would be mostly side information.
    private const int LeastCodedBytes = 60;

    // Each is costly to set up. Pictures mostly keep their size, and their stripes have up to three.
    private const int MaxSizes = 3;
    private readonly List<AnaloguePreview> _analogue = [];

    /// <summary>The copy that either kind of preview is made from, which does not depend on the channel.</summary>
    public static Picture Source(Picture picture)
    {
        int divisor = (Math.Max(picture.Width, picture.Height) + CodedPreview.MaxSide - 1) / CodedPreview.MaxSide;
        int width = (picture.Width + divisor - 1) / divisor;
        int height = (picture.Height + divisor - 1) / divisor;
        return divisor == 1
            ? picture
            : PictureResampler.ToPicture(PictureResampler.Reduce(picture, width, height, Kernel.Box), width, height);
    }

    /// <summary>Coded if the channel is known, slow and good enough for that, and otherwise unquantised.</summary>
    /// <param name="source">From <see cref="Source"/>.</param>
    /// <param name="header">Has the picture's size.</param>
    public (PreviewFields Fields, ICellSource Cells) Encode(
        NtcCodec codec,
        Picture source,
        PictureHeader header,
        ChannelForecast forecast,
        Grid grid,
        bool isKeyed,
        (int First, int Count) symbols
    )
    {
        if (
            forecast is { KnowsSubcarriers: true, MarginDb: < MovingMarginDb }
            && PlanCoded(grid, forecast, symbols, isKeyed) is { } section
            && CodedPreview.Encode(codec, source, section.Bytes) is { } message
        )
        {
            return (new PreviewFields.Coded(section.Symbols, section.BitsPerCell, section.Bytes), section.Encode(grid, message));
        }

        return AnalogueFor(header).Encode(source, grid, symbols.First, symbols.Count);
    }

    /// <summary>Null if the burst has no preview, or a coded one that failed its check.</summary>
    /// <exception cref="PictureLostException">The preview's fields do not fit the burst.</exception>
    public DecodedPreview? Decode(Model model, PictureHeader header, CellStore cells, int bodySymbols, LdpcDecoder ldpc)
    {
        switch (header.Preview)
        {
            case PreviewFields.Analogue fields:
                return AnalogueFor(header).Decode(fields, cells, bodySymbols - fields.Symbols);
            case PreviewFields.Coded fields when model.Codec is NtcCodec codec:
                var section = new ControlSection(fields.BitsPerCell, fields.Symbols, fields.Bytes)
                {
                    FirstSymbol = bodySymbols - fields.Symbols,
                };
                return section.Decode(cells, bodySymbols, ldpc) is { } message ? CodedPreview.Decode(codec, message) : null;
            default:
                return null;
        }
    }

    /// <summary>The longest message that the symbols hold with the margin; null if that is too short to be of use.</summary>
    private static ControlSection? PlanCoded(Grid grid, ChannelForecast forecast, (int First, int Count) symbols, bool isKeyed)
    {
        if (!ControlSection.CanCarry(forecast.Snr))
        {
            return null;
        }

        ControlSection Plan(int bytes) =>
            ControlSection.Plan(grid, forecast.Snr, PreviewFields.CodedMarginDb, bytes, isKeyed) with
            {
                FirstSymbol = symbols.First,
            };
        int bytes =
            Search.First(LeastCodedBytes, PreviewFields.Coded.MaxBytes, length => Plan(length).Symbols > symbols.Count) - 1;
        return bytes < LeastCodedBytes ? null : Plan(bytes) with { Symbols = symbols.Count };
    }

    private AnaloguePreview AnalogueFor(PictureHeader header)
    {
        if (_analogue.Find(known => known.Size == (header.Width, header.Height, header.Stripes)) is { } found)
        {
            return found;
        }

        _analogue.RemoveRange(0, _analogue.Count / MaxSizes);
        _analogue.Add(new AnaloguePreview(header.Width, header.Height, header.Stripes));
        return _analogue[^1];
    }
}
