using MathNet.Numerics;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Emulation;

namespace RobustNtc.Tests.Phy;

public class QamTests
{
    [Theory]
    [InlineData(2, 6)]
    [InlineData(4, 12)]
    [InlineData(6, 18)]
    [InlineData(8, 24)]
    public void The_error_rate_in_noise_matches_the_closed_form(int order, double snrDb)
    {
        var section = new Section(Loading.Flat(Grid.Paper, order), 3, 400);
        byte[] bits = Signals.RandomBits(section.Bits);
        using CellStore cells = Carry(section, bits, snrDb);
        double exact = ChoYoon(order, Math.Pow(10, snrDb / 10));
        Assert.InRange(Signals.ErrorRate(bits, QamDemapper.Hard(cells, section), section.Bits) / exact, 0.96, 1.04);
        Assert.InRange(QamTheory.BitErrorRate(order, Math.Pow(10, snrDb / 10)) / exact, 0.99, 1.01);
        Assert.InRange(ChoYoon(order, QamTheory.Threshold(order, 0.003)), 0.00299, 0.00301);
    }

    [Theory]
    [InlineData(2, 0)]
    [InlineData(4, 8)]
    [InlineData(6, 15)]
    [InlineData(8, 21)]
    public void Soft_bits_carry_the_information_that_theory_gives(int order, double snrDb)
    {
        var section = new Section(Loading.Flat(Grid.Paper, order), 5, 100);
        byte[] bits = Signals.RandomBits(section.Bits);
        using CellStore cells = Carry(section, bits, snrDb);
        double lost = QamDemapper
            .Soft(cells, section)
            .Select((ratio, i) => Math.Log2(1 + Math.Exp(((2 * bits.Bit(i)) - 1.0) * ratio / LdpcDecoder.UnitsPerNat)))
            .Average();
        Assert.InRange(order * (1 - lost) / QamTheory.Information(order, Math.Pow(10, snrDb / 10)), 0.98, 1.02);
    }

    [Fact]
    public void Any_loading_on_any_run_of_symbols_comes_back_whole()
    {
        var random = new Random(1);
        IEnumerable<BurstShape> shapes =
            from grid in Grid.Air
            from density in Enum.GetValues<PilotDensity>()
            from prefix in Enum.GetValues<CyclicPrefix>()
            select Signals.Shape(grid, density, prefix, random.Next(Robustness.Levels.Count));
        foreach (BurstShape shape in shapes.Concat(Grid.Air.Select(BurstShape.Format1)))
        {
            Grid grid = shape.Grid;
            int[] orders = [.. Enumerable.Range(0, grid.Used / grid.Group).Select(_ => 2 * random.Next(5))];
            Loading loading = Loading.Unpack(
                grid,
                new Loading(grid, orders, [.. orders.Select(_ => 0.5 + random.NextDouble())]).Pack()
            );
            Section first = new(Loading.Flat(grid, 2), 0, random.Next(1, 20)),
                second = new(loading, first.Symbols, random.Next(1, 40));
            byte[] a = Signals.RandomBits(first.Bits),
                b = Signals.RandomBits(second.Bits, 2);
            BurstHeader header = Signals.Header(shape, second.EndSymbol);
            using var burst = Assert.Single(
                Signals.Demodulate(grid, Signals.Modulate(grid, header, new QamMapper(first, a), new QamMapper(second, b)))
            );
            Assert.Equal(1, loading.Powers.Average(), 9);
            Assert.Equal(a, QamDemapper.Hard(burst.Cells, first));
            Assert.Equal(b, QamDemapper.Hard(burst.Cells, second));
            Assert.All(QamDemapper.Soft(burst.Cells, second), (ratio, i) => Assert.True(ratio < 0 == (b.Bit(i) == 1)));
        }
    }

    private static CellStore Carry(Section section, byte[] bits, double snrDb)
    {
        var channel = new PaperChannel(new ChannelSettings { Model = ChannelModel.Awgn, SnrDb = snrDb });
        channel.Advance();
        return channel.Carry([new QamMapper(section, bits)]);
    }

    // The exact rate: Cho and Yoon, IEEE Trans. Communications 50(7), 2002, equations 14 and 16.
    private static double ChoYoon(int order, double snr)
    {
        int side = 1 << (order / 2);
        return Enumerable
            .Range(0, order / 2)
            .Average(k =>
                Enumerable
                    .Range(0, side - (side >> (k + 1)))
                    .Sum(i =>
                        Math.Pow(-1, (i << k) / side)
                        * ((1 << k) - Math.Floor(((i << k) / (double)side) + 0.5))
                        * SpecialFunctions.Erfc(((2 * i) + 1) * Math.Sqrt(1.5 * snr / ((side * side) - 1)))
                    ) / side
            );
    }
}
