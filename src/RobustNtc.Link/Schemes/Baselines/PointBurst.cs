using System.Buffers.Binary;
using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes.Baselines;

/// <summary>The payload of a baseline whose network chooses QAM points itself.</summary>
/// <remarks>
/// The layout is the ranked channel, the scale that meets the power budget in 32 bits, and the bits of one axis.
/// </remarks>
internal static class PointBurst
{
    public static int LayoutBytes(Grid grid) => RankedChannel.PackedBytes(grid) + sizeof(float) + 1;

    /// <summary>Points that the layout does not hold are left out.</summary>
    /// <param name="power">What the points would take unscaled.</param>
    public static Payload Encode(
        Scheme scheme,
        RankedChannel channel,
        ValueLayout layout,
        float[] points,
        double power,
        int bitsPerAxis
    )
    {
        float scale = (float)(1 / Math.Sqrt(power));
        Array.Resize(ref points, layout.Count);
        return new Payload(
            new PayloadDescription(
                scheme,
                Quality: default,
                PayloadDescription.NoTarget,
                Checksum: 0,
                [.. channel.Packed, .. BitConverter.GetBytes(scale), (byte)bitsPerAxis]
            ),
            [layout.Map(points, scale)],
            layout.Section.Symbols,
            Bits: null
        );
    }

    /// <summary>The equalised values, cut or filled with zeros to a count.</summary>
    public static float[] Decode(ReceivedPayload payload, ValueLayout layout, int count)
    {
        float scale = BinaryPrimitives.ReadSingleLittleEndian(payload.Description.Layout.AsSpan(^(sizeof(float) + 1)));
        var values = new float[layout.Count];
        layout.Read(
            payload.Cells,
            scale is > 1e-6f and < 1e6f ? scale : throw PictureLostException.Inconsistent(),
            values,
            new float[layout.Count]
        );
        Array.Resize(ref values, count);
        return values;
    }
}
