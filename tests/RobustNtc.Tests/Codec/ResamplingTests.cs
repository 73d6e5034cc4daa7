using RobustNtc.Codec;
using RobustNtc.Codec.Resampling;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Codec;

public class ResamplingTests
{
    [Theory]
    [InlineData(200, 120, 75, 50)]
    [InlineData(97, 301, 96, 33)]
    [InlineData(64, 64, 64, 64)]
    public void A_smooth_picture_scales_to_the_same_picture_drawn_at_that_size(
        int width,
        int height,
        int smallWidth,
        int smallHeight
    )
    {
        Picture large = Waves(width, height),
            small = Waves(smallWidth, smallHeight);
        Assert.InRange(PictureResampler.Reduce(large, smallWidth, smallHeight).PsnrDb(small), 48, 100);
        Assert.InRange(PictureResampler.Enlarge(small, width, height).PsnrDb(large), 48, 100);
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(5, 700)]
    [InlineData(768, 512)]
    public void A_thumbnail_is_orthonormal(int width, int height)
    {
        var thumbnail = new Thumbnail(width, height);
        Picture small = TestCard.Draw(thumbnail.Width, thumbnail.Height);
        float[] coefficients = thumbnail.Analyse(small);
        Assert.Equal(1, coefficients.Sum(x => (double)x * x) / small.Rgb.ToArray().Sum(x => (x - 128.0) * (x - 128)), 1e-4);
        Assert.Equal(100, thumbnail.Synthesise(coefficients).PsnrDb(small));
    }

    [Fact]
    public void A_price_on_bits_shortens_the_side_information_and_both_ends_still_agree()
    {
        NtcCodec codec = Model.RealTime.Ntc;
        Picture card = TestCard.Draw(256, 192);
        using AnalysedPicture plain = codec.Analyse(card),
            coarse = codec.Analyse(card, sideLambda: 0.3f);
        Assert.InRange(coarse.Side.Length / (double)plain.Side.Length, 0.4, 0.93);
        using Prior decoded = codec.DecodeSide(coarse.Side, card.Width, card.Height);
        Assert.Equal(coarse.Prior.Levels.Span, decoded.Levels.Span);
    }

    private static Picture Waves(int width, int height) =>
        new(
            width,
            height,
            [
                .. Enumerable
                    .Range(0, 3 * width * height)
                    .Select(i =>
                        (byte)(
                            128.5
                            + (
                                100
                                * double.CosPi((1 + (i % 3)) * ((i / 3 % width) + 0.5) / width)
                                * double.CosPi(2 * ((i / 3 / width) + 0.5) / height)
                            )
                        )
                    ),
            ]
        );
}
