using System.Net;
using System.Net.Sockets;
using System.Numerics;
using RobustNtc.Link;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Control;
using RobustNtc.Phy;
using RobustNtc.Radio.Feedback;

namespace RobustNtc.Tests.Radio;

public class FeedbackTests : Tool
{
    private static readonly Grid Wide = Grid.Air[0];
    private static readonly SenderId Self = new(Link: 3, Run: 77);

    [Fact]
    public void Old_repeated_and_foreign_reports_are_kept_out_and_a_late_one_has_its_age()
    {
        List<LinkEvent> notes = [];
        var inbox = new ControlInbox();
        inbox.Open(Self, Wide, notes.Add);
        inbox.BeforeBurst(
            Burst.Sounding(Wide, new SoundingHeader { Sender = Self, Sequence = 7 }, isKeyed: false) with
            {
                Due = Clock.Now,
            }
        );
        Thread.Sleep(30);
        byte[] Report(Grid grid, double snrDb, int sentSeconds, uint? sequence = null, int link = 3) =>
            ControlDatagrams.Write(
                ChannelReport.Flat(grid, snrDb) with
                {
                    Sequence = sequence,
                    About = Self with { Link = link },
                },
                TimeSpan.FromSeconds(sentSeconds)
            );

        byte[] first = Report(Wide, 10, 50);
        byte[][] datagrams =
        [
            first,
            Report(Wide, 20, 51),
            first,
            Report(Grid.Air[^1], 0, 52),
            Report(Grid.Air[^1], 0, 53),
            Report(Wide, 40, 54, link: 4),
            Report(Wide, 30, 55, 7),
        ];
        Assert.Equal(
            [true, true, false, false, false, false, true],
            datagrams.Select(datagram => inbox.Add(datagram) is not null)
        );

        ChannelReport[] reports = [.. datagrams.Select(_ => inbox.Take(TimeSpan.Zero)?.Message).OfType<ChannelReport>()];
        Assert.Equal([10, 20, 30], reports.Select(report => Math.Round(report.MeanSnrDb)));
        Assert.Equal(TimeSpan.Zero, reports[0].Age);
        Assert.InRange(reports[2].Age.TotalSeconds, 0.02, 200);
        Assert.Contains("FFT size of 64 are ignored, as this end uses 512", Assert.IsType<Note>(Assert.Single(notes)).Text);
    }

    [Theory]
    [InlineData(0, true)]
    [InlineData(3, true)]
    [InlineData(1, false)]
    public void What_two_antennas_add_to_a_report_crosses_as_a_datagram_and_as_a_file(int index, bool hasStokes)
    {
        Grid grid = Grid.Air[index];
        Vector3[] stokes =
        [
            .. Enumerable
                .Range(0, grid.Used)
                .Select(k => Vector3.Normalize(new Vector3(MathF.Sin(k), MathF.Cos(k), (k % 7) - 3)) * (k % 5 / 4f)),
        ];
        ChannelReport report = ChannelReport.Flat(grid, 10) with
        {
            Stokes = hasStokes ? stokes : null,
            BodyGainDb = 6.25,
            About = new(0, 5),
        };
        byte[] datagram = ControlDatagrams.Write(report, TimeSpan.Zero);
        ReportFile.Write(report, Out("csi.json"));
        using FileStream file = File.OpenRead(At("csi.json"));
        Assert.InRange(datagram.Length, 0, ControlDatagrams.MaxBytes);
        foreach (ChannelReport read in new[] { ControlDatagrams.ReadReport(datagram).Report, ReportFile.Read(file, grid) })
        {
            Assert.Equal(
                (grid, 6.25, 10, hasStokes),
                (read.Grid, read.BodyGainDb, Math.Round(read.MeanSnrDb), read.Stokes is not null)
            );
            Assert.All(stokes.Zip(read.Stokes ?? []), pair =>
                Assert.InRange(Vector3.Distance(pair.First, pair.Second), 0, 0.025)
            );
        }
    }

    [Fact]
    public void An_earlier_time_is_a_reordered_report_until_the_later_ones_stop()
    {
        var order = new ReportOrder();
        bool Admit(long sentTicks, int nowMs) => order.Admit(sentTicks, TimeSpan.FromMilliseconds(nowMs));

        Assert.True(Admit(9000, 0));
        Assert.False(Admit(8000, 10));
        Assert.True(Admit(9100, 20));

        // Repeats never count, however long the silence. A receiver that has started again does.
        Assert.False(Admit(9100, 5000));
        Assert.False(Admit(8000, 5000));
        Assert.True(Admit(5, 5010));
        Assert.True(Admit(6, 5020));
    }

    [Fact]
    public void With_no_receiver_yet_the_wait_for_a_report_drops_no_picture()
    {
        // The wait lasts a second, in which five of these are due. Three would fit the queues.
        // That would drop some in every run, whereas a busy host seldom stalls twice.
        string command = $"tx ~card.png --frames 7 --fps 5 --rate 1.92MHz --iq-out ~air --feedback {FreeAddress()}";
        IEnumerable<Outcome> runs = Enumerable.Range(0, 3).Select(_ => Run(command).Finished());
        Assert.Contains(runs, run => (run.Summary("sent"), run.Summary("dropped")) == (7, 0));
    }

    [Fact]
    public void A_file_whose_report_fits_no_picture_leaves_the_transmitter_sounding()
    {
        ReportFile.Write(ChannelReport.Flat(Wide, -40), Out("csi.json"));
        Outcome starved = Run("tx ~card.png --frames 2 --air-time 1 --csi ~csi.json --iq-out ~a.sigmf-meta");
        Assert.Equal(2, starved.Reasons.Length);

        // The receiver reports on the soundings, and the next run sends.
        Run("channel --iq-in ~a.sigmf-meta --iq-out ~b.sigmf-meta --channel awgn --snr 25").Finished();
        Run("rx --iq-in ~b.sigmf-meta --csi-out ~csi.json");
        Assert.Empty(Run("tx ~card.png --air-time 1 --csi ~csi.json --iq-out ~c.sigmf-meta").Finished().Reasons);
    }

    [Fact]
    public void A_file_is_read_when_it_changes_and_not_if_it_is_for_another_grid_or_link()
    {
        List<string> notes = [];
        var file = new ReportFileTransport(At("csi.json"));
        file.Open(Self, Wide, note => notes.Add(((Note)note).Text));
        DateTime written = DateTime.UtcNow.AddMinutes(-1);
        ChannelReport Read(Grid grid, int link)
        {
            ReportFile.Write(ChannelReport.Flat(grid, 20) with { About = new(link, 1) }, Out("csi.json"));
            written = written.AddSeconds(2);
            File.SetLastWriteTimeUtc(At("csi.json"), written);
            return (ChannelReport)file.Take(TimeSpan.Zero)?.Message;
        }

        Assert.Equal(20, Read(Wide, Self.Link).MeanSnrDb, 0.01);
        Assert.Null(file.Take(TimeSpan.Zero));
        Assert.Null(Read(Grid.Air[^1], Self.Link));
        Assert.Null(Read(Wide, link: 4));
        Assert.Collection(
            notes,
            note => Assert.Contains("FFT size of 64, and this end uses 512", note),
            note => Assert.Contains("it is about link 4, and this end sends as link 3", note)
        );
    }

    private static IPEndPoint FreeAddress()
    {
        using var socket = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        return (IPEndPoint)socket.Client.LocalEndPoint;
    }
}
