using System.IO.Hashing;
using RobustNtc.Codec;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Framing;

/// <summary>How a payload lies on the subcarriers.</summary>
internal enum Placement
{
    /// <summary>By a channel report: what matters most goes on the strongest subcarriers.</summary>
    Ranked,

    /// <summary>Evenly over all of them, as the sender did not know where the fades would be.</summary>
    Spread,
}

/// <summary>What the receiver must be told of a payload. It opens the control section's message, and the side information follows.</summary>
/// <param name="Target">The index of the BER target in the model's library, or <see cref="NoTarget"/>.</param>
/// <param name="Checksum">Covers what both ends derive from σ, so that a disagreement is found and not decoded.</param>
/// <param name="Layout">The loading, and anything else of the scheme's own.</param>
internal sealed record PayloadDescription(Scheme Scheme, Quality Quality, int Target, ushort Checksum, byte[] Layout)
{
    public const int NoTarget = byte.MaxValue;

    private const int FieldBytes = 11,
        DueBytes = 3;

    private const int StatesDue = 1;

    /// <summary>When the picture was due, by its sender's clock. A sender that polls states it, so that a receiver can measure latency.</summary>
    public ClockStamp? Due { get; init; }

    public Placement Placement { get; init; }

    /// <summary>The size that the picture was scaled down to before it was coded; null if it was not.</summary>
    public (int Width, int Height)? CodedSize { get; init; }

    /// <summary>
    /// A mean squared error, in 8-bit levels, that only the sender knows. For a still picture it is what scaling down and up again
    /// leaves by itself. For a frame of a video it is that of the sender's own reference, or 0 if that is not stated.
    /// </summary>
    public double SenderMse { get; init; }

    /// <summary>For a frame of a video, how many sequence numbers back its reference lies, or 0 for none. Null for a still picture.</summary>
    public int? Reference { get; init; }

    /// <summary>For a frame of a video, the σ levels by which its refreshed cells are raised: 0 to 3.</summary>
    public int Emphasis { get; init; }

    /// <summary>The bytes ahead of the layout, from format 2 on.</summary>
    public static int Bytes(ClockStamp? due) => FieldBytes + (due is null ? 0 : DueBytes);

    /// <summary>For a scheme that has no one BER target, and derives all else from the σ levels.</summary>
    public static PayloadDescription Of(Scheme scheme, Quality quality, Prior prior, byte[] layout) =>
        new(scheme, quality, NoTarget, ChecksumOf(prior), layout);

    /// <summary>Splits the control section's message, in any format.</summary>
    /// <param name="layoutBytes">The length of the scheme's layout.</param>
    /// <exception cref="PictureLostException">A field is out of range, or the message is too short.</exception>
    public static (PayloadDescription Description, byte[] Side) Read(
        PictureHeader header,
        byte[] message,
        Func<Placement, int> layoutBytes
    )
    {
        PayloadDescription description = header.Format1Payload ?? ReadFields(header, message);
        int start = header.Format1Payload is null ? Bytes(description.Due) : 0;
        int end = start + layoutBytes(description.Placement);
        if (description.Quality.Tenths > Quality.MaxTenths)
        {
            throw new PictureLostException("the burst's quality is out of range");
        }

        return end <= message.Length
            ? (description with { Layout = message[start..end] }, message[end..])
            : throw new PictureLostException("the header's sizes do not fit the burst");
    }

    /// <summary>The control section's message.</summary>
    public byte[] Write(byte[] side)
    {
        long errorCode = (long)Math.Min(byte.MaxValue, Math.Round(16 * Math.Log2(1 + SenderMse)));
        byte[] fields = FieldWriter.Pack(
            Bytes(Due),
            (Quality.Tenths, 10),
            ((int)Placement, 1),
            (Reference is null ? 0 : 1, 1),
            (Emphasis, 2),
            (Due is null ? 0 : StatesDue, 2),
            (Target, 8),
            (Checksum, 16),
            (CodedSize?.Width ?? 0, 16),
            (CodedSize?.Height ?? 0, 16),
            (errorCode, 8),
            (Reference ?? 0, 8),
            (Due?.Ticks ?? 0, Due is null ? 0 : ClockStamp.Bits)
        );
        return [.. fields, .. Layout, .. side];
    }

    /// <exception cref="PictureLostException">The sender had other σ levels.</exception>
    public void Check(Prior prior)
    {
        if (Checksum != ChecksumOf(prior))
        {
            throw PictureLostException.Mismatch();
        }
    }

    private static PayloadDescription ReadFields(PictureHeader header, byte[] message)
    {
        if (message.Length < FieldBytes)
        {
            throw PictureLostException.Inconsistent();
        }

        var fields = new FieldReader(message.AsSpan(0, Math.Min(message.Length, FieldBytes + DueBytes)));
        var quality = new Quality(fields.Take(10));
        var placement = (Placement)fields.Take(1);
        bool isVideo = fields.Take(1) == 1;
        int emphasis = fields.Take(2);
        int flags = fields.Take(2);
        var description = new PayloadDescription(
            header.Scheme,
            quality,
            Target: fields.Take(8),
            Checksum: (ushort)fields.Take(16),
            Layout: []
        );
        int width = fields.Take(16);
        int height = fields.Take(16);
        double senderMse = Math.Pow(2, fields.Take(8) / 16.0) - 1;
        int referenceDistance = fields.Take(8);
        if (flags > StatesDue || ((referenceDistance, emphasis) != (0, 0) && !isVideo))
        {
            throw new PictureLostException("the burst uses a feature that this release does not know: update the receiver");
        }

        if (width > header.Width || height > header.Height || (width == 0) != (height == 0) || (isVideo && width != 0))
        {
            throw PictureLostException.Inconsistent();
        }

        return description with
        {
            Due = flags == StatesDue ? new ClockStamp(fields.Take(ClockStamp.Bits)) : null,
            Placement = placement,
            CodedSize = width == 0 ? null : (width, height),
            SenderMse = senderMse,
            Reference = isVideo ? referenceDistance : null,
            Emphasis = emphasis,
        };
    }

    private static ushort ChecksumOf(Prior prior) => (ushort)XxHash3.HashToUInt64(prior.Levels.Span);
}
