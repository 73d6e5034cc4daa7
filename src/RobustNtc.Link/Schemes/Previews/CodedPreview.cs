using System.Buffers.Binary;
using RobustNtc.Codec;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Resampling;

namespace RobustNtc.Link.Schemes.Previews;

/// <summary>The preview for a channel that was just measured: a small copy of the picture, range-coded with the model.</summary>
/// <remarks>
/// Where the SNR that it must survive is known, this is about 2 dB better than unquantised values in the same air time. The message
/// is a byte each for the width less one, the height less one and the step's index; the length of the side information in two bytes;
/// the side information; and one slice.
/// </remarks>
internal static class CodedPreview
{
    /// <summary>The longest side that a preview may have.</summary>
    public const int MaxSide = 256;

    private const int FieldBytes = 5;

    // The size is chosen for about this rate, and z rounded with this λ. They gave the best picture at full size on CLIC.
    private const double BitsPerPixel = 0.35;
    private const float SideLambda = 0.2f;

    // The real-time model pads to whole blocks of this side.
    private const int BlockSide = 32;

    // The steps run from the finest over 13 octaves. A latent whose σ is under so many steps is not coded.
    private const int IndicesPerOctave = 16,
        LastIndex = 13 * IndicesPerOctave;
    private const double LowestRatio = 0.18;

    // At that rate, the detail that the small size drops about doubles the error.
    private const double FullErrorRatio = 2;

    /// <summary>A message of exactly so many bytes; null if its side information alone would take most of them.</summary>
    /// <param name="picture">At most <see cref="MaxSide"/> a side.</param>
    public static byte[]? Encode(NtcCodec codec, Picture picture, int bytes)
    {
        double scale = Math.Sqrt(8 * bytes / BitsPerPixel / (picture.Width * picture.Height));
        int Scaled(int side) => Math.Min(side, BlockSide * Math.Max(1, (int)Math.Round(side * scale / BlockSide)));
        using AnalysedPicture small = codec.Analyse(
            PictureResampler.Reduce(picture, Scaled(picture.Width), Scaled(picture.Height)),
            SideLambda
        );
        int sliceStart = FieldBytes + small.Side.Length;
        int room = bytes - sliceStart - SliceCoder.OverheadBytes;
        if (3 * room < bytes)
        {
            return null;
        }

        int index = Search.First(0, LastIndex, candidate =>
        {
            using SliceCoder trial = Coder(small.Prior, candidate);
            return trial.Measure(small.Latents.Span) <= 8 * room;
        });
        byte[] message =
        [
            (byte)(small.Width - 1),
            (byte)(small.Height - 1),
            (byte)index,
            0,
            0,
            .. small.Side,
            .. new byte[bytes - sliceStart],
        ];
        BinaryPrimitives.WriteUInt16LittleEndian(message.AsSpan(3), (ushort)small.Side.Length);
        using SliceCoder coder = Coder(small.Prior, index);
        using Rented<float> residuals = small.Residuals();
        coder.Encode(0, residuals.Span, message.AsSpan(sliceStart));
        return message;
    }

    /// <exception cref="PictureLostException">The message's fields do not fit it.</exception>
    public static DecodedPreview Decode(NtcCodec codec, ReadOnlySpan<byte> message)
    {
        int sliceStart =
            message.Length < FieldBytes ? int.MaxValue : FieldBytes + BinaryPrimitives.ReadUInt16LittleEndian(message[3..]);
        if (sliceStart > message.Length || message[2] > LastIndex)
        {
            throw PictureLostException.Inconsistent();
        }

        int width = message[0] + 1;
        int height = message[1] + 1;
        using Prior prior = codec.DecodeSide(message[FieldBytes..sliceStart], width, height);
        using var estimate = new LatentEstimate(prior);
        using SliceCoder coder = Coder(prior, message[2]);
        coder.Decode(0, message[sliceStart..], estimate);
        double mse = ErrorEstimator.For(codec).Mse(prior, estimate);
        return new DecodedPreview(codec.Transforms.Synthesise(estimate, prior, width, height), mse, FullErrorRatio * mse);
    }

    /// <summary>The step is 2^(index/16)/4. Repeated square roots give it the same bits on every processor, which a power need not.</summary>
    private static SliceCoder Coder(Prior prior, int index)
    {
        double ratio = Math.Sqrt(Math.Sqrt(Math.Sqrt(Math.Sqrt(1 << (index % IndicesPerOctave)))));
        float step = (float)(StepQuantiser.FinestStep * ratio * (1 << (index / IndicesPerOctave)));
        return new SliceCoder(new StepQuantiser(prior.Sigmas, step, LowestRatio), prior);
    }
}
