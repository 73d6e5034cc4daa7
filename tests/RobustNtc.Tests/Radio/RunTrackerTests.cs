using RobustNtc.Link.Ends;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Radio;

public class RunTrackerTests
{
    private static readonly TimeSpan Burst = TimeSpan.FromMilliseconds(1);

    [Theory]
    [InlineData("0 1 4 5", 1, "2 3")]
    [InlineData("0 1400 1 1401 2 1402 3 1403 4 1404 5 1405", 1, "")]
    [InlineData("0 1400 1 1401 2 1402 3 1403 4 1404 5 1405", 5000, "")]
    [InlineData("1400 0 1401 2 1403 3", 1, "1 1402")]
    [InlineData("0 40 1 41 2 42", 1, "")]
    [InlineData("0 0 1 1 2 2", 1, "")]
    [InlineData("0 1 2 1400 1401 1402", 1, "")]
    [InlineData("0 1 2 3 4 5 0 1 2 3 4 6 7", 1, "5")]
    [InlineData("0 1 4294967295 2", 1, "")]
    [InlineData("0 11 22", 1, "1 2 3 4 5 6 7 8 9 10 12 13 14 15 16 17 18 19 20 21")]
    public void Runs_without_names_are_told_apart_by_their_numbers(string heard, int spacingMs, string lost) =>
        Assert.Equal(
            lost,
            string.Join(
                ' ',
                Lost(heard.Split(' ').Select((text, i) => new Sighting(null, (uint)text.Number(), i * spacingMs * Burst, Burst)))
            )
        );

    [Theory]
    [InlineData(1)]
    [InlineData(20)]
    public void A_long_outage_is_counted_if_there_was_time_for_it(int picturesAfter)
    {
        IEnumerable<int> heard = [0, 1, .. Enumerable.Range(302, picturesAfter)];
        Assert.Equal(
            Enumerable.Range(2, 300).Select(i => (uint)i),
            Lost(heard.Select(i => new Sighting(null, (uint)i, i * 33 * Burst, Burst)))
        );
    }

    [Fact]
    public void Named_runs_are_counted_each_by_itself()
    {
        (long Run, uint Sequence)[] heard = [(1, 0), (2, 3), (1, 2), (2, 4), (3, 5), (2, 6)];
        Assert.Equal([1u, 5u], Lost(heard.Select(seen => new Sighting(seen.Run, seen.Sequence, TimeSpan.Zero, Burst))));
    }

    [Fact]
    public void A_strangers_burst_does_not_make_a_link_give_up_its_own_pictures()
    {
        var matcher = new ResultMatcher(LinkEnds.Both);
        var picture = TestCard.Draw(8, 8);
        var burst = new BurstFacts(Scheme.RobustNtc, Symbols: 9, SideSymbols: 1, SideBits: 80, AirTimeMs: 1);
        matcher.Sent(new Transmission(0, "own", picture) { Burst = burst });
        matcher.Received(new Reception(1400) { Picture = picture });
        matcher.Received(new Reception(0) { Picture = picture, Burst = burst });
        matcher.Close();
        Assert.Equal("ok", Assert.Single(matcher.Log).Status);
    }

    private static List<uint> Lost(IEnumerable<Sighting> heard)
    {
        var tracker = new RunTracker();
        return [.. heard.SelectMany(tracker.Add).ToList().Concat(tracker.Close()).Order()];
    }
}
