using MathNet.Numerics.Distributions;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Phy.Receive;
using RobustNtc.Phy.Transmit;
using RobustNtc.Phy.Vectors;
using Xunit.Abstractions;

namespace RobustNtc.Tests.Phy;

/// <summary>The mappers and the combiner against closed forms, on cells with Rayleigh fading that the receiver is told of.</summary>
public class DiversityTheoryTests(ITestOutputHelper output)
{
    private const int Batches = 64;

    [Theory]
    [InlineData(1, 2, 0)]
    [InlineData(1, 2, 6)]
    [InlineData(1, 2, 12)]
    [InlineData(2, 1, 3)]
    [InlineData(2, 1, 9)]
    [InlineData(2, 1, 15)]
    [InlineData(2, 2, 3)]
    [InlineData(2, 2, 9)]
    public void The_error_rate_of_QPSK_is_that_of_so_many_Rayleigh_branches(int txAntennas, int rxAntennas, double snrDb)
    {
        Grid grid = Grid.Air[0].ForBody(default, default, txAntennas == 1 ? AntennaMode.Single : AntennaMode.Alamouti);
        var section = new Section(Loading.Flat(grid, 2), 0, Batches * IqLanes.Count);
        byte[] bits = Signals.RandomBits(section.Bits);
        var random = new Random(1);
        float noise = (float)Math.Pow(10, -snrDb / 10);
        Branch[] branches =
        [
            .. Enumerable.Range(0, rxAntennas).Select(_ => Receive(new QamMapper(section, bits), noise, random)),
        ];
        using CellStore cells = SpatialEqualiser.Apply(branches, grid, beams: null);
        Array.ForEach(branches, branch => branch.Dispose());

        // The SNR at which theory has the error rate that was counted.
        double counted = Signals.ErrorRate(bits, QamDemapper.Hard(cells, section), section.Bits);
        double theoryDb = MathNet.Numerics.RootFinding.Brent.FindRoot(
            db => Theory(txAntennas * rxAntennas, Math.Pow(10, db / 10) / (2 * txAntennas)) - counted,
            -10,
            30
        );
        output.WriteLine($"{txAntennas}x{rxAntennas} at {snrDb} dB: BER {counted:E2}, {snrDb - theoryDb:F3} dB from theory");
        Assert.Equal(snrDb, theoryDb, 0.15);
    }

    /// <summary>((1 − μ)/2)^L · Σ C(L − 1 + k, k)·((1 + μ)/2)^k, with μ = √(γ/(1 + γ)) for a mean Eb/N₀ of γ on each of L branches.</summary>
    private static double Theory(int branches, double perBit)
    {
        double mu = Math.Sqrt(perBit / (1 + perBit));
        return Math.Pow((1 - mu) / 2, branches)
            * Enumerable
                .Range(0, branches)
                .Sum(k => MathNet.Numerics.SpecialFunctions.Binomial(branches - 1 + k, k) * Math.Pow((1 + mu) / 2, k));
    }

    /// <summary>Every pair of symbols on every subcarrier has a fade of its own from each port.</summary>
    private static Branch Receive(QamMapper mapper, float noise, Random random)
    {
        Grid grid = mapper.Section.Loading.Grid;
        var received = new CellStore(grid);
        CellStore[] ports = [.. Enumerable.Range(0, grid.Ports).Select(_ => new CellStore(grid))];
        for (int batch = 0; batch < Batches; batch++)
        {
            IqLanes[][] sent = [new IqLanes[grid.Used], new IqLanes[grid.Used]];
            mapper.AddTo(batch, sent[0]);
            if (grid.Ports > 1)
            {
                SpatialMapper.EncodeAlamouti([.. sent[0]], sent[0], sent[1]);
            }

            Span<IqLanes> cells = received.Add();
            foreach (ref IqLanes cell in cells)
            {
                cell = Gaussian(noise, lanesAlike: 1);
            }

            foreach (var (port, channel) in ports.Index())
            {
                Span<IqLanes> responses = channel.Add();
                channel.Gains(batch).Fill(System.Runtime.Intrinsics.Vector512.Create(1 / noise));
                for (int k = 0; k < grid.Used; k++)
                {
                    responses[k] = Gaussian(1, lanesAlike: 2);
                    cells[k] = cells[k].PlusProduct(responses[k], sent[port][k]);
                }
            }
        }

        return new Branch(0, BurstFault.None, null, received, mapper.Section.Symbols, null, null)
        {
            Ports = ports,
            Front = new CellStore(grid),
        };

        IqLanes Gaussian(float power, int lanesAlike)
        {
            IqLanes values = default;
            double deviation = Math.Sqrt(power / 2);
            for (int lane = 0; lane < IqLanes.Count; lane++)
            {
                values[lane] =
                    lane % lanesAlike > 0
                        ? values[lane - 1]
                        : new Iq((float)Normal.Sample(random, 0, deviation), (float)Normal.Sample(random, 0, deviation));
            }

            return values;
        }
    }
}
