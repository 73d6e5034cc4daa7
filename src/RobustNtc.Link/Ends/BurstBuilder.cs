using RobustNtc.Codec;
using RobustNtc.Link.Format;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Schemes;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio;

namespace RobustNtc.Link.Ends;

/// <summary>A burst, ready for the modulator.</summary>
/// <param name="Picture">What <paramref name="Header"/> says of the picture, before it was packed.</param>
internal sealed record Burst(BurstHeader Header, PictureHeader Picture, IReadOnlyList<ICellSource> Sections, RawBits? Bits = null)
{
    /// <summary>A preamble and a header: enough for the receiver to report on the channel.</summary>
    public static Burst Sounding(Grid grid, uint sequence)
    {
        var header = new PictureHeader { Sequence = sequence };
        return new Burst(new BurstHeader(BurstShape.Format1(grid), 0, header.Write()), header, []);
    }
}

/// <summary>Plans a picture's burst for a channel, and fills it.</summary>
internal sealed class BurstBuilder(SchemeResources resources, SendSettings settings)
{
    // At the default quality and 10 dB.
    private const double DefaultMsPerPixel = 2e-5;

    private readonly IPictureEncoder _encoder = SchemeTable.CreateEncoder(settings.Scheme, resources);

    public SendSettings Settings => settings;

    public IPreparedPicture Prepare(Picture picture) => _encoder.Prepare(picture);

    /// <exception cref="PictureLostException">The channel or the budget cannot carry the picture.</exception>
    public Burst Build(IPreparedPicture picture, uint sequence, ChannelReport channel)
    {
        Grid grid = channel.Grid;
        Model model = resources.Model;
        channel = _encoder.PlanOn(channel, settings.AirTimeMs ?? (picture.Width * picture.Height * DefaultMsPerPixel));
        var control = ControlSection.Plan(
            grid,
            channel.Snr,
            channel.MarginDb + ChannelReport.ControlExtraDb,
            _encoder.LayoutBytes(grid) + picture.Side.Length
        );
        Payload payload = picture.Encode(
            PayloadRequest.For(settings, model, grid, channel.LoadingSnr(), control.Symbols) with
            {
                MarginDb = channel.MarginDb,
            }
        );
        PayloadDescription description = payload.Description;
        var header = new PictureHeader
        {
            Fingerprint = model.Fingerprint,
            Sequence = sequence,
            Width = picture.Width,
            Height = picture.Height,
            Scheme = description.Scheme,
            Target = description.Target,
            Quality = description.Quality,
            Checksum = description.Checksum,
            Control = control with { Bytes = description.Layout.Length + picture.Side.Length },
        };
        return new Burst(
            new BurstHeader(BurstShape.Format1(grid), control.Symbols + payload.Symbols, header.Write()),
            header,
            [header.Control.Encode(grid, [.. description.Layout, .. picture.Side]), .. payload.Sections],
            payload.Bits
        );
    }
}
