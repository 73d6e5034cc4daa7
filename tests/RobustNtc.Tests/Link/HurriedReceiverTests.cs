using RobustNtc.Codec;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Link;

public class HurriedReceiverTests
{
    [Theory]
    [InlineData(Scheme.RobustNtc, false)]
    [InlineData(Scheme.Hybrid, false)]
    [InlineData(Scheme.Coded, true)]
    public void It_leaves_out_the_post_filter_and_says_so(Scheme scheme, bool interFrame)
    {
        Grid grid = Grid.Air[0];
        Picture card = TestCard.Draw(256, 192);
        var builder = new PicturePlanner(
            new(Model.Default),
            new SendSettings
            {
                Scheme = scheme,
                // With more, the picture arrives so exactly that the filter passes over most of it.
                AirTimeMs = 1,
                InterFrame = interFrame,
            }
        );
        using PendingPicture picture = builder.Prepare(card);
        Burst burst = builder.Build(picture, ChannelReport.Flat(grid, 15));
        using var heard = Signals.Demodulate(grid, Signals.Modulate(grid, burst.Header, [.. burst.Sections])).Single();

        Reception calm = Decode(isHurried: false),
            hurried = Decode(isHurried: true);
        Assert.Null(calm.Warning);
        Assert.Contains("the post-filter was left out", hurried.Warning);
        Assert.InRange(card.PsnrDb(calm.Picture) - card.PsnrDb(hurried.Picture), 0.05, 3);

        Reception Decode(bool isHurried)
        {
            using var decoder = new BurstDecoder(new(Model.Default)) { IsHurried = isHurried };
            return decoder.Decode(heard, heard.Picture(), new Reception(0));
        }
    }
}
