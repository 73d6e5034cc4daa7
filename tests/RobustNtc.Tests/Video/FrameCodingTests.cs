using RobustNtc.Codec;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Video;

namespace RobustNtc.Tests.Video;

public class FrameCodingTests
{
    private static readonly FrameBudget Budget = new(Bits: 20_000, SideWeight: 1, LeastNoise: 0.01);
    private static readonly Picture Scene = Patterns.Noisy(Patterns.Tiles(1, 320, 240), levels: 8);

    [Theory]
    [InlineData(0, 0)]
    [InlineData(3, -2)]
    [InlineData(-1, 4)]
    public void The_search_finds_a_pan(int x, int y)
    {
        using CodedFrame frame = Code(
            Clips.Window(Scene, 40 + x, 40 + y, 200, 120),
            Clips.Window(Scene, 40, 40, 200, 120),
            Budget
        );
        Motion[] vectors = frame.Side.Motion.Vectors;
        Assert.InRange(vectors.Count(vector => vector == new Motion(4 * x, 4 * y)), 0.8 * vectors.Length, vectors.Length);
    }

    [Fact]
    public void A_cut_is_coded_alone()
    {
        using CodedFrame frame = Code(Patterns.Tiles(2), Picture.Flat(192, 176, 255), Budget);
        Assert.Null(frame.Side.Motion);
    }

    [Fact]
    public void A_prediction_has_the_latents_of_its_pixels_up_to_the_edges()
    {
        using var image = PlanarImage.Tight(Clips.Window(Scene, 0, 0, 70, 40));
        var field = new MotionField(image.Rows, image.Columns);
        var random = new Random(1);
        foreach (ref Motion vector in field.Vectors.AsSpan())
        {
            vector = new Motion(random.Next(-99, 99), random.Next(-99, 99));
        }

        using Plane latents = MotionCompensation.Latents(image, field);
        using PlanarImage direct = MotionCompensation.Pixels(image, field),
            synthesised = FilterBank.SynthesiseTiles(latents);
        Assert.InRange(direct.ToPicture(70, 40).PsnrDb(synthesised.ToPicture(70, 40)), 70, 100);
    }

    [Theory]
    [InlineData(20_000, 0)]
    [InlineData(1200, 1)]
    [InlineData(100, 3)]
    public void Side_information_reads_back_in_cells_that_suit_the_budget(double bits, int shift)
    {
        using CodedFrame frame = Code(
            Clips.Window(Scene, 43, 41, 200, 120),
            Clips.Window(Scene, 40, 40, 200, 120),
            Budget with
            {
                Bits = bits,
            }
        );
        FrameSide sent = frame.Side,
            read = SideSyntax.Read(frame.Residual.Side, 8, 13, predicted: true);
        Assert.Equal(new CellGrid(8, 13, shift), read.Grid);
        Assert.Equal((sent.NoiseLevel, sent.Refresh), (read.NoiseLevel, read.Refresh));
        Assert.Equal(sent.Cells, read.Cells);
        Assert.Equal(sent.Motion.Vectors, read.Motion.Vectors);
        Assert.Equal(Means(sent), Means(read));

        static int[] Means(FrameSide side) => [.. side.Means.Where((_, i) => side.Cells[i / 3].IsIntra)];
    }

    [Theory]
    [InlineData(50)]
    [InlineData(3000)]
    [InlineData(20_000)]
    public void The_rate_model_finds_the_step_that_leaves_so_many_values(int wanted)
    {
        var random = new Random(wanted);
        float[] latents =
        [
            .. Enumerable.Range(0, 1 << 16).Select(i => (i % 2 == 0 ? 3 : -3) * MathF.Log(1 - random.NextSingle())),
        ];
        var model = new RateModel(latents);
        Assert.InRange(RateModel.Count(latents, model.StepFor(wanted)), (0.97 * wanted) - 8, (1.03 * wanted) + 8);
        Assert.Equal(0, RateModel.Count(latents, model.StepFor(0)));
        Assert.Equal(0.25f, model.StepFor(latents.Length));
    }

    [Theory]
    [InlineData(0.85)]
    [InlineData(1.15)]
    public void The_price_of_a_bit_steers_a_pass_to_its_length(double misjudged)
    {
        var price = new BitPrice([.. Enumerable.Repeat(10.0, 900)]);
        double length = 0;
        for (var (block, now) = (0, BitPrice.Usual); block < 900; block++)
        {
            length += 10 * misjudged * Math.Pow(BitPrice.Usual / now, 0.7);
            now = price.After((int)length);
        }

        Assert.Equal(1, length / 9000, 0.01);
        Assert.Equal(misjudged, price.UsualBytes / 9000, 0.01);
    }

    [Theory]
    [InlineData(40)]
    [InlineData(700)]
    [InlineData(6000)]
    [InlineData(9000, 1040)]
    public void A_residual_fills_its_room_and_the_sender_knows_what_arrives(int room, int side = 0)
    {
        // So large a frame has two slices.
        using CodedFrame frame = Code(
            side == 0 ? Scene : RobustNtc.Radio.Pictures.TestCard.Draw(side, side),
            reference: null,
            Budget with
            {
                Bits = 8 * room,
            }
        );
        AnalysedPicture residual = frame.Residual;
        double bytesPerValue = 1;
        var (step, message) = new ResidualEncoder(residual).Fit(room, ref bytesPerValue);
        Assert.InRange(message.Length, (0.8 * room) - 20, room);

        using LatentEstimate whole = new(residual.Prior),
            part = new(residual.Prior);
        ResidualDecoder.Decode(message, isWhole: true, step, residual.Prior, whole);
        ResidualDecoder.Decode(message.AsMemory(0, message.Length * 2 / 3), isWhole: false, step, residual.Prior, part);
        for (int i = 0; i < residual.Prior.Count; i++)
        {
            Assert.Equal(residual.Latents.Span[i] - residual.Remainder.Span[i], whole.Values.Span[i], 1e-3f);
            Assert.True(part.Values.Span[i] == 0 || part.Values.Span[i] == whole.Values.Span[i]);
        }
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    public void Both_ends_undo_the_emphasis_alike(int emphasis)
    {
        Picture before = Clips.Window(Scene, 40, 40, 64, 48),
            picture = Clips.Window(Scene, 42, 41, 64, 48);
        using CodedFrame frame = Code(picture, before, Budget with { Emphasis = emphasis });
        Prior prior = frame.Residual.Prior;
        using var estimate = new LatentEstimate(prior);
        estimate.Values.CopyFrom(frame.Residual.Latents);
        frame.Residual.Remainder.Span.Clear();
        using var reference = HeldFrame.Unknown(3, 4, PlanarImage.Tight(before));
        var (held, _) = new FrameDecoder(frame.Side, prior, estimate, Mismatch.None).Decode(
            FramePrediction.Of(frame.Side, _ => reference)
        );
        using SentFrame sent = frame.Reconstruct();
        Assert.Equal(MathF.Exp(emphasis / 8f), frame.Side.EmphasisGain(cell: 1), 1e-5f);
        Assert.InRange(sent.Image.ToPicture(64, 48).PsnrDb(held.Image.ToPicture(64, 48)), 70, 100);
        Assert.InRange(picture.PsnrDb(held.Image.ToPicture(64, 48)), 40, 100);
    }

    [Fact]
    public void A_preview_corrects_only_the_blocks_that_have_drifted()
    {
        using var frame = HeldFrame.Unknown(1, 2, stale: null);
        frame.Drift.At(1).Clear();
        Picture grey = frame.Image.ToPicture(32, 16);
        frame.Correct(grey, Picture.Flat(32, 16, 200), previewMse: 10);
        Picture after = frame.Image.ToPicture(32, 16);
        Assert.InRange(after.Rgb[3 * 8], 198, 200);
        Assert.Equal(grey.Rgb[3 * 24], after.Rgb[3 * 24]);
    }

    [Fact]
    public void Random_bytes_decode_to_a_finite_frame()
    {
        for (int seed = 0; seed < 100; seed++)
        {
            var random = new Random(seed);
            var bytes = new byte[random.Next(300)];
            random.NextBytes(bytes);
            FrameSide side = SideSyntax.Read(bytes, 3, 5, predicted: seed % 4 != 0);
            side.Emphasis = seed % 5 % 4;
            using Prior prior = side.Prior();
            using var estimate = new LatentEstimate(prior);
            ResidualDecoder.Decode(bytes, isWhole: seed % 3 != 0, MathF.Pow(2, random.Next(-2, 15)), prior, estimate);
            using var reference = HeldFrame.Unknown(3, 5, stale: null);
            var (frame, errors) = new FrameDecoder(side, prior, estimate, (Mismatch)(seed % 4)).Decode(
                FramePrediction.Of(side, _ => reference!)
            );
            Assert.True(double.IsFinite(HeldFrame.Mse(errors) + frame.Image.At(0, 20, 20)[0]), $"seed {seed}");
        }
    }

    private static CodedFrame Code(Picture picture, Picture reference, FrameBudget budget)
    {
        using var encoder = new FrameEncoder(picture);
        using SentFrame held = reference is null
            ? null
            : new((picture.Width, picture.Height), PlanarImage.Tight(reference), null, Spectra.LevelOf(1));
        return encoder.Encode(held, budget, (_, _) => (1, 1));
    }
}
