using MathNet.Numerics.Distributions;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Coding;

namespace RobustNtc.Tests.Phy;

public class LdpcTests
{
    [Fact]
    public void The_encoder_matches_the_reference_vectors()
    {
        string[][] rows = [.. Shared.Rows("ldpc-testvectors.csv")];
        Assert.Equal(7, rows.Length);
        foreach (string[] row in rows)
        {
            var code = new LdpcCode((int)row[0].Number(), (int)row[1].Number());
            byte[] message = [.. row[4].Chunk(8).Select(bits => (byte)bits.Select((bit, i) => (bit - '0') << i).Sum())],
                sent = PackedBits.Allocate(code.SentBits);
            var writer = new PackedBits.Writer(sent);
            LdpcEncoder.Encode(code, message, ref writer);
            Assert.Equal((row[2].Number(), row[3].Number()), (code.BaseGraph, code.Lifting));
            Assert.Equal(row[5], string.Concat(Enumerable.Range(0, code.SentBits).Select(i => sent.Bit(i))));
        }
    }

    [Fact]
    public void Every_size_and_rate_decodes_through_light_noise()
    {
        var (random, decoder) = (new Random(1), new LdpcDecoder());
        for (int trial = 0; trial < 300; trial++)
        {
            byte[] message = new byte[(int)Math.Pow(3000, random.NextDouble())];
            random.NextBytes(message);
            var code = new BlockCode(
                message.Length,
                (long)(BlockCode.ProtectedBits(message.Length) / double.Lerp(0.05, 0.92, random.NextDouble())) + 1
            );
            Assert.Equal(message, code.Decode(decoder, Receive(code, message, 9, random)));
        }
    }

    // Binary capacity is 1/2 at an Es/N0 of −2.82 dB.
    [Theory]
    [InlineData(-1.6, 30)]
    [InlineData(-3.2, 0)]
    public void Rate_one_half_works_near_capacity_and_fails_its_check_below(double esN0Db, int decoded)
    {
        var (random, decoder, message) = (new Random(2), new LdpcDecoder(), new byte[1000]);
        random.NextBytes(message);
        var code = new BlockCode(message.Length, 16_064);
        byte[][] results =
        [
            .. Enumerable.Range(0, 30).Select(_ => code.Decode(decoder, Receive(code, message, esN0Db, random))).OfType<byte[]>(),
        ];
        Assert.Equal(decoded, results.Length);
        Assert.All(results, result => Assert.Equal(message, result));
    }

    private static short[] Receive(BlockCode code, byte[] message, double esN0Db, Random random)
    {
        var (sent, variance) = (code.Encode(message), 0.5 * Math.Pow(10, -esN0Db / 10));
        return
        [
            .. Enumerable
                .Range(0, (int)code.SectionBits)
                .Select(i =>
                    (short)
                        Math.Clamp(
                            Normal.Sample(random, 1 - (2 * sent.Bit(i)), Math.Sqrt(variance))
                                * 2
                                / variance
                                * LdpcDecoder.UnitsPerNat,
                            -LdpcDecoder.Limit,
                            LdpcDecoder.Limit
                        )
                ),
        ];
    }
}
