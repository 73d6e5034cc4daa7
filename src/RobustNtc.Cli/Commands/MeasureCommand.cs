using System.CommandLine;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Lab.Figures;
using RobustNtc.Lab.Signals;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Recordings;
using static System.FormattableString;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc measure: the occupied bandwidth, the leakage and the peaks of a recording, or of what a radio hears.</summary>
internal sealed class MeasureCommand : CliCommand
{
    private const int ReadSamples = 32_768;

    // A radio cannot wait for the analysis, so it is recorded first: for so long, or for so many samples.
    private const double RadioSeconds = 2;
    private const int MaxRadioSamples = 1 << 24;

    private readonly Option<string?> _report = Flags.Text("--report", "file", "Write the measurements in JSON.");
    private readonly Option<string?> _plot = Flags.Text(
        "--plot",
        "file",
        "Draw the spectrum and the peaks in this PNG or SVG file. Without "
            + "it, the plot goes beside the report, or into measure.png."
    );
    private readonly RecordingFlags _recording;
    private readonly RadioFlags _radio;

    public MeasureCommand()
        : base("measure", "Measure a signal's bandwidth, leakage and peaks.", "--iq-in photos.sigmf-meta --report signal.json")
    {
        _recording = new RecordingFlags(this);
        _radio = new RadioFlags(this);
        Array.ForEach<Option>([_report, _plot], Add);
    }

    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
    {
        RadioProfile? profile = _radio.Read(parsed);
        Recording? recording = _recording.Read(parsed, parsed.GetValue(_radio.Rate), rawChannels: 1).SingleOrDefault();
        if ((profile is null) == (recording is null))
        {
            throw new ArgumentException("give --radio and --frequency, or --iq-in");
        }

        string? report = parsed.GetValue(_report);
        string plot = parsed.GetValue(_plot) ?? LatencyCommand.PlotBeside(report, "measure.png");
        if (recording is not null)
        {
            RecordingFile
                .Paths(parsed.GetValue(_recording.Input)!)
                .Append(recording.DataPath)
                .OfType<string>()
                .ToList()
                .ForEach(guard.AddInput);
        }

        guard.AddOutput(plot, _plot.Name);
        if (report is not null)
        {
            guard.AddOutput(report, _report.Name);
        }

        var (reading, fftSize) = recording is null
            ? FromRadio(parsed, profile!, terminal, stop)
            : FromRecording(parsed, recording, terminal, stop);
        if (reading is null)
        {
            throw new InvalidDataException("there is nothing to measure: the samples are silent, or too few");
        }

        Grid grid = fftSize is null ? reading.LikeliestGrid : AirInterface.For(Grid.Air[0].SampleRateHz, fftSize).Grid;
        double? aclrDb = reading.AclrDb(grid);
        terminal.Line(Invariant($"occupied bandwidth  {reading.OccupiedBandwidthHz / 1e6:F3} MHz"));
        terminal.Line(
            aclrDb is null
                ? "leakage             not seen: the sample rate is too low"
                : Invariant($"leakage (ACLR)      {aclrDb:F1} dB below the signal, for {grid.Size} points")
        );
        terminal.Line(Invariant($"peaks (PAPR)        {reading.PaprDb:F2} dB above a mean of {reading.LevelDbfs:F2} dBFS"));
        reading.Plot("Spectrum").Save(guard.Output(plot));
        terminal.Line($"plot in {plot}");
        if (report is not null)
        {
            JsonFile.Save(
                new MeasureReport
                {
                    Repeatable = recording is not null,
                    OccupiedBandwidthHz = reading.OccupiedBandwidthHz,
                    AclrDb = aclrDb,
                    PaprDb = reading.PaprDb,
                    LevelDbfs = reading.LevelDbfs,
                    SampleRateHz = reading.SampleRateHz,
                    FftSize = grid.Size,
                },
                guard.Output(report)
            );
        }

        return Exit.Finished;
    }

    private (SignalReading? Reading, int? FftSize) FromRecording(
        ParseResult parsed,
        Recording recording,
        Terminal terminal,
        CancellationToken stop
    )
    {
        double? carrierHz = parsed.GetValue(_radio.Frequency);
        recording = carrierHz is null ? recording : recording.CentredNear(carrierHz.Value);
        using var source = new RecordingSource(recording);
        if (recording.Channels > 1)
        {
            terminal.Note("the recording has two channels, and the first is measured");
        }

        ISampleSource first = recording.Channels > 1 ? new OneAntennaSource(source, 0) : source;
        var meter = new SignalMeter(recording.SampleRateHz!.Value);
        var samples = new Iq[ReadSamples];
        for (var mark = StreamMark.None; mark != StreamMark.End;)
        {
            stop.ThrowIfCancellationRequested();
            (int count, mark) = first.Read(samples, stop);
            meter.Add(samples.AsSpan(0, count));
        }

        return source.Problem is { } problem
            ? throw new InvalidDataException(problem)
            : (
                meter.Read() is { } reading ? reading with { CarrierHz = carrierHz - recording.FrequencyHz ?? 0 } : null,
                parsed.GetValue(_radio.FftSize) ?? recording.FftSize
            );
    }

    private (SignalReading? Reading, int? FftSize) FromRadio(
        ParseResult parsed,
        RadioProfile profile,
        Terminal terminal,
        CancellationToken stop
    )
    {
        using var radio = new SoapyRadio(profile, _radio.RequireFrequency(parsed), terminal.Note);
        RadioSource source = radio.OpenSource();
        var samples = new Iq[(int)Math.Min(MaxRadioSamples, RadioSeconds * source.Air.SampleRateHz)];
        int filled = 0;
        using (var stages = new Stages())
        {
            source.Start(stages, stop);

            // A gap in the samples would look like leakage, so the first one after the start ends the measurement.
            for (
                var mark = StreamMark.None;
                filled < samples.Length && mark != StreamMark.End && (mark != StreamMark.Gap || filled == 0);

            )
            {
                (int count, mark) = source.Read(samples.AsSpan(filled, Math.Min(ReadSamples, samples.Length - filled)), stop);
                filled += count;
            }

            stages.Stop();
        }

        var meter = new SignalMeter(source.Air.SampleRateHz);
        meter.Add(samples.AsSpan(0, filled));
        return (
            meter.Read() is { } reading ? reading with { CarrierHz = source.Air.OffsetHz } : null,
            parsed.GetValue(_radio.FftSize)
        );
    }
}
