using MathNet.Numerics.Statistics;
using RobustNtc.Link.Schemes.Baselines;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Radio.Emulation;

namespace RobustNtc.Lab.Baselines;

/// <summary>Simulates the block error curves behind <see cref="Mcs.Table"/>.</summary>
/// <remarks>
/// Each trial draws a message and a noise, and bisects for the least SNR at which that block decodes. The share of trials above
/// an SNR is the block error rate there, so a few hundred trials give the whole waterfall.
/// </remarks>
internal static class LdpcCurves
{
    /// <summary>The trials behind the table.</summary>
    public const int TableTrials = 200;

    public static (double MeanDb, double SpreadDb) Simulate(Mcs mcs, int trials)
    {
        var (train, decoder, loading) = (new BlockTrain(mcs), new LdpcDecoder(), Loading.Flat(Grid.Paper, mcs.BitsPerCell));
        var section = new Section(loading, 0, loading.SymbolsFor(0, BlockTrain.BlockBits));
        double shannonDb = 10 * Math.Log10(Math.Pow(2, mcs.BitsPerCell * mcs.RateX1024 / 1024.0) - 1);
        return Enumerable.Range(0, trials).Select(Threshold).MeanStandardDeviation();

        double Threshold(int seed)
        {
            var message = new byte[train.BlockBytes];
            new Random(seed).NextBytes(message);
            var sent = new QamMapper(section, train.Encode(message, section.Bits));
            var (fails, decodes) = (shannonDb, shannonDb + 5);
            while (decodes - fails > 0.04)
            {
                double snrDb = (fails + decodes) / 2;
                var channel = new PaperChannel(
                    new ChannelSettings
                    {
                        Model = ChannelModel.Awgn,
                        SnrDb = snrDb,
                        Seed = seed,
                    }
                );
                channel.Advance();
                using CellStore cells = channel.Carry([sent]);
                (fails, decodes) = train.Decode(QamDemapper.Soft(cells, section), message.Length, decoder) is null
                    ? (snrDb, decodes)
                    : (fails, snrDb);
            }

            return (fails + decodes) / 2;
        }
    }
}
