using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;

namespace RobustNtc.Tests.Link;

/// <summary>The table is given every time, so these tests have no clock, threads or samples.</summary>
public class PeerTableTests
{
    private static readonly Grid Grid = Grid.Air[^1];
    private static readonly SenderId Self = new(Link: 3, Run: 77);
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
                Lost(heard.Split(' ').Select((text, i) => new Sighting((uint)text.Number(), i * spacingMs * Burst, Burst)))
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
            Lost(heard.Select(i => new Sighting((uint)i, i * 33 * Burst, Burst)))
        );
    }

    [Fact]
    public void Named_runs_are_counted_each_by_itself()
    {
        var table = new PeerTable(self: null);
        (int Run, uint Sequence)[] heard = [(1, 0), (2, 3), (1, 2), (2, 4), (3, 5), (2, 6)];
        IEnumerable<Gap> gaps = heard.SelectMany(seen =>
            table.Heard(new(0, seen.Run)).Pictures.Add(new(seen.Sequence, TimeSpan.Zero, Burst))
        );
        Assert.Equal([1u, 5u], gaps.SelectMany(gap => gap.Numbers));
    }

    [Fact]
    public void Of_endless_made_up_senders_the_one_that_keeps_sending_is_remembered()
    {
        var table = new PeerTable(self: null);
        SenderPeer steady = table.Heard(Self);
        for (int run = 0; run < 5000; run++)
        {
            table.Heard(new SenderId(9, run));
            Assert.Same(steady, run % 100 == 0 ? table.Heard(Self) : steady);
        }

        Assert.Equal(256, table.Senders.Count);
    }

    [Theory]
    [InlineData(4, 77)]
    [InlineData(3, 78)]
    public void Messages_about_another_link_or_run_are_not_obeyed(int link, int run)
    {
        var table = new PeerTable(Self);
        table.Add(Report(5) with { About = Self }, TimeSpan.Zero);
        table.Add(Report(40) with { About = new(link, run) }, Burst);
        table.Add(new Acknowledgement(9, 9, NeedsIntraFrame: false) { About = new(link, run) }, Burst);
        Assert.Equal(5, table.Receiver.Channel(Burst).MeanSnrDb, 1e-6);
        Assert.Null(table.Receiver.Acknowledgement);
    }

    [Theory]
    [InlineData(5, 4, 5)]
    [InlineData(4, 5, 5)]
    [InlineData(uint.MaxValue, 0, 0)]
    [InlineData(0, uint.MaxValue, 0)]
    public void An_old_acknowledgement_never_replaces_a_newer_one(uint first, uint second, uint kept)
    {
        var table = new PeerTable(Self);
        table.Add(new Acknowledgement(first, first, NeedsIntraFrame: false) { About = Self }, TimeSpan.Zero);
        table.Add(new Acknowledgement(second, second, NeedsIntraFrame: false) { About = Self }, Burst);
        Assert.Equal(kept, table.Receiver.Acknowledgement.Heard);
    }

    [Fact]
    public void A_report_ages_by_the_time_that_is_given()
    {
        var table = new PeerTable(Self);
        table.Add(Report(10) with { Age = 4 * Burst }, 100 * Burst);
        Assert.Equal(54 * Burst, table.Receiver.Channel(150 * Burst).Age);
    }

    [Fact]
    public void The_long_term_SNR_is_the_linear_mean_of_the_last_two_seconds()
    {
        var table = new PeerTable(Self);
        double? Add(double snrDb, double seconds)
        {
            table.Add(Report(snrDb), TimeSpan.FromSeconds(seconds));
            return table.Receiver.Channel(TimeSpan.FromSeconds(seconds)).LongTermSnrDb;
        }

        Add(0, 0);
        Add(0, 0.1);
        Assert.Null(Add(20, 0.2));
        Assert.Equal(10 * Math.Log10(50.5), Add(20, 0.3).Value, 1e-6);
        Assert.Equal(5, Enumerable.Range(0, 5).Select(i => Add(5, 3 + (0.1 * i))).ToList()[^1].Value, 1e-6);
    }

    private static ChannelReport Report(double snrDb) => new(Grid, ChannelReport.Flat(Grid, snrDb).Snr);

    private static List<uint> Lost(IEnumerable<Sighting> heard)
    {
        GapCounter counter = new PeerTable(self: null).Heard(new SenderId(0, Run: null)).Pictures;
        return [.. heard.SelectMany(counter.Add).ToList().Concat(counter.Close()).SelectMany(gap => gap.Numbers).Order()];
    }
}
