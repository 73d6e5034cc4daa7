using System.CommandLine;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Pipelines;
using RobustNtc.Radio.Radios;

namespace RobustNtc.Cli.Options;

/// <summary>The flags of a command that runs both ends: on the radios that they name, or else on the emulator.</summary>
internal sealed class LinkFlags
{
    private readonly Option<string?> _rxRadio = Flags.Text(
        "--rx-radio",
        "profile",
        "A second radio that receives (the same one)"
    );
    private readonly Option<bool> _require = new("--require-radio")
    {
        Description = "Fail if there is no radio, in place of using the emulator",
    };
    private readonly RadioFlags _radio;

    public LinkFlags(Command command)
    {
        _radio = new RadioFlags(command);
        Array.ForEach<Option>([_rxRadio, _require], command.Add);
    }

    public bool NamesRadio(ParseResult parsed) => parsed.GetValue(_require) || _radio.Read(parsed) is not null;

    /// <param name="emulated">
    /// The channel to fall back to. Its SNR is also what is expected of the radios until they report.
    /// </param>
    public Exit Run(
        ParseResult parsed,
        Session session,
        IEnumerable<Frame> frames,
        SendSettings sending,
        ChannelSettings emulated,
        CancellationToken stop
    )
    {
        try
        {
            RadioProfile tx = _radio.Read(parsed) ?? throw new RadioAbsentException("no radio was named with --radio");
            return OnRadios(parsed, session, tx, frames, sending, emulated.SnrDb, stop);
        }
        catch (RadioAbsentException e) when (!parsed.GetValue(_require))
        {
            session.Note($"{e.Message}; using the {ChannelSettings.NameOf(emulated.Model)} emulator, so nothing goes on air");
            return session.Emulate(frames, sending, emulated, stop);
        }
    }

    private Exit OnRadios(
        ParseResult parsed,
        Session session,
        RadioProfile tx,
        IEnumerable<Frame> frames,
        SendSettings sending,
        double snrDb,
        CancellationToken stop
    )
    {
        // Both ends take the narrower grid, and the faster radio resamples.
        RadioProfile? rx = parsed.GetValue(_rxRadio) is { } name ? _radio.Adjust(parsed, ProfileFile.Resolve(name)) : null;
        int size = Math.Min(tx.FftSize, rx?.FftSize ?? tx.FftSize);
        using SoapyRadio sender = _radio.Open(parsed, tx with { FftSize = size }, session);
        if (tx.HalfDuplex && (rx is null || rx.Device == tx.Device))
        {
            throw new ArgumentException($"the radio '{tx.Name}' cannot send and receive at once: name another with --rx-radio");
        }

        using SoapyRadio? second = rx is null ? null : _radio.Open(parsed, rx with { FftSize = size }, session, "rx_radio");
        SoapyRadio receiver = second ?? sender;
        var knowledge = new LiveKnowledge(ChannelReport.Flat(sender.Air.Grid, snrDb - LiveKnowledge.CautionDb), session.Note);
        session.Complete = summary =>
            summary with
            {
                Overflows = receiver.Faults.Overflows,
                Underflows = sender.Faults.Underflows,
            };
        return session.Run(tx.Name, sender.Air.Grid, tx.SampleRateHz, () =>
            RadioLink.Run(session.Model, sending, (sender, receiver), knowledge, frames, session.ResultMatcher, stop)
        );
    }
}
