using RobustNtc.Cli.Options;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Knowledge;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Devices;

namespace RobustNtc.Cli.Commands;

/// <summary>Runs both ends on the radios that were named, or on the emulator if they are absent.</summary>
internal static class RadioRun
{
    /// <param name="emulated">The channel to fall back to. Its antennas, and its SNR until they report, hold for the radios too.</param>
    /// <exception cref="RadioAbsentException">There is no radio, and --require-radio was given.</exception>
    public static Exit Run(
        RadioChoice radios,
        Session session,
        IEnumerable<Frame> frames,
        SendSettings sending,
        ChannelSettings emulated,
        CancellationToken stop
    )
    {
        try
        {
            RadioProfile tx = radios.Sender ?? throw new RadioAbsentException("no radio was named with --radio");
            RadioProfile WithAntennas(RadioProfile profile) =>
                profile with
                {
                    TxAntennas = emulated.TxAntennas,
                    RxAntennas = emulated.RxAntennas,
                };
            using SoapyRadio sender = session.OpenRadio(WithAntennas(tx), radios.FrequencyHz);
            radios.RequireDuplex();
            using SoapyRadio? second = radios.Receiver is { } rx
                ? session.OpenRadio(WithAntennas(rx), radios.FrequencyHz, "rx_radio")
                : null;
            SoapyRadio receiver = second ?? sender;

            // With --open-loop the sender plans on the assumed SNR throughout, and otherwise on the receiver's reports.
            var knowledge = new LiveKnowledge(
                ChannelReport.Flat(sender.Air.Grid, emulated.AssumedSnrDb - LiveKnowledge.CautionDb, emulated.RxAntennas),
                session.Note
            );
            var assumed = new FixedKnowledge(ChannelReport.Flat(sender.Air.Grid, emulated.AssumedSnrDb, emulated.RxAntennas));
            session.Complete = summary =>
                summary with
                {
                    Overflows = receiver.Faults.Overflows,
                    Underflows = sender.Faults.Underflows,
                };
            return session.Run(
                tx.Name,
                sender.Air.Grid,
                tx.SampleRateHz,
                () =>
                {
                    Medium medium = Medium.Radios(sender, receiver, knowledge) with { Policy = radios.Policy };
                    session.Join(emulated.OpenLoop ? medium with { Knowledge = assumed } : medium, sending).Run(frames, stop);
                }
            );
        }
        catch (RadioAbsentException e) when (!radios.Required)
        {
            session.Note($"{e.Message}; using the {ChannelSettings.NameOf(emulated.Model)} emulator, so nothing goes on air");
            return session.Emulate(frames, sending, emulated, radios.Air, stop);
        }
    }
}
