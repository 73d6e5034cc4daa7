using System.Runtime.Intrinsics;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Storage;

namespace RobustNtc.Codec;

/// <summary>The source code of a complete model. The link sees only the groups of latents in which some σ is above a floor.</summary>
/// <remarks>The side information is the <see cref="ColourAxes"/>, the <see cref="FlatAreas"/>, the <see cref="SigmaFloors"/>, and then z.</remarks>
internal sealed class CompleteCodec(TensorArchive model) : NtcCodec(model, new CompleteTransforms(model))
{
    // 1.35 grey levels. No scheme sends a latent below this at quality 100.
    private const float FloorSigma = 0.18f;

    public CompleteTransforms Networks => (CompleteTransforms)Transforms;

    /// <summary>Leaves out the latents that are not worth a place. It disposes of the prior that it is given.</summary>
    /// <param name="y">Every latent; they stay the caller's.</param>
    /// <param name="codedZ">The range-coded hyper-latents.</param>
    public static AnalysedPicture Select(
        int width,
        int height,
        Rented<float> y,
        ColourAxes axes,
        PriorPlanes whole,
        byte[] codedZ
    )
    {
        var plane = new Plane(whole.Means.Rows, whole.Means.Columns, LappedShape.AllLatents, y);
        using var side = new MemoryStream();
        using var writer = new BinaryWriter(side);
        axes.Write(writer);
        var flat = FlatAreas.Find(plane);
        flat.Write(writer);
        flat.Apply(whole);
        var floors = SigmaFloors.Find(plane, whole);
        floors.Write(writer);
        floors.Apply(whole);
        writer.Write(codedZ);

        Prior prior = Pack(whole, axes);
        var latents = new Rented<float>(prior.Count);
        prior.Map!.Pack(y, latents);
        return new AnalysedPicture(width, height, latents, side.ToArray(), prior);
    }

    public override AnalysedPicture Analyse(Picture picture, float sideLambda = 0)
    {
        var (latents, axes) = FilterBank.Analyse(picture);
        using Rented<float> y = latents.Data;
        using Rented<float> z = Networks.HyperAnalyse(y, picture.Width, picture.Height);
        RoundZ(z, picture.Width, sideLambda);

        // Range coding takes one core, and the network takes the others meanwhile.
        byte[] codedZ = [];
        PriorPlanes whole = null!;
        WorkerPool.Both(
            () => whole = Networks.Predict(z, picture.Width, picture.Height),
            () => codedZ = EncodeZ(z, picture.Width)
        );
        return Select(picture.Width, picture.Height, y, axes, whole, codedZ);
    }

    public override Prior DecodeSide(ReadOnlySpan<byte> bytes, int width, int height)
    {
        int columns = BlockDct.LatentCount(width),
            rows = BlockDct.LatentCount(height),
            squares = columns * rows / 4;
        using var reader = new BinaryReader(new MemoryStream(bytes.ToArray()));
        ColourAxes axes;
        FlatAreas flat;
        SigmaFloors floors;
        try
        {
            axes = ColourAxes.Read(reader, rows, columns);
            flat = FlatAreas.Read(reader, squares);
            floors = SigmaFloors.Read(reader, squares);
        }
        catch (Exception e) when (e is EndOfStreamException or FormatException)
        {
            // Any bytes give some prior, as they do in the range coder. The payload's checksum then tells that it is wrong.
            return Pack(Predict([], width, height), new ColourAxes(rows, columns));
        }

        PriorPlanes whole = Predict(bytes[(int)reader.BaseStream.Position..], width, height);
        flat.Apply(whole);
        floors.Apply(whole);
        return Pack(whole, axes);
    }

    private PriorPlanes Predict(ReadOnlySpan<byte> codedZ, int width, int height)
    {
        using Rented<float> z = DecodeZ(codedZ, width, height);
        return Networks.Predict(z, width, height);
    }

    private static Prior Pack(PriorPlanes whole, ColourAxes axes)
    {
        using (whole)
        {
            var floor = Vector128.Create((byte)whole.Sigmas.Count(sigma => sigma < FloorSigma));
            var masks = new ulong[whole.Means.Positions];
            for (int position = 0; position < masks.Length; position++)
            {
                // The channels that have a mean always stay.
                ReadOnlySpan<byte> levels = whole.LevelsAt(position);
                ulong mask = (1UL << (LappedShape.MeanChannels / LatentMap.Group)) - 1;
                for (int group = 0; group < levels.Length / LatentMap.Group; group++)
                {
                    mask |=
                        (Vector128.GreaterThanOrEqualAny(Vector128.Create(levels[(group * LatentMap.Group)..]), floor) ? 1UL : 0)
                        << group;
                }

                masks[position] = mask;
            }

            Prior prior = whole.ToPrior(new LatentMap(masks));
            prior.Axes = axes.Matrix;
            return prior;
        }
    }
}
