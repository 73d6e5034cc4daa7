using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Radio.Commissioning;
using RobustNtc.Radio.Devices;
using SoapySDRSharp;
using static System.FormattableString;

namespace RobustNtc.Cli.Commands;

/// <summary>One check: a search for gains, and then a proof of them on radios that are started afresh, as tx and rx will start them.</summary>
internal sealed class CheckRun
{
    // The top of a transmitter's range distorts OFDM, and is where it can harm a receiver.
    private const double DefaultHeadroomDb = 10;

    // The TX gain rises by this for as long as the radio cannot calibrate.
    private const double CalibrationStepDb = 5;

    private readonly RadioChoice _radios;
    private readonly RadioProfile _tx;
    private readonly Terminal _terminal;
    private readonly RunNotes _notes;
    private readonly CancellationToken _stop;
    private readonly HashSet<string> _noted = [];

    /// <exception cref="ArgumentException">No radio was named.</exception>
    public CheckRun(RadioChoice radios, Terminal terminal, CancellationToken stop)
    {
        _radios = radios;
        _tx = radios.Sender ?? throw new ArgumentException("give --radio and --frequency");
        _terminal = terminal;
        _notes = new RunNotes(terminal);
        _stop = stop;
        Report = new CheckReport { Notes = _notes.Lines };
    }

    public double? CeilingDb { get; init; }

    public double? FixedTxDb { get; init; }

    public double? FixedRxDb { get; init; }

    public CheckReport Report { get; }

    public Exit Run()
    {
        try
        {
            if (Search() is var (chosen, end, tx, rx))
            {
                Reading proof = Prove(chosen, tx, rx);
                CheckText.Conclude(_terminal, _notes, _radios, proof, end, Report.PsnrDb);
            }
        }
        catch (IOException e)
        {
            _notes.Fail(e.Message);
        }

        Report.Works = _notes.Exit == Exit.Finished;
        return _notes.Exit;
    }

    /// <summary>Null, after an error, if no gains carry bursts.</summary>
    private (Reading Chosen, SearchEnd End, GainSpan Tx, GainSpan Rx)? Search()
    {
        // The radio starts at the profile's gain, as a Lime cannot calibrate at its lowest, but never above the ceiling.
        double? firstRxDb = (_radios.Receiver ?? _tx).Rx?.GainDb;
        using Bench bench = Open(_tx.Tx?.GainDb > CeilingDb ? CeilingDb : _tx.Tx?.GainDb, firstRxDb);
        GainSpan tx = FixedTxDb is { } txDb ? new(txDb, txDb) : TxSpan(bench.Sender.GainRange(Direction.Tx));
        ValueRange rxRange = bench.Receiver.GainRange(Direction.Rx);
        GainSpan rx = FixedRxDb is { } rxDb ? new(rxDb, rxDb) : new(rxRange.Minimum, rxRange.Maximum);
        _terminal.Line(
            Invariant(
                $"Sending at {_radios.FrequencyHz / 1e6} MHz with {bench.Meter.Air.Grid.Size} points. The TX gain starts at {tx.LowestDb} dB, and its ceiling is {tx.HighestDb} dB."
            )
        );
        _terminal.Line(CheckText.Heading);
        var search = new GainSearch((txGainDb, rxGainDb) => Measure(bench, txGainDb, rxGainDb), tx, rx);
        var (chosen, end) = search.Run(firstRxDb ?? ((rx.LowestDb + rx.HighestDb) / 2));
        Report.SearchEnd = end;
        if (CheckText.Failure(end, chosen, bench.Meter, rxIsFixed: rx.LowestDb > rxRange.Minimum) is { } failure)
        {
            _notes.Fail(failure);
            return null;
        }

        return (chosen, end, tx, rx);
    }

    /// <summary>A Lime calibrates only as its stream starts, and may fail to at a gain that worked while the stream ran.</summary>
    private Reading Prove(Reading chosen, GainSpan tx, GainSpan rx)
    {
        double highestDb = Math.Min(tx.HighestDb, _tx.Tx?.GainDb ?? tx.HighestDb);
        for (double txDb = chosen.TxGainDb; ; txDb = Math.Min(txDb + CalibrationStepDb, highestDb))
        {
            double rxDb = Math.Max(rx.LowestDb, chosen.RxGainDb - (txDb - chosen.TxGainDb));
            using Bench bench = Open(txDb, rxDb);
            if (!bench.Sender.FailedTxCalibration || txDb >= highestDb)
            {
                Reading proof = Measure(bench, txDb, rxDb);
                Report.PsnrDb = TestBurst.Decode(bench.Meter.Heard, bench.Meter.Air);
                return proof;
            }

            Note(Invariant($"the radio cannot calibrate at a TX gain of {txDb} dB, so the gain is raised"));
        }
    }

    private Bench Open(double? txGainDb, double? rxGainDb)
    {
        RadioProfile WithGains(RadioProfile profile) =>
            profile with
            {
                Tx = profile.Tx is { } tx ? tx with { GainDb = txGainDb } : null,
                Rx = profile.Rx is { } rx ? rx with { GainDb = rxGainDb } : null,
            };
        RadioProfile? second = _radios.Receiver is { } named ? WithGains(named) : null;
        var bench = new Bench(WithGains(_tx), second, _radios.FrequencyHz, Note, _stop);
        Report.Settings["radio"] = bench.Sender.Description;
        if (second is not null)
        {
            Report.Settings["rx_radio"] = bench.Receiver.Description;
        }

        return bench;
    }

    private Reading Measure(Bench bench, double txGainDb, double rxGainDb)
    {
        Reading reading = bench.Meter.Measure(txGainDb, rxGainDb);
        Report.Readings.Add(reading);
        _terminal.Line(CheckText.Row(reading));
        return reading;
    }

    /// <summary>The radios say the same each time that they are opened, and once is enough.</summary>
    private void Note(string note)
    {
        lock (_noted)
        {
            if (_noted.Add(note))
            {
                _notes.Note(note);
            }
        }
    }

    /// <exception cref="ArgumentException">The radio cannot go as low as the ceiling.</exception>
    private GainSpan TxSpan(ValueRange range)
    {
        if (CeilingDb < range.Minimum)
        {
            throw new ArgumentException(Invariant($"--max-tx-gain is below the radio's lowest TX gain, {range.Minimum} dB"));
        }

        double highestDb = Math.Min(CeilingDb ?? (range.Maximum - DefaultHeadroomDb), range.Maximum);
        return new GainSpan(range.Minimum, Math.Max(range.Minimum, highestDb));
    }
}
