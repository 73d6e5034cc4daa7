using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Link;
using RobustNtc.Radio.Commissioning;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Files;
using SoapySDRSharp;
using static System.FormattableString;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc check: finds working gains for a radio's TX joined to an RX, or says what is wrong between them.</summary>
internal sealed class CheckCommand : CliCommand
{
    // The top of a transmitter's range distorts OFDM, and is where it can harm a receiver.
    private const double DefaultHeadroomDb = 10;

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
        _link = new LinkFlags(this, runsLink: false);
        Add(_ceiling);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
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
        terminal.Line(CheckText.Heading);
        var search = new GainSearch(MeasureAndShow, txSpan, rxSpan);
        var (chosen, end) = search.Run(rx.Rx?.GainDb ?? ((rxSpan.LowestDb + rxSpan.HighestDb) / 2));
        if (CheckText.Failure(end, chosen, meter, rxIsFixed: rxSpan.LowestDb > rxRange.Minimum) is { } failure)
        {
            terminal.Error(failure);
            return Exit.Failed;
        }

        // The chosen gains may be those of an earlier step, so they are proved once more, with the pictures decoded.
        Reading proof = MeasureAndShow(chosen.TxGainDb, chosen.RxGainDb);
        return CheckText.Conclude(terminal, radios, proof, end, TestBurst.Decode(meter.Heard, meter.Air));

        Reading MeasureAndShow(double txGainDb, double rxGainDb)
        {
            Reading reading = meter.Measure(txGainDb, rxGainDb);
            terminal.Line(CheckText.Row(reading));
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
}
