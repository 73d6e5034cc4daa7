using System.Runtime.Intrinsics;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec;

/// <summary>The source code of a complete model. The link sees only the groups of latents in which some σ is above a floor.</summary>
/// <remarks>The side information is the <see cref="FlatAreas"/>, the <see cref="SigmaFloors"/>, and then z.</remarks>
internal sealed class CompleteCodec(TensorArchive model) : NtcCodec(model, new CompleteTransforms(model))
{
    // 1.35 grey levels. No scheme sends a latent below this at quality 100.
    private const float FloorSigma = 0.18f;

    public CompleteTransforms Networks => (CompleteTransforms)Transforms;

    /// <summary>Leaves out the latents that are not worth a place. It disposes of the prior that it is given.</summary>
    /// <param name="y">Every latent; they stay the caller's.</param>
    /// <param name="codedZ">The range-coded hyper-latents.</param>
    public static AnalysedPicture Select(int width, int height, Rented<float> y, Prior whole, byte[] codedZ)
    {
        int columns = BlockDct.LatentCount(width);
        var plane = new Plane(BlockDct.LatentCount(height), columns, LappedShape.AllLatents, y);
        using var side = new MemoryStream();
        using var writer = new BinaryWriter(side);
        var flat = FlatAreas.Find(plane);
        flat.Write(writer);
        flat.Apply(whole, columns);
        var floors = SigmaFloors.Find(plane, whole);
        floors.Write(writer);
        floors.Apply(whole, columns);
        writer.Write(codedZ);

        Prior prior = Pack(whole);
        var latents = new Rented<float>(prior.Count);
        prior.Map!.Pack(y.Span, latents.Span);
        return new AnalysedPicture(width, height, latents, side.ToArray(), prior, prior.Histogram());
    }

    public override AnalysedPicture Analyse(Picture picture, float sideLambda = 0)
    {
        using Rented<float> y = Transforms.Analyse(picture);
        var (codedZ, whole) = EncodeSide(y, picture.Width, picture.Height, sideLambda);
        return Select(picture.Width, picture.Height, y, whole, codedZ);
    }

    public override Prior DecodeSide(ReadOnlySpan<byte> bytes, int width, int height)
    {
        int columns = BlockDct.LatentCount(width),
            squares = columns * BlockDct.LatentCount(height) / 4;
        using var reader = new BinaryReader(new MemoryStream(bytes.ToArray()));
        FlatAreas flat;
        SigmaFloors floors;
        try
        {
            flat = FlatAreas.Read(reader, squares);
            floors = SigmaFloors.Read(reader, squares);
        }
        catch (Exception e) when (e is EndOfStreamException or FormatException)
        {
            // Any bytes give some prior, as they do in the range coder. The payload's checksum then tells that it is wrong.
            return Pack(base.DecodeSide([], width, height));
        }

        Prior whole = base.DecodeSide(bytes[(int)reader.BaseStream.Position..], width, height);
        flat.Apply(whole, columns);
        floors.Apply(whole, columns);
        return Pack(whole);
    }

    private static Prior Pack(Prior whole)
    {
        using (whole)
        {
            var floor = Vector128.Create((byte)whole.Sigmas.Count(sigma => sigma < FloorSigma));
            var masks = new ulong[whole.Count / LappedShape.AllLatents];
            for (int position = 0; position < masks.Length; position++)
            {
                // The channels that have a mean always stay.
                ReadOnlySpan<byte> levels = whole.Levels.At(position, 1, LappedShape.AllLatents);
                ulong mask = (1UL << (LappedShape.MeanChannels / LatentMap.Group)) - 1;
                for (int group = 0; group < levels.Length / LatentMap.Group; group++)
                {
                    mask |=
                        (Vector128.GreaterThanOrEqualAny(Vector128.Create(levels[(group * LatentMap.Group)..]), floor) ? 1UL : 0)
                        << group;
                }

                masks[position] = mask;
            }

            var map = new LatentMap(masks);
            var prior = new Prior(map.Count, whole.Sigmas) { Map = map };
            map.Pack(whole.Means.Span, prior.Means.Span);
            map.Pack(whole.Levels.Span, prior.Levels.Span);
            return prior;
        }
    }
}
