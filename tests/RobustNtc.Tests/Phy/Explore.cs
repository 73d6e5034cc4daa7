using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Receive;
namespace RobustNtc.Tests.Phy;
public class Explore
{
    [Fact]
    public void Go()
    {
        using var w = new StreamWriter("/tmp/neighbours/x.txt");
        foreach (int g in new[] { 0, 3 })
        {
            Grid grid = Grid.Air[g];
            var sent = new GaussianBurst(Signals.Shape(grid, level: 0), g == 0 ? 100 : 200);
            Iq[] heard = Signals.Through(new ChannelSettings { SnrDb = 25, CfoHz = 5000 }, grid, sent.Samples);
            double clean = sent.Score(Signals.Demodulate(grid, heard).Single()).Nats;
            string S(List<ReceivedBurst> l, double c) { if (l.Count != 1 || l[0].Cells.Batches == 0) return $"LOST{l.Count}".PadRight(19); var (n, e) = sent.Score(l[0]); return $"{n / c:F2} e{e:F2} {l[0].Measurement.SnrDb:F0} {100*l[0].Measurement.NarrowbandShare:F0}%".PadRight(19); }
            if (g is 0 or 3)
            foreach (var (db, wd, per) in new[] { (-20, .06, 50), (-15, .06, 50), (-10, .06, 50), (-3, .06, 50), (5, .06, 50), (15, .06, 50), (15, .06, 8), (-3, .06, 8), (15, .01, 20) })
                w.WriteLine($"{grid.Size} hop {db,3} {wd} {per,2}: " + string.Join("|", Enumerable.Range(1, 6).Select(s => S(Signals.Demodulate(grid, Stations.WithHopper(heard, grid, db, wd, per, s)), clean))));
            foreach (double lag in new[] { 1, 2, -7.3 })
                w.WriteLine($"{grid.Size} iq {lag}: " + string.Join(" ", Enumerable.Range(0, 9).Select(s => S(Signals.Demodulate(grid, Stations.WithLateQ(Signals.Through(new ChannelSettings { SnrDb = 25, CfoHz = (3.125 + s / 32.0) * grid.SampleRateHz / 512 }, grid, sent.Samples), lag)), clean)[..5])));
            if (g>=0) continue;
            Iq[] two = AntennaLink.Through(new ChannelSettings { SnrDb = 25, CfoHz = 5000, RxAntennas = 2 }, grid, sent.Samples);
            double c2 = sent.Score(AntennaLink.Demodulate(grid, two, 2).Single()).Nats;
            w.WriteLine($"{grid.Size} ant: " + string.Join(" ", new[] { 3, -10, 17, 30, -200, 300, 512, -520, 700, 1024, -1500, 3000, -9000, 16000, 30000 }.Select(s => { var l = AntennaLink.Demodulate(grid, Stations.WithLateAntenna(two, s), 2); return $"{s}:{S(l, c2)[..5]}[{l.FirstOrDefault()?.Measurement.Antennas.Sum(a => a.LateSamples)}]"; })));
        }
    }
}
