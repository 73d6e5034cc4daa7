using RobustNtc.Codec;
using RobustNtc.Codec.Complete;
using RobustNtc.Codec.Lapped;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Codec.Storage;
using RobustNtc.Lab.Training;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Schemes.Layered;
using RobustNtc.Radio;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Schemes;
using RobustNtc.Torch.Lapped;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Tensors;
using static TorchSharp.torch;

namespace RobustNtc.Tests.Codec;

public class CompleteTests
{
    private const int Channels = LappedShape.AllLatents;

    [Theory]
    [InlineData(1, 1)]
    [InlineData(33, 70)]
    [InlineData(200, 129)]
    public void The_filter_bank_gives_back_every_pixel_of_noise(int width, int height)
    {
        var rgb = new byte[3 * width * height];
        new Random(width).NextBytes(rgb);
        var (y, axes) = FilterBank.Analyse(new Picture(width, height, rgb));
        using var image = FilterBank.Synthesise(y.Data, Whole(y.Positions), axes.Matrix, y.Columns);
        Assert.Equal(rgb, image.ToPicture(width, height).Rgb);
    }

    [Theory]
    [InlineData(1, 1, 1)]
    [InlineData(1, 0.6, 0.2)]
    [InlineData(0, 1, 0)]
    [InlineData(1, 0, -1)]
    [InlineData(-0.5, 1, -0.5)]
    public void Detail_of_one_hue_is_rotated_into_one_plane(double red, double green, double blue)
    {
        var random = new Random(1);
        byte[] rgb =
        [
            .. Enumerable
                .Range(0, 96 * 160)
                .Select(_ => random.Next(-100, 100))
                .SelectMany(n => new[] { red, green, blue }.Select(c => (byte)(128 + (c * n)))),
        ];
        var (y, axes) = FilterBank.Analyse(new Picture(160, 96, rgb));
        double[] energies = new double[3];
        for (int i = 0; i < y.Data.Span.Length; i++)
        {
            int place = FilterBank.Order[i % Channels];
            energies[place / 256] += place % 256 is 0 or 1 or 16 ? 0 : Math.Pow(y.Data.Span[i], 2);
        }

        Assert.InRange((energies[1] + energies[2]) / energies[0], 0, 0.002);

        using var side = new MemoryStream();
        axes.Write(new BinaryWriter(side));
        side.Position = 0;
        using var image = FilterBank.Synthesise(
            y.Data,
            Whole(y.Positions),
            ColourAxes.Read(new BinaryReader(side), y.Rows, y.Columns).Matrix,
            y.Columns
        );
        Assert.Equal(rgb, image.ToPicture(160, 96).Rgb);
        Assert.InRange(side.Length, 1, 12);
    }

    [Theory]
    [InlineData(210, 330)]
    [InlineData(17, 70)]
    public void The_number_of_cores_does_not_change_a_pixel(int width, int height)
    {
        NtcCodec codec = Model.Default.Ntc;
        byte[][] results = [.. new[] { 1, 2, 7 }.Select(cores => Cores.Limit(cores, Decode))];
        Assert.All(results, result => Assert.Equal(results[0], result));

        byte[] Decode()
        {
            using AnalysedPicture picture = codec.Analyse(TestCard.Draw(width, height));
            using var estimate = new LatentEstimate(picture.Prior);
            picture.Latents.Span.CopyTo(estimate.Values.Span);
            return [.. picture.Side, .. codec.Transforms.Synthesise(estimate, picture.Prior, width, height).Rgb];
        }
    }

    [Fact]
    public void Hybrid_sends_latents_of_the_highest_sigma_in_one_symbol()
    {
        var prior = new Prior(4096, Clips.Model.Archive.Values(SigmaLevels.ArrayName, SigmaLevels.Count));
        prior.Levels.Span.Fill(SigmaLevels.Count - 1);
        prior.Means.Span.Clear();
        var latents = new Rented<float>(prior.Count);
        latents.Span.Fill(1000);
        using var picture = new AnalysedPicture(32, 32, latents, [], prior);
        var budget = Budget.Paper with { LimitMs = 0.05 };
        var request = new PayloadRequest(Scheme.Hybrid, budget, [.. Enumerable.Repeat(10.0, budget.Grid.Used)], 0, Quality: null);
        Assert.Equal(1, HybridScheme.Propose(picture, request).Value.Encode().Value.Symbols);
    }

    [Fact]
    public void Unit_noise_in_every_latent_is_the_stated_number_of_grey_levels()
    {
        Picture grey = Picture.Flat(256, 256, 128);
        var (y, axes) = FilterBank.Analyse(grey);
        var random = new Random(1);
        foreach (ref float latent in y.Data.Span)
        {
            latent += (2 * random.Next(2)) - 1;
        }

        using var image = FilterBank.Synthesise(y.Data, Whole(y.Positions), axes.Matrix, y.Columns);
        Assert.Equal(20 * Math.Log10(255 / 7.5), grey.PsnrDb(image.ToPicture(256, 256)), 0.1);
    }

    [Fact]
    public void Flat_areas_come_back_exactly_from_the_side_information_alone()
    {
        // Bars 128 pixels wide, of which the last is noise.
        byte[][] colours =
        [
            [255, 0, 0],
            [13, 200, 77],
            [128, 128, 128],
        ];
        var rgb = new byte[3 * 512 * 64];
        new Random(1).NextBytes(rgb);
        for (int i = 0; i < 512 * 64; i++)
        {
            colours.ElementAtOrDefault(i % 512 / 128)?.CopyTo(rgb, 3 * i);
        }

        var (y, axes) = FilterBank.Analyse(new Picture(512, 64, rgb));
        using var side = new MemoryStream();
        FlatAreas.Find(y).Write(new BinaryWriter(side));
        side.Position = 0;
        using var planes = new PriorPlanes(new(y.Rows, y.Columns, LappedShape.MeanChannels), Channels, []);
        planes.Means.Data.Span.Clear();
        FlatAreas.Read(new BinaryReader(side), y.Positions / 4).Apply(planes);
        using Prior prior = planes.ToPrior();
        Assert.Equal(side.Length, side.Position);
        using var image = FilterBank.Synthesise(prior.Means, Whole(y.Positions), axes.Matrix, y.Columns);
        byte[] back = image.ToPicture(512, 64).Rgb.ToArray();
        Assert.All(colours.Index(), bar =>
            Assert.Equal(bar.Item, back.AsSpan(3 * ((40 * 512) + (128 * bar.Index) + 64), 3).ToArray())
        );
    }

    [Fact]
    public void Any_bytes_decode_to_some_prior()
    {
        NtcCodec codec = Untrained().Ntc;
        var random = new Random(1);
        for (int trial = 0; trial < 300; trial++)
        {
            var bytes = new byte[random.Next(16)];
            random.NextBytes(bytes);
            using Prior prior = codec.DecodeSide(bytes, 64, 40);
            Assert.InRange(prior.Count, 16 * LappedShape.MeanChannels, 16 * Channels);
        }
    }

    [Fact]
    public void A_pattern_that_the_prior_misses_still_arrives()
    {
        byte[] rgb =
        [
            .. Enumerable.Range(0, 64 * 64).SelectMany(i => (i + (i / 64)) % 2 == 0 ? new byte[] { 0, 220, 30 } : [240, 10, 200]),
        ];
        var link = new LoopbackLink
        {
            Model = Untrained(),
            Sending = new() { Scheme = Scheme.Coded, Quality = 100 },
        };
        Assert.InRange(link.Send([new Picture(64, 64, rgb)]).Single().PsnrDb, 38, 100);
    }

    [Fact]
    public void The_filters_kernels_give_what_TorchSharp_gives()
    {
        using var scope = NewDisposeScope();
        using CompleteNetwork network = NewNetwork();
        using (no_grad())
        {
            using var random = new Generator(1);
            foreach (
                Parameter parameter in network.Parameters.Trainable.Where(p =>
                    p.Name.StartsWith("filter.", StringComparison.Ordinal)
                )
            )
            {
                parameter.Value.sub_(randn(parameter.Value.shape, generator: random).Times(0.05));
            }
        }

        NtcCodec codec = ToModel(network).Ntc;
        Picture card = TestCard.Draw(210, 130);
        using AnalysedPicture picture = codec.Analyse(card);
        using var estimate = new LatentEstimate(picture.Prior);
        picture.Latents.Span.CopyTo(estimate.Values.Span);
        estimate.Deviations.Span.Fill(1);
        Picture byKernels = codec.Transforms.Synthesise(estimate, picture.Prior, card.Width, card.Height);

        using var image = FilterBank.Synthesise(
            estimate.Values,
            picture.Prior.Map,
            picture.Prior.Axes,
            BlockDct.LatentCount(card.Width)
        );
        var patches = new Patches(image, estimate, picture.Prior.Map);
        double correctionDb = byKernels.PsnrDb(image.ToPicture(card.Width, card.Height));
        Assert.InRange(correctionDb, 0, 45);
        var samples = new FilterSamples(1, card.Width, card.Height);
        samples.Take(0, patches, card);

        // In bytes, the error must stay under 1% of the corrections' energy.
        Assert.InRange(byKernels.PsnrDb(samples.Correct(network, patches, card.Width, card.Height)) - correctionDb, 20, 100);
    }

    [Fact]
    public void A_map_packs_the_groups_that_it_names()
    {
        var map = new LatentMap([0b1011, 0, 0b0110]);
        var packed = new int[map.Count];
        for (int position = 0; position < 3; position++)
        {
            map.Pack<int>(position, [.. Enumerable.Range(64 * position, 64)], packed);
        }

        Assert.Equal([0, 16, 48, 144, 160], packed.Chunk(16).Select(group => group[0]));
        Assert.Equal(48..80, map.Range(2));
    }

    [Fact]
    public void The_priors_gradients_are_the_slopes_of_its_cost()
    {
        var random = new Random(1);
        float[] Draw(int count, float centre, float spread) =>
            [.. Enumerable.Range(0, count).Select(_ => centre + (spread * (random.NextSingle() - 0.5f)))];
        float[] y = Draw(Channels, 0, 8),
            means = Draw(LappedShape.MeanChannels, 0, 2),
            raw = Draw(Channels, -4.5f, 3);
        float[] meanSlopes = [.. means],
            rawSlopes = [.. raw];
        PriorCost.Differentiate(y, meanSlopes, rawSlopes, 0.7f);
        for (int i = 0; i < means.Length; i += 7)
        {
            Assert.Equal(Slope(means, i), meanSlopes[i], 0.02);
            Assert.Equal(Slope(raw, 11 * i), rawSlopes[11 * i], 0.02);
        }

        double Slope(float[] values, int i)
        {
            double At(float value)
            {
                values[i] = value;
                return PriorCost.Differentiate(y, means.ToArray(), raw.ToArray(), 0.7f).Total;
            }

            float was = values[i];
            double slope = (At(was + 0.02f) - At(was - 0.02f)) / 0.04;
            values[i] = was;
            return slope;
        }
    }

    /// <summary>It expects nothing beyond the lowest frequencies.</summary>
    private static CompleteNetwork NewNetwork() =>
        new(LappedShape.Complete, [.. Enumerable.Range(0, Channels).Select(channel => channel < 100 ? 20f : 0)], seed: 1);

    private static Model Untrained()
    {
        using CompleteNetwork network = NewNetwork();
        return ToModel(network);
    }

    private static Model ToModel(CompleteNetwork network)
    {
        TensorArchive archive = NtcCodec.NewArchive(Model.RealTime.Ntc.Library, new Quality(400));
        network.Export(archive);
        return Model.Read(new MemoryStream(archive.ToBytes()));
    }

    private static LatentMap Whole(int positions) =>
        new([.. Enumerable.Repeat((1UL << (Channels / LatentMap.Group)) - 1, positions)]);
}
