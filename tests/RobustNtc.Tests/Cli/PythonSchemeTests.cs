using System.Text.Json.Nodes;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>A Python file as a scheme or a metric.</summary>
public class PythonSchemeTests : PythonTool
{
    // It sends known symbols, and its decoder writes down what it was given.
    private const string Probe = """
        import json, numpy as np
        def made(count): return np.random.default_rng(count).normal(size=2 * count).view(complex) * 7
        def encode(picture, snr):
            print("encoding")
            np.save(__file__ + ".npy", snr)
            return made(len(snr) - ROOM), bytes(range(150))
        def decode(symbols, noise_variance, snr, side, shape):
            sent = noise_variance < 1e8
            error = abs(symbols - made(len(symbols)))[sent] ** 2
            json.dump(dict(cells=len(snr), erased=int((~sent).sum()), same=bool((snr == np.load(__file__ + ".npy")).all()), side=side == bytes(range(150)),
                claimed=float(np.mean(error / noise_variance[sent])), expected=float(np.median(error * snr[:len(error)]) / 98 / np.log(2)), flat=bool(snr.min() == snr.max()),
                first=float(snr[:500].mean() / snr.mean())), open(__file__ + ".json", "w"))
            return np.zeros(shape, np.uint8)
        """;

    private static readonly string Examples = Path.Combine(Shared.Repository, "examples", "python");

    [SkippableTheory]
    [InlineData("--cbr 1/6", 20_480)]
    [InlineData("--cbr 0.1 --rate 1.92MHz --key ~key", 12_288)]
    [InlineData("--cbr 1/6 --tx-antennas 2 --antenna-mode alamouti --long-prefix", 20_480)]
    [InlineData("--air-time 3", null)]
    public void Each_symbol_meets_the_SNR_that_its_encoder_was_told(string flags, int? cells)
    {
        Run("keygen ~key").Finished();
        var (outcome, seen) = Probed(room: 1200, $"--snr 20 {flags}");
        Assert.Equal(
            (cells ?? (int)seen["cells"], 0, true, true),
            ((int)seen["cells"], (int)seen["erased"], (bool)seen["same"], (bool)seen["side"])
        );
        Assert.Equal(1, (double)seen["claimed"], 0.15);
        Assert.Equal(1, (double)seen["expected"], 0.25);
        Assert.Equal(1, (double)seen["first"], 0.1);
        Assert.InRange(
            outcome.Summary(cells is null ? "air_time_ms" : "cbr"),
            0,
            cells is null ? 3 : cells.Value / (3.0 * 256 * 160)
        );
    }

    [SkippableTheory]
    [InlineData("--channel awgn --snr 8")]
    [InlineData("--channel awgn --snr 8 --rate 1.92MHz")]
    public void Side_information_takes_the_last_cells_and_no_more_than_was_promised(string flags)
    {
        var (outcome, seen) = Probed(room: 0, $"--cbr 1/6 {flags}");
        Assert.InRange((int)seen["erased"], 300, 1200);
        Assert.Contains($"the last {seen["erased"]} symbols are erased", (string)outcome.Pictures[0]["warning"]);
        Assert.Equal(1 / 6.0, outcome.Summary("cbr"), 1e-6);
    }

    [SkippableFact]
    public void With_no_report_the_SNR_is_flat() => Assert.True((bool)Probed(room: 2000, "--open-loop").Seen["flat"]);

    [SkippableFact]
    public void The_NumPy_example_scores_as_it_does_in_NumPy_and_gains_from_knowing_the_channel()
    {
        var scene = Clips.Pan(1, 768, 512)[0];
        PictureFile.Save(scene, At("scene.png"));
        File.WriteAllBytes(At("scene.rgb"), scene.Rgb);
        double Psnr(string flags) =>
            Rntc($"loopback ~scene.png --scheme python:{Examples}/softcast.py --cbr 1/6 --cell-snr 10 {flags}").Finished().Psnr;
        double alone = Python(
                $"""
                import sys; sys.dont_write_bytecode = True; sys.path.insert(0, "{Examples}"); import softcast
                picture = np.fromfile("scene.rgb", np.uint8).reshape(512, 768, 3)
                snr = np.full(picture.size // 6, 10.0)
                symbols, side = softcast.encode(picture, snr)
                variance = np.mean(abs(symbols) ** 2) / 10
                noise = np.random.default_rng(1).normal(size=2 * len(symbols)).view(complex) * np.sqrt(variance / 2)
                got = softcast.decode(symbols + noise, np.full(len(symbols), variance), snr, side, picture.shape)
                print(10 * np.log10(255 ** 2 / np.mean((got - picture.astype(float)) ** 2)))
                """
            )
            .Number();
        Assert.Equal(alone, Psnr("--channel awgn"), 0.2);
        Assert.InRange(Psnr("--frames 4") - Psnr("--frames 4 --open-loop"), 0.5, 10);
    }

    [SkippableFact]
    public void The_PyTorch_example_trains_and_sends()
    {
        Installed.Require(
            Shell($"{Interpreter} -c 'import importlib.util as u; assert u.find_spec(\"torch\") and u.find_spec(\"PIL\")'").Exit
                == 0,
            "PyTorch and Pillow"
        );
        Shell($"{Interpreter} -B {Examples}/train_deep_jscc.py . --steps 3 --out weights.npz").Finished();
        Assert.True(File.Exists(At("weights.npz")));
        Assert.InRange(
            Rntc($"loopback --size 250x161 --scheme python:{Examples}/deep_jscc.py --channel awgn").Finished().Psnr,
            20,
            50
        );
    }

    [SkippableTheory]
    [InlineData("def encode(picture, snr): pass", "it has no function decode")]
    [InlineData("import nonesuch", "loading it failed at line 2 with ModuleNotFoundError: No module named 'nonesuch'")]
    [InlineData("def decode(*_): pass\ndef encode(picture, snr): return 1 / 0", "encode failed at line 3 with ZeroDivisionError")]
    [InlineData(
        "def decode(*_): pass\ndef encode(picture, snr): return snr, b''",
        "complex symbols in one dimension, not float32"
    )]
    [InlineData("def decode(*_): pass\ndef encode(picture, snr): return snr * 1j, 'text'", "side information as bytes, not str")]
    [InlineData(
        "def decode(*_): pass\ndef encode(picture, snr): return np.ones(99999, complex), b''",
        "returned 99999 symbols, and the budget has 5120"
    )]
    [InlineData("def decode(*_): pass\ndef encode(picture, snr): return snr * 1j * np.nan, b''", "NaN")]
    [InlineData(
        "def decode(*_): pass\ndef encode(picture, snr): import os; os._exit(7)",
        "encode ended Python, with the exit code 7"
    )]
    [InlineData(
        "def decode(*_): return np.zeros(3)\ndef encode(picture, snr): return snr * 1j, b''",
        "must return uint8 of shape (160, 256, 3), not float64"
    )]
    public void A_fault_in_the_file_is_named_with_Pythons_own_words(string source, string message)
    {
        File.WriteAllText(At("bad.py"), $"import numpy as np\n{source}\n");
        Outcome outcome = Rntc("loopback ~card.png --scheme python:~bad.py");
        outcome.Refused(2, message);
        Assert.Contains("bad.py: ", outcome.Errors);
    }

    [SkippableFact]
    public void A_model_that_hangs_or_has_no_interpreter_is_refused()
    {
        File.WriteAllText(At("slow.py"), "import time\ntime.sleep(100)\n");
        Shell($"RNTC_PYTHON={Interpreter} RNTC_PYTHON_TIMEOUT=0.5 rntc loopback --scheme python:slow.py")
            .Refused(2, "did not return within 0.5 s");
        Shell("RNTC_PYTHON=nonesuch rntc loopback --scheme python:slow.py").Refused(2, "cannot start nonesuch");
    }

    [SkippableFact]
    public void A_sweep_finishes_its_other_series_and_runs_again_what_new_weights_change()
    {
        File.WriteAllText(At("bad.py"), "def encode(picture, snr): raise KeyError('gone')\ndef decode(*_): pass\n");
        File.WriteAllText(
            At("grey.py"),
            "import numpy as np, pathlib\nlevel = int(pathlib.Path(__file__).with_name('weights').read_text())\n"
                + "def encode(picture, snr): return snr[:0] * 1j, b''\ndef decode(s, n, snr, side, shape): return np.full(shape, level, np.uint8)\n"
        );
        File.WriteAllText(At("grid.toml"), "data = 'card.png'\nscheme = ['python:bad.py', 'python:grey.py']\n");
        string Psnr(string level)
        {
            File.WriteAllText(At("weights"), level);
            Rntc("sweep ~grid.toml --out ~grid").Refused(1, "KeyError: 'gone'");
            string[][] table = Table("grid/summary.csv");
            return Assert.Single(table[1..])[Array.IndexOf(table[0], "psnr_db")];
        }

        Assert.NotEqual(Psnr("0"), Psnr("128"));
    }

    [SkippableFact]
    public void A_receiver_runs_only_the_file_that_it_was_given_and_outlasts_its_failures()
    {
        File.WriteAllText(
            At("own.py"),
            "def encode(picture, snr): return snr[:9] * 1j, b''\ndef decode(*_): raise ValueError('not mine')\n"
        );
        Rntc("tx ~card.png --frames 2 --scheme python:~own.py --iq-out ~sent.sigmf-meta").Finished();
        Assert.Equal(
            2,
            Run("rx --iq-in ~sent.sigmf-meta").Finished().Reasons.Count(reason => reason.Contains("name its file as this receiver"))
        );
        Assert.Equal(
            2,
            Rntc("rx --iq-in ~sent.sigmf-meta --scheme python:~own.py")
                .Finished()
                .Reasons.Count(reason => reason.Contains("not mine"))
        );
    }

    [SkippableFact]
    public void A_metric_that_fails_costs_the_report_nothing_else()
    {
        File.WriteAllText(At("metric.py"), "def score(sent, received): return {'x': float('nan')}\n");
        Outcome outcome = Rntc("loopback ~card.png --metric python:~metric.py");
        outcome.Refused(2, "a score that is not finite");
        Assert.InRange(outcome.Psnr, 25, 60);
    }

    [SkippableFact]
    public void The_same_file_runs_a_gain_sweep_on_a_radio()
    {
        NeedVirtualRadio();
        MakePipes("cable");
        File.WriteAllText(At("metric.py"), "def score(sent, received): return {'rows': len(sent)}\n");
        File.WriteAllText(
            At("air.toml"),
            $"data = 'card.png'\nradio = 'driver=virtual,tx={At("cable")},rx={At("cable")},loss=30'\nrate_hz = 1920000\nfrequency_hz = 1e9\nrounds = 1\n"
                + $"tx_gain_db = [0, 10]\nmax_tx_gain_db = 10\nscheme = 'python:{Examples}/softcast.py'\ncbr = '1/12'\nmetric = 'python:metric.py'\n"
        );
        Rntc("sweep ~air.toml --out ~air").Finished();
        string[][] table = Table("air/summary.csv");
        Assert.All(table[1..], row => Assert.InRange(row[Array.IndexOf(table[0], "psnr_db")].Number(), 20, 60));
        Assert.Equal("160", table[2][Array.IndexOf(table[0], "rows")]);
        Assert.Contains("read_back", File.ReadAllText(At("air/radios.json")));
    }

    /// <summary>The tests run one at a time, so they may share the variable.</summary>
    private Outcome Rntc(string commandLine)
    {
        Environment.SetEnvironmentVariable("RNTC_PYTHON", Interpreter);
        return Run(commandLine);
    }

    private (Outcome Outcome, JsonNode Seen) Probed(int room, string flags)
    {
        File.WriteAllText(At("probe.py"), Probe.Replace("ROOM", $"{room}"));
        Outcome outcome = Rntc($"loopback ~card.png --scheme python:~probe.py {flags}").Finished();
        return (outcome, JsonNode.Parse(File.ReadAllText(At("probe.py.json"))));
    }
}
