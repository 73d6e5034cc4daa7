using RobustNtc.Link.Streams;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Files;
using static System.FormattableString;

namespace RobustNtc.Lab.Sweeps;

/// <summary>The radios that a sweep's file names in place of the emulator, and the gains to step through.</summary>
/// <param name="Receiver">Null if the sender's profile serves both ends.</param>
/// <param name="GainsDb">In ascending order, and none above <paramref name="MaxGainDb"/>.</param>
/// <param name="Rounds">How often every picture is sent by every sender at every gain.</param>
internal sealed record SweepRadios(
    RadioProfile Sender,
    RadioProfile? Receiver,
    double FrequencyHz,
    double[] GainsDb,
    double MaxGainDb,
    int Rounds
)
{
    private const int DefaultRounds = 3;

    /// <summary>The gain's ceiling limits the power only together with this. It is the profile's back-off unless the file lowers it.</summary>
    public double MinBackoffDb { get; init; }

    public static string[] Keys { get; } =
    [
        "radio",
        "device",
        "rx_radio",
        "rx_device",
        "frequency_hz",
        "tx_gain_db",
        "max_tx_gain_db",
        "min_backoff_db",
        "rx_gain_db",
        "rounds",
    ];

    /// <summary>Null if the file names no radio.</summary>
    /// <param name="folder">Where a profile's path starts from.</param>
    /// <exception cref="InvalidDataException">A key is missing or wrong.</exception>
    public static SweepRadios? Read(TomlSection top, string folder)
    {
        if (top.Text("radio") is not { } name)
        {
            return Keys.FirstOrDefault(key => top.Each(key) is not null) is { } stray
                ? throw top.Refuse(stray, "needs 'radio'")
                : null;
        }

        double frequencyHz = top.Number("frequency_hz", 1e5, 1e11)
            ?? throw top.Refuse("frequency_hz", "is missing: nothing is sent without one");
        double maxGainDb = top.Number("max_tx_gain_db", -200, 200)
            ?? throw top.Refuse(
                "max_tx_gain_db",
                "is missing: name the highest gain that your cable, receiver and licence allow"
            );
        IReadOnlyList<TomlSection> gains = top.Each("tx_gain_db")
            ?? throw top.Refuse("tx_gain_db", "is missing: list the gains to step through");
        double[] gainsDb = [.. gains.Select(gain => gain.Number("tx_gain_db", -200, 200)!.Value).Distinct().Order()];
        if (gainsDb[^1] > maxGainDb)
        {
            throw top.Refuse("tx_gain_db", Invariant($"has {gainsDb[^1]} dB, which is above 'max_tx_gain_db'"));
        }

        double? rateHz = top.Number("rate_hz", 1, 1e9);
        double? rxGainDb = top.Number("rx_gain_db", -200, 200);
        RadioProfile Resolve(string radio, string device)
        {
            string beside = Path.Combine(folder, radio);
            RadioProfile profile = ProfileFile.Resolve(File.Exists(beside) ? beside : radio).WithDevice(device);
            profile = rateHz is { } given ? profile.At(given, AirInterface.For(given).Grid.Size) : profile;
            return profile with
            {
                DuplexSampleRateHz = rateHz is null ? profile.DuplexSampleRateHz : null,

                // The radio is opened at the lowest gain, and not at the profile's, which may be above the ceiling.
                Tx = profile.Tx is { } tx ? tx with { GainDb = gainsDb[0] } : null,
                Rx = profile.Rx is { } rx ? rx with { GainDb = rxGainDb ?? rx.GainDb } : null,
            };
        }

        RadioProfile sender = Resolve(name, top.Text("device") ?? "");
        bool twoRadios = (top.Text("rx_radio") ?? top.Text("rx_device")) is not null;
        RadioProfile? receiver = twoRadios ? Resolve(top.Text("rx_radio") ?? name, top.Text("rx_device") ?? "") : null;

        // Both ends take the narrower grid, and the faster radio resamples.
        int fftSize = Math.Min(sender.FftSize, receiver?.FftSize ?? sender.FftSize);
        return new SweepRadios(
            sender.At(sender.SampleRateHz, fftSize),
            receiver?.At(receiver.SampleRateHz, fftSize),
            frequencyHz,
            gainsDb,
            maxGainDb,
            top.Whole("rounds", 1, 10_000) ?? DefaultRounds
        )
        {
            MinBackoffDb = top.Number("min_backoff_db", Backoff.LowestDb, AirInterface.DefaultBackoffDb)
                ?? Math.Min(AirInterface.DefaultBackoffDb, sender.Tx?.BackoffDb ?? AirInterface.DefaultBackoffDb),
        };
    }
}
