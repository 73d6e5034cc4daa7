using System.Text;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio.Emulation;

namespace RobustNtc.Tests.Loopback;

public class SnrTraceTests : Tool
{
    private const string Clean = "0,12.5\n0.5,-3\n2,10\n";

    [Fact]
    public void The_noise_follows_the_lines_and_the_step_and_repeats()
    {
        // Each 0.1 s is 10,000 samples.
        var trace = new SnrTrace("", [(5, 0), (5.4, 20), (5.4, -10), (5.6, -10)]);
        var channel = new ChannelEmulator(new() { Model = ChannelModel.Awgn, SnrTrace = trace }, 1e5, 1);
        Iq[] noise = Signals.Through(channel, new Iq[120_000]);
        double SnrDbAround(int sample) => -10 * Math.Log10(noise[(sample - 1500)..(sample + 1500)].Average(x => x.Power));

        (int Sample, double SnrDb)[] expected = [(10_000, 5), (30_000, 15), (42_000, -10), (58_000, -10), (80_000, 10)];
        Assert.All(expected, point => Assert.Equal(point.SnrDb, SnrDbAround(point.Sample), 0.3));
    }

    [Theory]
    [InlineData("\uFEFFseconds,snr_db\r\n0,12.5\r\n0.5,-3\r\n2,10")]
    [InlineData("Drive of 3 May, 2024\n\nZeit;Pegel\n0;12,5\n;\n0,5;−3\n2;10;\n;;\n")]
    [InlineData("sep=,\n\"0\",\"12,5\"\n\"0,5\",\"-3\"\n\"2\",\"10\"\n")]
    [InlineData("# t snr\n#0 7\n  0   12,5\n0,5   -3\n2   10\n")]
    [InlineData("\t0\t12.5\n\t5e-1\t-3\n\t2\t+10\n")]
    [InlineData("\"Roof, north side\ntime,snr,note\n0,12.5,5\" whip\n0.5,-3,\"unclosed\n2,10\n")]
    [InlineData("0, 12.5\r0.5, -3\r2, 10\r")]
    [InlineData(",SNR (dB),Time (ms),note\n0,12.5,1000,start\n1,-3,1500\n2,10,3000,end\n")]
    public void A_trace_as_people_save_it_is_the_same_trace(string text) =>
        Assert.All([Encoding.UTF8, Encoding.Unicode], encoding =>
            Assert.Equal(Read(Encoding.UTF8.GetBytes(Clean)).Digest, Read(encoding.GetBytes(text)).Digest)
        );

    [Theory]
    [InlineData("", "no rows")]
    [InlineData("0,0,12,5\n0,5,3,0\n", "line 1: it has 4 values")]
    [InlineData("0,abc\n1,5\n2,5\n", "line 1: the SNR must be a plain number, not 'abc'")]
    [InlineData("O.1,4\n1,5\n2,5\n", "line 1: the time must be a plain number")]
    [InlineData("seconds,snr_db\n#N/A,4\n1,5\n", "line 2: the time must be a plain number")]
    [InlineData("seconds,snr_db\nNaN,4\n1,5\n", "line 2: the time must be a plain number")]
    [InlineData("0,5\n1,NaN\n", "line 2: the SNR must be a plain number")]
    [InlineData("0,5\n\n1\n", "line 3: it has no SNR")]
    [InlineData("0,5\n2,5\n1,5\n", "line 3: its time is before")]
    [InlineData("0,5\n1,500\n", "line 2: the SNR must be from -40 to 100")]
    [InlineData("1,5\n1,6\n", "same time")]
    [InlineData("0.5;3\n1,200;4\n", "line 2: a number has a comma")]
    public void What_cannot_be_read_is_named(string text, string message)
    {
        File.WriteAllText(At("trace.csv"), text);
        Run("loopback ~card.png --snr-trace ~trace.csv").Refused(2, message);
    }

    [Fact]
    public void A_damaged_trace_is_refused_or_stays_in_range()
    {
        var random = new Random(1);
        int refused = 0;
        for (int trial = 0; trial < 500; trial++)
        {
            byte[] bytes = Encoding.UTF8.GetBytes(Clean);
            bytes[random.Next(bytes.Length)] = random.GetItems("0189e-.,;\"\n\0 #"u8, 1)[0];
            bytes[random.Next(bytes.Length)] ^= (byte)(trial % 2 * random.Next(256));
            try
            {
                Assert.InRange(Read(bytes).SnrDbAt(100 * random.NextDouble()), -40, 100);
            }
            catch (InvalidDataException)
            {
                refused++;
            }
        }

        Assert.InRange(refused, 100, 490);
    }

    private SnrTrace Read(byte[] contents)
    {
        File.WriteAllBytes(At("trace.csv"), contents);
        return SnrTraceFile.Read(At("trace.csv"));
    }
}
