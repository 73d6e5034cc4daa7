using System.Formats.Tar;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json.Nodes;
using RobustNtc.Phy;
using RobustNtc.Radio.Recordings;

namespace RobustNtc.Tests.Cli;

/// <summary>Recordings as other programs and radios make them: their rates, tuning, containers and faults.</summary>
public class ForeignRecordingTests : Tool
{
    private const string Send = "tx ~card.png --size 128x96 --snr 15 --run-id 1";

    [Theory]
    [InlineData("1.536", 64, "cf32_le")]
    [InlineData("2.048", 64, "ci8")]
    [InlineData("2.4", 64, "ci16_le")]
    [InlineData("10", 256, "ci8")]
    [InlineData("14", 512, "cf32_le")]
    [InlineData("15.36", 64, "cf32_le")]
    [InlineData("20", 128, "ci8")]
    [InlineData("23.04", 512, "ci8")]
    public void Any_rate_that_holds_the_signal_is_read_and_its_grid_is_found(string megahertz, int fftSize, string format)
    {
        // This scheme gives the very same picture for as long as no bit is wrong.
        const string Exact = $"{Send} --scheme robust-ntc";
        Run($"{Exact} --fft-size {fftSize} --iq-out ~plain.sigmf-meta").Finished();
        Run("rx --iq-in ~plain.sigmf-meta --out ~plain").Finished();
        Run($"{Exact} --rate {megahertz}MHz --fft-size {fftSize} --out-format {format} --iq-out ~raw").Finished();
        Outcome run = Run($"rx --iq-in ~raw --format {format} --rate {megahertz}MHz --out ~got").Finished();
        Assert.Equal((fftSize, ""), ((int)run.Report["fft_size"], run.Errors));
        Assert.Equal(File.ReadAllBytes(At("plain/000000.png")), File.ReadAllBytes(At("got/000000.png")));
    }

    [Fact]
    public async Task A_pipe_gives_its_picture_while_it_is_still_open()
    {
        Run($"{Send} --rate 10MHz --fft-size 128 --out-format ci8 --iq-out ~raw").Finished();
        MakePipes("pipe");
        Task<Outcome> receiving = Task.Run(() => Run("rx --iq-in ~pipe --format ci8 --rate 10MHz --frames 1 --timeout 60"));
        using var pipe = new FileStream(At("pipe"), FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
        pipe.Write([.. new byte[6_000_000], .. File.ReadAllBytes(At("raw"))]);
        Assert.Equal(1, (await receiving).Finished().Received);
    }

    [Theory]
    [InlineData(2e6)]
    [InlineData(-2.9e6)]
    [InlineData(0.6e6)]
    public void A_signal_off_the_centre_is_tuned_by_its_frequency_or_its_offset(double offsetHz)
    {
        // With the radio's DC spike, and noise 35 dB below the signal.
        WriteSamples("shifted", Shifted(Narrow("7.68"), offsetHz / 7.68e6));
        Run("channel --iq-in ~shifted --format cf32 --rate 7.68MHz --iq-out ~heard --channel awgn --snr 35 --dc -8").Finished();
        File.Move(At("heard"), At("x.sigmf-data"));
        WriteMetadata(7.68e6, captures: $$"""{ "core:sample_start": 0, "core:frequency": {{915e6 - offsetHz}} }""");
        Outcome tuned = Run("rx --iq-in ~x.sigmf-meta --frequency 915MHz").Finished();
        Assert.InRange((double)tuned.Pictures.Single()["snr_db"], 25, 100);
        Assert.InRange((double)tuned.Pictures.Single()["cfo_hz"], -100, 100);
        Assert.Equal(1, Run($"rx --iq-in ~x.sigmf-meta --offset {offsetHz}").Finished().Received);
        Run("rx --iq-in ~x.sigmf-meta").Refused(2, "--frequency 915MHz");
    }

    [Fact]
    public void A_recording_that_was_tuned_anew_is_followed()
    {
        Iq[] burst = Narrow("7.68");
        WriteSamples("x.sigmf-data", [.. Shifted(burst, 2 / 7.68), .. Shifted(burst, -1 / 7.68)]);
        WriteMetadata(
            7.68e6,
            captures: $$"""
            { "core:sample_start": 0, "core:frequency": 913e6 }, { "core:sample_start": {{burst.Length}}, "core:frequency": 916e6 }
            """
        );
        Assert.Equal(2, Run("rx --iq-in ~x.sigmf-meta --frequency 915MHz").Finished().Received);
    }

    [Theory]
    [InlineData("RIFF", 1, 8, "x.wav")]
    [InlineData("RIFF", 1, 16, "X.WAV")]
    [InlineData("RIFF", 0xFFFE, 24, "x.wav")]
    [InlineData("RF64", 1, 32, "x.iq")]
    [InlineData("RF64", 3, 32, "x.wav")]
    [InlineData("unfinished", 1, 16, "x.wav")]
    [InlineData("RIFF", 1, 16, "baseband_5800000000Hz_10-02-03.wav")]
    public void A_WAV_file_gives_its_format_its_rate_and_its_centre(string kind, int tag, int bits, string name)
    {
        double centreHz = name.Contains("Hz") ? 5.8e9 : 914e6;
        File.WriteAllBytes(At(name), Wav(Shifted(Narrow("4"), 0.25), kind, tag, bits, (uint)(long)centreHz));
        Outcome run = Run($"rx --iq-in ~{name} --frequency {centreHz + 1e6} --out ~got").Finished();
        Assert.Equal((1, ""), (run.Received, run.Errors));
    }

    [Fact]
    public void A_damaged_WAV_file_or_archive_is_refused_or_read_and_never_crashes()
    {
        byte[] wav = Wav(new Iq[100], "RF64", 1, 16, 1);
        WriteSamples("x.sigmf-data", new Iq[100]);
        WriteMetadata(1.92e6);
        byte[] archive = Archive(TarEntryFormat.Pax, "x.sigmf-meta", "x.sigmf-data");
        var random = new Random(5);
        int refused = 0;
        for (int trial = 0; trial < 600; trial++)
        {
            string path = At(trial % 2 == 0 ? "bad.wav" : "bad.sigmf");
            byte[] bad = [.. trial % 2 == 0 ? wav : archive];
            bad[random.Next(trial % 2 == 0 ? 130 : bad.Length / 2)] = (byte)random.Next(256);
            File.WriteAllBytes(path, trial % 3 == 0 ? bad[..random.Next(bad.Length)] : bad);
            try
            {
                using var source = new RecordingSource(RecordingFile.Describe(path, null, null));
                source.Read(new Iq[4096], default);
            }
            catch (InvalidDataException)
            {
                refused++;
            }
        }

        Assert.InRange(refused, 100, 550);
        File.WriteAllBytes(At("cut.wav"), wav[..^100]);
        Run("rx --iq-in ~cut.wav").Refused(2, "truncated");
    }

    [Theory]
    [InlineData(TarEntryFormat.Pax)]
    [InlineData(TarEntryFormat.Gnu)]
    public void An_archive_is_read_in_place(TarEntryFormat format)
    {
        Run($"{Send} --iq-out ~x.sigmf-meta").Finished();
        File.WriteAllText(At("._x.sigmf-meta"), "attributes");
        File.WriteAllBytes(At("x.sigmf"), Archive(format, "._x.sigmf-meta", "x.sigmf-data", "x.sigmf-meta"));
        Assert.Equal(1, Run("rx --iq-in ~x.sigmf").Finished().Received);
        File.WriteAllBytes(At("bare.sigmf"), Archive(format, "x.sigmf-meta"));
        Run("rx --iq-in ~bare.sigmf").Refused(2, "lacks its samples");
    }

    [Theory]
    [InlineData(0UL, false)]
    [InlineData(1UL, true)]
    public void Indices_of_64_bits_are_exact(ulong lost, bool isGap)
    {
        const ulong First = ulong.MaxValue - 5000;
        WriteMetadata(
            1.92e6,
            global: $""" "core:offset": {First}, """,
            captures: $$"""
            { "core:sample_start": {{First}}, "core:global_index": {{First}} },
            { "core:sample_start": {{First + 100}}, "core:global_index": {{First + 100 + lost}} }
            """
        );
        Assert.Equal(new Capture(100, 0, isGap), RecordingFile.Describe(At("x.sigmf-meta"), null, null).Captures[1]);
    }

    [Theory]
    [InlineData("global", "core:sample_rate", "\"fast\"")]
    [InlineData("global", "core:sample_rate", "-1")]
    [InlineData("global", "core:datatype", "32")]
    [InlineData("global", "core:datatype", "\"rf32_le\"")]
    [InlineData("global", "core:extensions", "[1]")]
    [InlineData("global", "core:num_channels", "3")]
    [InlineData("global", "core:metadata_only", "\"no\"")]
    [InlineData("global", "core:dataset", "\"../x\"")]
    [InlineData("global", "rntc:fft_size", "100")]
    [InlineData("captures", "core:frequency", "\"915M\"")]
    [InlineData("captures", "core:global_index", "-1")]
    [InlineData("captures", "core:header_bytes", "1.5")]
    [InlineData("annotations", "core:sample_count", "1e40")]
    [InlineData("annotations", "core:label", "7")]
    public void An_error_in_the_metadata_names_its_key(string section, string key, string value)
    {
        JsonNode root = JsonNode.Parse(
            """{ "global": { "core:datatype": "ci8", "core:sample_rate": 2e6 }, "captures": [{}], "annotations": [{}] }"""
        );
        (section == "global" ? root[section] : root[section][0])[key] = JsonNode.Parse(value);
        File.WriteAllText(At("x.sigmf-meta"), root.ToJsonString());
        Run("rx --iq-in ~x.sigmf-meta").Refused(2, $"'{key}'");
    }

    [Fact]
    public void Channel_keeps_the_metadata_that_still_holds()
    {
        WriteSamples("x.sigmf-data", Narrow("1.92"));
        WriteMetadata(
            1.92e6,
            global: """ "core:author": "Ü <b>", "core:sha512": "00", "core:extensions": { "antenna": "optional" }, "antenna:gain": 3, """,
            captures: """{ "core:sample_start": 0, "core:frequency": 915e6, "core:datetime": "2024-01-02T03:04:05Z", "core:global_index": 4611686018427387905 }""",
            annotations: """{ "core:sample_start": 5, "core:comment": "mine", "core:freq_lower_edge": 914e6 }"""
        );
        Run("channel --iq-in ~x.sigmf-meta --iq-out ~y.sigmf-meta --out-format CI16 --channel awgn --snr 30").Finished();
        JsonNode given = JsonNode.Parse(File.ReadAllText(At("x.sigmf-meta")));
        JsonNode kept = JsonNode.Parse(File.ReadAllText(At("y.sigmf-meta")));
        Assert.All(["captures", "annotations"], key => Assert.True(JsonNode.DeepEquals(given[key], kept[key])));
        Assert.Equal(
            ["Ü <b>", "3", "ci16_le", null],
            ((string[])["core:author", "antenna:gain", "core:datatype", "core:sha512"]).Select(key =>
                kept["global"][key]?.ToString()
            )
        );
        Assert.Equal(["antenna", "rntc"], kept["global"]["core:extensions"].AsArray().Select(item => (string)item["name"]));
        Assert.Equal(1, Run("rx --iq-in ~y.sigmf-meta").Finished().Received);
    }

    [Fact]
    public void Integer_output_is_the_float_output_rounded_and_clipping_is_named()
    {
        float[] values = MemoryMarshal.Cast<Iq, float>(Narrow("1.92")).ToArray();
        Run($"{Send} --rate 1.92MHz --out-format ci8 --iq-out ~bytes").Finished();
        Run($"{Send} --rate 1.92MHz --out-format ci16_le --iq-out ~shorts").Finished();
        byte[] padded = File.ReadAllBytes(At("bytes"));
        Assert.Equal(values.Select(v => (byte)(sbyte)MathF.Round(v * 128)), padded[..values.Length]);
        Assert.False(padded.AsSpan(values.Length).ContainsAnyExcept((byte)0));
        Assert.Equal(
            values.Select(v => (short)MathF.Round(v * 32_768)),
            MemoryMarshal.Cast<byte, short>(File.ReadAllBytes(At("shorts"))).ToArray()
        );
        Outcome loud = Run("channel --iq-in ~bytes --format ci8 --rate 1.92MHz --iq-out ~loud --out-format ci8 --gain 20");
        Assert.Contains("clipped to fit ci8", loud.Finished().Errors);
    }

    [Theory]
    [InlineData("15.36", 0, 30, new[] { 0.3 })]
    [InlineData("15.36", 7500, 12, new[] { 0.3, 0.7 })]
    [InlineData("2.4", 40_000, 25, new[] { 0.0, 0.35 })]
    public void An_8_bit_stream_that_loses_bytes_recovers_by_the_next_burst(
        string rate,
        double cfoHz,
        double snrDb,
        double[] places
    )
    {
        string raw = $"--format ci8 --rate {rate}MHz";
        Run($"tx ~card.png --frames 5 --run-id 1 --snr 10 --rate {rate}MHz --iq-out ~sent.sigmf-meta").Finished();
        Run($"channel --iq-in ~sent.sigmf-meta --iq-out ~clean --out-format ci8 --channel awgn --snr {snrDb} --cfo {cfoHz}")
            .Finished();
        Assert.Equal("", Run($"rx --iq-in ~clean {raw} --out ~clean-got").Finished().Errors);

        // Each place lies in the second or the fourth burst of five, or at the very start.
        List<byte> bytes = [.. File.ReadAllBytes(At("clean"))];
        foreach (double place in places.Reverse())
        {
            bytes.RemoveAt((int)(place * bytes.Count));
        }

        File.WriteAllBytes(At("slipped"), [.. bytes]);
        Outcome run = Run($"rx --iq-in ~slipped {raw} --out ~got").Finished();
        Assert.Contains($"out of step {places.Length} time(s)", run.Errors);
        Assert.All(["000000", "000002", "000004"], name =>
            Assert.Equal(PsnrOf($"clean-got/{name}.png"), PsnrOf($"got/{name}.png"), 0.5)
        );
    }

    [Theory]
    [InlineData("--format ci8 --rate 2.048MHz", "decode with --rate 2.4MHz")]
    [InlineData("--format ci8 --rate 10MHz", "decode with --rate 2.4MHz --fft-size 64")]
    [InlineData("--format ci16_le --rate 2.4MHz", "it looks like ci8, not ci16_le")]
    [InlineData("--format cf32_le --rate 2.4MHz", "it looks like ci8, not cf32_le")]
    [InlineData("--format ci8 --rate 2.4MHz --offset 5MHz", "is not supported")]
    [InlineData("--format ci8 --rate 2.4MHz --frequency -1", "the frequency must be")]
    public void A_wrong_setting_is_named_with_the_right_one(string flags, string message)
    {
        Run("tx ~card.png --frames 2 --run-id 1 --rate 2.4MHz --out-format ci8 --iq-out ~raw").Finished();
        Run($"rx --iq-in ~raw {flags}").Refused(2, message);
    }

    [Fact]
    public void The_rate_is_found_where_the_sender_loaded_the_band_unevenly()
    {
        Run("tx ~card.png --rate 2.4MHz --air-time 30 --run-id 1 --iq-out ~raw").Finished();
        Run("channel --iq-in ~raw --format cf32 --rate 2.4MHz --iq-out ~heard --channel awgn --snr 5").Finished();
        Run("rx --iq-in ~heard --format cf32 --rate 2.048MHz").Refused(2, "decode with --rate 2.4MHz");
    }

    [Fact]
    public void A_run_that_finds_nothing_says_what_it_saw()
    {
        const string Raw = "--format cf32_le --rate 1.92MHz";
        WriteSamples("zeros", new Iq[100_000]);
        Assert.Contains("every sample was zero", Run($"rx --iq-in ~zeros {Raw}").Finished().Errors);
        Run($"channel --iq-in ~zeros {Raw} --iq-out ~noise --signal-level -50 --snr 10").Finished();
        Assert.Contains(
            "at -60 dBFS, with no wide signal above the noise; raise the RX gain",
            Run($"rx --iq-in ~noise {Raw}").Finished().Errors
        );

        Run($"{Send} --rate 1.92MHz --iq-out ~others").Finished();
        Assert.Contains("of another link", Run($"rx --iq-in ~others {Raw} --link-id 5").Finished().Errors);

        // The body of a burst without its preamble is someone else's OFDM.
        Run("tx ~card.png --rate 1.92MHz --air-time 30 --run-id 1 --iq-out ~long").Finished();
        WriteSamples("body", ReadSamples("long").AsSpan(10_000));
        Assert.Matches(
            @"at -1[12] dBFS, with a signal 1\.[45]\d MHz wide at [-+]?0.0\d MHz",
            Run($"rx --iq-in ~body {Raw}").Finished().Errors
        );
    }

    [Theory]
    [InlineData("tx ~card.png --iq-out ~x --frequency -1", "the frequency must be")]
    [InlineData("link ~card.png --frequency -1", "the frequency must be")]
    [InlineData("tx ~card.png --iq-out ~x --out-format cu16", "--out-format takes")]
    [InlineData("tx ~card.png --iq-out ~x.sigmf", "read but not written")]
    [InlineData("tx ~card.png --iq-out ~x --rate 10MHz --fft-size 512", "needs from 13.54")]
    public void A_flag_that_cannot_be_right_is_refused(string commandLine, string message) =>
        Run(commandLine).Refused(2, message);

    private static Iq[] Shifted(Iq[] samples, double cyclesPerSample) =>
        [.. samples.Select((sample, n) => sample * Iq.Phasor(Math.Tau * cyclesPerSample * n))];

    /// <summary>At 4 MS/s, with a chunk of odd length before the samples and another after them.</summary>
    private static byte[] Wav(Iq[] samples, string kind, int tag, int bits, uint centreHz)
    {
        byte[] Encode(float value) =>
            (tag, bits) switch
            {
                (3, _) => BitConverter.GetBytes(value),
                (_, 8) => [(byte)Math.Round((value * 128) + 127.5)],
                _ => BitConverter.GetBytes((int)(value * int.MaxValue))[(4 - (bits / 8))..],
            };
        byte[] Chunk(string name, byte[] body, long? length = null) =>
            [
                .. Encoding.ASCII.GetBytes(name),
                .. BitConverter.GetBytes((uint)(length ?? body.Length)),
                .. body,
                .. new byte[body.Length % 2],
            ];

        byte[] data = [.. MemoryMarshal.Cast<Iq, float>(samples).ToArray().SelectMany(Encode)];
        byte[] format =
        [
            .. BitConverter.GetBytes((ushort)tag),
            .. BitConverter.GetBytes((ushort)2),
            .. BitConverter.GetBytes(4_000_000),
            .. BitConverter.GetBytes(1_000_000 * bits),
            .. BitConverter.GetBytes((ushort)(bits / 4)),
            .. BitConverter.GetBytes((ushort)bits),
            .. tag == 0xFFFE ? [22, 0, (byte)bits, 0, 3, 0, 0, 0, 1, .. new byte[15]] : Array.Empty<byte>(),
        ];
        long length = kind switch
        {
            "RF64" => uint.MaxValue,
            "unfinished" => 0,
            _ => data.Length,
        };
        return Chunk(
            kind == "RF64" ? "RF64" : "RIFF",
            [
                .. "WAVE"u8,
                .. kind == "RF64"
                    ? Chunk("ds64", [.. new byte[8], .. BitConverter.GetBytes((long)data.Length), .. new byte[12]])
                    : [],
                .. Chunk("fmt ", format),
                .. Chunk("JUNK", [1, 2, 3]),
                .. Chunk("auxi", [.. new byte[32], .. BitConverter.GetBytes(centreHz)]),
                .. Chunk("data", data, length),
                .. kind == "unfinished" ? [] : Chunk("LIST", [1]),
            ]
        );
    }

    private byte[] Archive(TarEntryFormat format, params string[] names)
    {
        using var bytes = new MemoryStream();
        using (var writer = new TarWriter(bytes, format, leaveOpen: true))
        {
            Array.ForEach(names, name => writer.WriteEntry(At(name), $"x/{name}"));
        }

        return bytes.ToArray();
    }

    /// <summary>One burst of 64 points.</summary>
    private Iq[] Narrow(string megahertz)
    {
        Run($"{Send} --rate {megahertz}MHz --fft-size 64 --iq-out ~narrow").Finished();
        return ReadSamples("narrow");
    }

    private void WriteMetadata(double rateHz, string global = "", string captures = "", string annotations = "") =>
        File.WriteAllText(
            At("x.sigmf-meta"),
            $$"""
            { "global": { {{global}} "core:datatype": "cf32_le", "core:sample_rate": {{rateHz}} },
              "captures": [{{captures}}], "annotations": [{{annotations}}] }
            """
        );
}
