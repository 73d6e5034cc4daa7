using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Link;
using RobustNtc.Link.Acquisition;
using RobustNtc.Radio.Commissioning;
using RobustNtc.Radio.Devices;
using SoapySDRSharp;
using static System.FormattableString;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc check: finds working gains for a radio's TX joined to an RX, or says what is wrong between them.</summary>
internal sealed class CheckCommand : CliCommand
{
    // The top of a transmitter's range distorts OFDM, and is where it can harm a receiver.
    private const double DefaultHeadroomDb = 10;

    private const string Heading = "TX gain  RX gain    level    noise  clipped  bursts      SNR      EVM    carrier  losses";

    private readonly Option<double?> _ceiling = Flags.Number(
        "--max-tx-gain",
        "dB",
        "Never send with more TX gain than this (10 dB below the top of the radio's range)"
    );
    private readonly LinkFlags _link;

    public CheckCommand()
        : base(
            "check",
            "Find working gains, with TX joined to RX through an attenuator. A gain that is given stays fixed.",
            "--radio b200 --frequency 2.45GHz"
        )
    {
        _link = new LinkFlags(this, mayEmulate: false);
        Add(_ceiling);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, CancellationToken stop)
    {
        RadioChoice radios = _link.Read(parsed);
        RadioProfile tx = radios.Sender ?? throw new ArgumentException("give --radio and --frequency");
        RadioProfile rx = radios.Receiver ?? tx;
        double? ceilingDb = parsed.GetValue(_ceiling);
        double? fixedTxDb = parsed.GetValue(_link.Radio.TxGain);
        SettingRange.Require("the highest TX gain", ceilingDb ?? 0, -150, 150, "dB");
        if (fixedTxDb > ceilingDb)
        {
            throw new ArgumentException("--tx-gain is above --max-tx-gain");
        }

        radios.RequireDuplex();

        // The radio opens at the profile's gain, as a Lime cannot calibrate at its lowest, but never above the ceiling.
        RadioProfile opening = tx.Tx?.GainDb > ceilingDb ? tx with { Tx = tx.Tx with { GainDb = null } } : tx;
        using var sender = new SoapyRadio(opening, radios.FrequencyHz, terminal.Note);
        using SoapyRadio? second = radios.Receiver is null ? null : new SoapyRadio(rx, radios.FrequencyHz, terminal.Note);
        SoapyRadio receiver = second ?? sender;
        using var meter = new LinkMeter(sender, receiver, stop);

        GainSpan txSpan = fixedTxDb is { } txDb ? new(txDb, txDb) : TxSpan(sender.GainRange(Direction.Tx), ceilingDb);
        ValueRange rxRange = receiver.GainRange(Direction.Rx);
        GainSpan rxSpan = parsed.GetValue(_link.Radio.RxGain) is { } rxDb
            ? new(rxDb, rxDb)
            : new(rxRange.Minimum, rxRange.Maximum);
        terminal.Line(
            Invariant(
                $"Sending at {radios.FrequencyHz / 1e6} MHz with {meter.Air.Grid.Size} points. The TX gain starts at {txSpan.LowestDb} dB, and its ceiling is {txSpan.HighestDb} dB."
            )
        );
        terminal.Line(Heading);
        var search = new GainSearch(MeasureAndShow, txSpan, rxSpan);
        var (chosen, end) = search.Run(rx.Rx?.GainDb ?? ((rxSpan.LowestDb + rxSpan.HighestDb) / 2));
        if (Failure(end, chosen, meter, rxIsFixed: rxSpan.LowestDb > rxRange.Minimum) is { } failure)
        {
            terminal.Error(failure);
            return Exit.Failed;
        }

        // The chosen gains may be those of an earlier step, so they are proved once more, with the pictures decoded.
        Reading proof = MeasureAndShow(chosen.TxGainDb, chosen.RxGainDb);
        return Conclude(terminal, radios, proof, end, TestBurst.Decode(meter.Heard, meter.Air));

        Reading MeasureAndShow(double txGainDb, double rxGainDb)
        {
            Reading reading = meter.Measure(txGainDb, rxGainDb);
            terminal.Line(Row(reading));
            return reading;
        }
    }

    /// <exception cref="ArgumentException">The radio cannot go as low as the ceiling.</exception>
    private static GainSpan TxSpan(ValueRange range, double? ceilingDb)
    {
        if (ceilingDb < range.Minimum)
        {
            throw new ArgumentException(Invariant($"--max-tx-gain is below the radio's lowest TX gain, {range.Minimum} dB"));
        }

        double highestDb = Math.Min(ceilingDb ?? (range.Maximum - DefaultHeadroomDb), range.Maximum);
        return new GainSpan(range.Minimum, Math.Max(range.Minimum, highestDb));
    }

    private static string Row(Reading r)
    {
        string Cell(double? value, string unit) => value is { } known ? Invariant($"{known:0.0;-0.0;0.0} {unit}") : "-";
        string bursts = $"{r.BurstsHeard} of {Reading.BurstsSent}";
        return Invariant(
            $"{r.TxGainDb,4:0.#} dB  {r.RxGainDb,4:0.#} dB {r.Level.Dbfs,3:F0} dBFS {r.NoiseDbfs,3:F0} dBFS {100 * r.Level.ClippedShare,7:F1}%  {bursts} {Cell(r.SnrDb, "dB"),8} {Cell(r.EvmDb, "dB"),8} {Cell(r.CfoHz / 1e3, "kHz"),10} {r.Losses,7}"
        );
    }

    /// <summary>Null if the search found gains that carry bursts.</summary>
    private static string? Failure(SearchEnd end, Reading last, LinkMeter meter, bool rxIsFixed) =>
        end switch
        {
            SearchEnd.Overdriven when rxIsFixed => "the receiver is overdriven: lower --rx-gain, or leave it out",
            SearchEnd.Overdriven => Invariant(
                $"the receiver is overdriven at its lowest gain, with the TX gain at {last.TxGainDb} dB: put at least 30 dB more attenuation in the cable"
            ),
            SearchEnd.NothingArrives => Invariant(
                $"nothing arrives with the TX gain at its ceiling of {last.TxGainDb} dB: the cable is open, or on another socket than the profile's antenna. If it is sound, take out attenuation or raise --max-tx-gain"
            ),
            SearchEnd.Unreadable when last.Losses > 0 =>
                "the signal arrives, but samples are lost on the way: lower --rate, or use a faster USB port",
            SearchEnd.Unreadable =>
                $"the signal arrives, but no burst can be read: {SilentRun.Of(meter.Heard, meter.Air, centreHz: null).Explanation}",
            _ => null,
        };

    /// <param name="psnrDb">Of each test picture that arrived.</param>
    private static Exit Conclude(Terminal terminal, RadioChoice radios, Reading proof, SearchEnd end, double[] psnrDb)
    {
        string snr = Invariant($"the SNR stops short of {GainSearch.TargetSnrDb} dB");
        if (end == SearchEnd.AtCeiling)
        {
            terminal.Note($"{snr} at the ceiling: for more, take out attenuation or raise --max-tx-gain");
        }
        else if (end == SearchEnd.NoFurtherGain)
        {
            terminal.Note(
                $"{snr}, and more TX gain does not help: a stage is overdriven, or distortion or interference limits it"
            );
        }

        if (proof.Losses > 0)
        {
            terminal.Note("samples were lost: lower --rate or the load on this host, or use a faster USB port");
        }

        if (psnrDb.Length < Reading.BurstsSent)
        {
            terminal.Error($"only {psnrDb.Length} of {Reading.BurstsSent} test pictures arrived at the best gains");
            return Exit.Failed;
        }

        double offsetPpm = 1e6 * (proof.CfoHz ?? 0) / radios.FrequencyHz;
        terminal.Line(
            Invariant(
                $"The link works: {psnrDb.Length} test pictures arrived at {psnrDb.Average():F1} dB PSNR. The carriers are {Math.Abs(offsetPpm):F1} ppm apart."
            )
        );
        terminal.Line(
            Invariant(
                $"Give --tx-gain {proof.TxGainDb:0.##} --rx-gain {proof.RxGainDb:0.##}, or keep these lines in your profile:"
            )
        );
        terminal.Line($"[tx]  # {radios.Sender!.Name}");
        terminal.Line(Invariant($"gain_db = {proof.TxGainDb:0.##}"));
        terminal.Line($"[rx]  # {(radios.Receiver ?? radios.Sender).Name}");
        terminal.Line(Invariant($"gain_db = {proof.RxGainDb:0.##}"));
        return Exit.Finished;
    }
}
