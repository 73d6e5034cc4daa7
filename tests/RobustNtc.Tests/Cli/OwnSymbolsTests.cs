using System.Globalization;
using RobustNtc.Phy;
using RobustNtc.Radio.NumPy;

namespace RobustNtc.Tests.Cli;

/// <summary>--symbols and --symbols-out.</summary>
public class OwnSymbolsTests : PythonTool
{
    [Theory]
    [InlineData(20, 2000, "15.36MHz", 512.0 / 432)]
    [InlineData(100, 301, "3.84MHz", 128.0 / 100)]
    public void Gaussian_symbols_come_back_with_the_error_of_theory(int rows, int length, string rate, double occupancyGain)
    {
        const double Rms = 30;
        Iq[] sent = SaveGaussian(rows, length, Rms);
        Assert.Empty(Run($"tx --symbols ~x.npz --rate {rate} --iq-out ~sent.sigmf-meta").Finished().Errors);
        Run("channel --iq-in ~sent.sigmf-meta --iq-out ~heard.sigmf-meta --channel awgn --snr 10").Finished();
        Outcome outcome = Run("rx --iq-in ~heard.sigmf-meta --symbols-out ~got").Finished();

        var (errors, variances) = Score(sent, length, rows);
        Assert.InRange(Db(errors.Average() / (Rms * Rms / 10 / occupancyGain)), -0.2, 0.7);
        Assert.InRange(Db(variances.Average() / errors.Average()), -0.5, 0.5);
        Assert.Equal($"{rows} of {rows} rows of symbols received", outcome.Output.Trim());
        Assert.Empty(outcome.Errors);
        Assert.Empty(outcome.Pictures);
    }

    [Fact]
    public void Each_symbol_has_the_variance_of_its_own_fade()
    {
        Iq[] sent = SaveGaussian(rows: 10, length: 3000, rms: 1);
        Run("loopback --symbols ~x.npz --symbols-out ~got --channel tdl-c --snr 15").Finished();

        var (errors, variances) = Score(sent, 3000, rows: 10);
        double[] ratios = [.. errors.Zip(variances).OrderBy(pair => pair.Second).Select(pair => pair.First / pair.Second)];
        Assert.InRange(Db(variances.Max() / variances.Min()), 20, 100);
        Assert.All(ratios.Chunk(ratios.Length / 4), quarter => Assert.InRange(Db(quarter.Average()), -1, 1));
    }

    [Fact]
    public void Correlated_symbols_raise_no_peaks_and_fill_the_band()
    {
        // Unscrambled, these would add up to a pulse 20 dB above the mean, on a quarter of the subcarriers.
        const int Length = 40_000;
        Iq[] sent = [.. Enumerable.Range(0, Length).Select(i => new Iq(i < Length / 4 ? 5 : 0.01f, 0))];
        NumPyFile.Write(Out("x.npz"), ("symbols", NpyArray.Of(sent, Length)));
        Run("tx --symbols ~x.npz --iq-out ~sent.cf32").Finished();
        Iq[] samples = [.. ReadSamples("sent.cf32").Where(sample => sample.Power > 0)];

        // A Gaussian waveform passes 7 times its mean power on e^-7 of its samples, or 0.09%.
        double mean = samples.Average(sample => sample.Power);
        Assert.InRange(samples.Count(sample => sample.Power > 7 * mean) / (double)samples.Length, 0, 0.003);

        // Power on a quarter of the band would make neighbouring samples alike: their correlation would be over 0.9.
        Iq lagged = samples.Zip(samples.Skip(1), (a, b) => a * b.Conjugate).Aggregate((a, b) => a + b);
        Assert.InRange(Math.Sqrt(lagged.Power) / (mean * samples.Length), 0, 0.3);

        Run("rx --iq-in ~sent.cf32 --format cf32_le --rate 15.36MHz --symbols-out ~got").Finished();
        Assert.InRange(Score(sent, Length, rows: 1).Errors.Average(), 0, 0.01);
    }

    [Fact]
    public void Lost_rows_are_counted_and_no_earlier_file_stands_in_for_them()
    {
        SaveGaussian(rows: 2, length: 100, rms: 1);
        const string Command = "loopback --symbols ~x.npz --symbols-out ~got --frames 5 --channel awgn --snr";
        Run($"{Command} 10").Finished();
        Assert.Equal(5, Directory.GetFiles(At("got")).Length);

        Outcome outcome = Run($"{Command} -30").Finished();
        Assert.Equal(5, (int)outcome.Report["summary"]["symbols"]["lost"]);
        Assert.Contains("row 4 of the symbols was lost", outcome.Errors);
        Assert.Empty(Directory.GetFiles(At("got")));
        Assert.Equal(5, Directory.GetFiles(At("got/earlier-run-1")).Length);
    }

    [SkippableFact]
    public void Symbols_cross_the_virtual_radio()
    {
        NeedVirtualRadio();
        const string Radio = "--rate 3.84MHz --frequency 915MHz --radio driver=virtual";
        Iq[] sent = SaveGaussian(rows: 4, length: 1000, rms: 1);
        Run($"tx --symbols ~x.npz {Radio},tx=~sent").Finished();
        Run($"rx {Radio},rx=~sent --frames 3 --timeout 30 --symbols-out ~got").Finished();
        Assert.InRange(Score(sent, 1000, rows: 3).Errors.Average(), 0, 0.01);
    }

    [SkippableFact]
    public void The_Python_examples_send_batch_after_batch_and_never_wait_for_a_lost_row()
    {
        string example = $"{Interpreter} -B '{Path.Combine(Shared.Repository, "examples", "python", "toy_codec.py")}'";
        string tool = $"'{Environment.ProcessPath}' '{Path.Combine(AppContext.BaseDirectory, "rntc.dll")}'";
        Assert.All(Psnrs(snrDb: 15), psnr => Assert.InRange(psnr, 33, 45));
        Assert.All(Psnrs(snrDb: -30), psnr => Assert.InRange(psnr, 10, 25));

        double[] Psnrs(int snrDb)
        {
            string output = Shell($"{example} {tool} loopback --channel tdl-c --snr {snrDb}").Finished().Output;
            string[] lines = output.Trim().Split('\n');
            Assert.Equal(3, lines.Length);
            return [.. lines.Select(line => double.Parse(line.Split(' ')[2], CultureInfo.InvariantCulture))];
        }
    }

    [SkippableFact]
    public void A_bad_array_is_refused_with_its_cause()
    {
        Python(
            """
            np.save('real.npy', np.ones((2, 8), 'f4'))
            np.save('cube.npy', np.ones((2, 2, 2), 'c8'))
            np.save('none.npy', np.ones((0, 8), 'c8'))
            np.save('nan.npy', np.array([[1, 1j], [1, np.nan]]))
            np.save('loud.npy', np.array([1e20j]))
            np.save('good.npy', np.zeros((2, 8), 'c16', 'F'))
            np.savez_compressed('long.npz', np.zeros(2**22 + 1, 'c8'))
            """
        );
        (string Arguments, string Cause)[] cases =
        [
            ("~real.npy", "float32 of shape (2, 8), and symbols must be complex"),
            ("~cube.npy", "must have the shape (bursts, symbols)"),
            ("~none.npy", "nothing to send"),
            ("~nan.npy", "the value at [1, 1] is not finite"),
            ("~loud.npy", "scale it down"),
            ("~long.npz", "past the limit of 4194304 symbols"),
            ("~absent.npy", "no such file"),
            ("~good.npy ~card.png", "pictures or --symbols, not both"),
            ("~good.npy --air-time 5", "--air-time is for pictures"),
        ];
        foreach (var (arguments, cause) in cases)
        {
            Run($"tx --iq-out ~sent.cf32 --symbols {arguments}").Refused(2, cause);
            Assert.False(File.Exists(At("sent.cf32")));
        }

        Run("tx --iq-out ~sent.cf32").Refused(2, "nothing to send");
        Run("loopback --symbols ~good.npy --symbols-out ~good.npy").Refused(2, "is an input");
        Run("loopback --symbols ~good.npy --grid paper").Refused(2, "carries only pictures");

        // In a pipe, the batches before the bad one have been delivered.
        Shell("cat good.npy nan.npy | rntc loopback --symbols - --symbols-out got")
            .Refused(2, "standard input, batch 1: the value");
        Assert.Equal([0.0, 0.0], Score(new Iq[16], length: 8, rows: 2).Errors.Chunk(8).Select(row => row.Sum()));
    }

    private static double Db(double ratio) => 10 * Math.Log10(ratio);

    private Iq[] SaveGaussian(int rows, int length, double rms)
    {
        var random = new Random(1);
        Iq[] symbols =
        [
            .. Enumerable
                .Range(0, rows * length)
                .Select(_ =>
                    Iq.Phasor(Math.Tau * random.NextDouble()) * (float)(rms * Math.Sqrt(-Math.Log(1 - random.NextDouble())))
                ),
        ];
        NumPyFile.Write(Out("x.npz"), ("symbols", NpyArray.Of(symbols, rows, length)));
        return symbols;
    }

    /// <summary>Each symbol's squared error and stated variance, from the folder "got", which must hold just so many rows.</summary>
    private (double[] Errors, double[] Variances) Score(Iq[] sent, int length, int rows)
    {
        Assert.Equal(rows, Directory.GetFiles(At("got")).Length);
        List<double> errors = [];
        List<double> variances = [];
        for (int row = 0; row < rows; row++)
        {
            string path = At($"got/{row:D6}.npz");
            Iq[] received = NumPyFile.Read(path, file => file.Get("symbols").ToComplex());
            Assert.Equal(length, received.Length);
            errors.AddRange(received.Zip(sent.Skip(row * length), (got, want) => (double)(got - want).Power));
            variances.AddRange(NumPyFile.Read(path, file => file.Get("noise_variance").ToReal()));
        }

        return ([.. errors], [.. variances]);
    }
}
