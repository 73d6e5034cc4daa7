using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Numerics;
using RobustNtc.Link;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Knowledge;
using RobustNtc.Phy;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Radio;

public class FeedbackTests : Tool
{
    private static readonly Grid Wide = Grid.Air[0];

    [Fact]
    public void Old_repeated_and_foreign_reports_are_kept_out_and_a_late_one_has_its_age()
    {
        using var heard = new BlockingCollection<ChannelReport>();
        ConcurrentQueue<string> notes = [];
        IPEndPoint address = FreeAddress();
        using var listener = new FeedbackListener(address, Wide, heard.Add, notes.Enqueue);
        listener.Remember(new Transmission(7, "", TestCard.Draw(8, 8)) { Planned = Clock.Now - TimeSpan.FromSeconds(100) });
        byte[] Report(Grid grid, double snrDb, int sentSeconds, uint? sequence = null) =>
            Datagrams.Write(ChannelReport.Flat(grid, snrDb) with { Sequence = sequence }, TimeSpan.FromSeconds(sentSeconds));

        byte[] first = Report(Wide, 10, 50);
        byte[][] datagrams =
        [
            first,
            Report(Wide, 20, 51),
            first,
            Report(Grid.Air[^1], 0, 52),
            Report(Grid.Air[^1], 0, 53),
            Report(Wide, 30, 54, 7),
        ];
        using var receiver = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        Array.ForEach(datagrams, datagram => receiver.Send(datagram, address));

        using var patience = new CancellationTokenSource(TimeSpan.FromMinutes(1));
        ChannelReport[] reports = [.. heard.GetConsumingEnumerable(patience.Token).Take(3)];
        Assert.Equal([10, 20, 30], reports.Select(report => Math.Round(report.MeanSnrDb)));
        Assert.Equal(TimeSpan.Zero, reports[0].Age);
        Assert.InRange(reports[2].Age.TotalSeconds, 100, 200);
        Assert.Contains("FFT size of 64 are ignored, as this end uses 512", Assert.Single(notes));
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
        ChannelReport report = ChannelReport.Flat(grid, 10) with { Stokes = hasStokes ? stokes : null, BodyGainDb = 6.25 };
        byte[] datagram = Datagrams.Write(report, TimeSpan.Zero);
        ReportFile.Write(report, At("csi.json"));
        using FileStream file = File.OpenRead(At("csi.json"));
        Assert.InRange(datagram.Length, 0, Datagrams.MaxBytes);
        foreach (ChannelReport read in new[] { Datagrams.ReadReport(datagram).Report, ReportFile.Read(file, grid) })
        {
            Assert.Equal(
                (grid, 6.25, 10, hasStokes),
                (read.Grid, read.BodyGainDb, Math.Round(read.MeanSnrDb), read.Stokes is not null)
            );
            Assert.All(
                stokes.Zip(read.Stokes ?? []),
                pair => Assert.InRange(Vector3.Distance(pair.First, pair.Second), 0, 0.025)
            );
        }

        // With nothing to add, it is the datagram that every release reads.
        Assert.Equal("RNTCr\u0001"u8, Datagrams.Write(ChannelReport.Flat(grid, 10), TimeSpan.Zero).AsSpan(0, 6));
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
        ReportFile.Write(ChannelReport.Flat(Wide, -40), At("csi.json"));
        Outcome starved = Run("tx ~card.png --frames 2 --air-time 1 --csi ~csi.json --iq-out ~a.sigmf-meta");
        Assert.Equal(2, starved.Reasons.Length);

        // The receiver reports on the soundings, and the next run sends.
        Run("channel --iq-in ~a.sigmf-meta --iq-out ~b.sigmf-meta --channel awgn --snr 25").Finished();
        Run("rx --iq-in ~b.sigmf-meta --csi-out ~csi.json");
        Assert.Empty(Run("tx ~card.png --air-time 1 --csi ~csi.json --iq-out ~c.sigmf-meta").Finished().Reasons);
    }

    [Fact]
    public void A_file_gives_the_long_term_SNR_and_names_another_FFT_size()
    {
        List<string> notes = [];
        var knowledge = new FileKnowledge(At("csi.json"), ChannelReport.Flat(Wide, 7), notes.Add);
        DateTime written = DateTime.UtcNow.AddMinutes(-1);
        ChannelReport Read(Grid grid, double snrDb)
        {
            ReportFile.Write(ChannelReport.Flat(grid, snrDb), At("csi.json"));
            written = written.AddSeconds(2);
            File.SetLastWriteTimeUtc(At("csi.json"), written);
            return knowledge.Next(() => { });
        }

        Assert.All([0, 0, 20], snrDb => Assert.Null(Read(Wide, snrDb).LongTermSnrDb));
        Assert.Equal(10 * Math.Log10(50.5), Read(Wide, 20).LongTermSnrDb.Value, 0.01);
        Assert.Equal(Knowledge.Assumed, Read(Grid.Air[^1], 20).Knowledge);
        Assert.Contains("FFT size of 64, and this end uses 512", Assert.Single(notes));
    }

    private static IPEndPoint FreeAddress()
    {
        using var socket = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        return (IPEndPoint)socket.Client.LocalEndPoint;
    }
}
