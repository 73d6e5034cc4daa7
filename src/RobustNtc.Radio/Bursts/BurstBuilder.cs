using RobustNtc.Codec;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Radio.Bursts;

/// <summary>A burst, ready for the modulator.</summary>
internal sealed record Burst(BurstHeader Header, IReadOnlyList<ICellSource> Sections, RawBits? Bits = null)
{
    /// <summary>A preamble and a header: enough for the receiver to report on the channel.</summary>
    public static Burst Sounding(uint sequence) =>
        new(new BurstHeader(BurstHeader.CurrentVersion, 0, new PictureHeader { Sequence = sequence }.Write()), []);
}

/// <summary>Plans a picture's burst for a channel, and fills it.</summary>
internal sealed class BurstBuilder(Model model, SendSettings settings)
{
    // At the default quality and 10 dB.
    private const double DefaultMsPerPixel = 2e-5;

    public IPreparedPicture Prepare(Picture picture) => SchemeTable.Get(settings.Scheme).Prepare(model, picture);

    /// <exception cref="PictureLostException">The channel or the budget cannot carry the picture.</exception>
    public Burst Build(IPreparedPicture picture, uint sequence, ChannelReport channel)
    {
        Grid grid = channel.Grid;
        IScheme scheme = SchemeTable.Get(settings.Scheme);
        channel = scheme.PlanOn(channel, settings.AirTimeMs ?? (picture.Width * picture.Height * DefaultMsPerPixel));
        var control = ControlSection.Plan(
            grid,
            channel.Snr,
            channel.MarginDb + ChannelReport.ControlExtraDb,
            scheme.LayoutBytes(grid) + picture.Side.Length
        );
        Payload payload = picture.Encode(
            settings.Request(model, grid, channel.LoadingSnr(), control.Symbols) with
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
            new BurstHeader(BurstHeader.CurrentVersion, control.Symbols + payload.Symbols, header.Write()),
            [header.Control.Encode(grid, [.. description.Layout, .. picture.Side]), .. payload.Sections],
            payload.Bits
        );
    }
}
