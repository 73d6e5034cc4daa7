using RobustNtc.Cli.Options;
using RobustNtc.Link.Access;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Control;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Reconnection;

namespace RobustNtc.Cli.Commands;

/// <summary>Runs both ends on the radios that were named, or on the emulator if they are absent.</summary>
internal static class RadioRun
{
    /// <param name="emulated">The channel to fall back to. Its antennas, and its SNR until they report, hold for the radios too.</param>
    /// <exception cref="RadioAbsentException">There is no radio, and --require-radio was given; or a radio that is to be waited for has no driver.</exception>
    public static Exit Run(RadioChoice radios, Session session, Traffic traffic, ChannelSettings emulated, CancellationToken stop)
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
            using ILinkRadio sender = session.OpenRadio(WithAntennas(tx), radios.FrequencyHz);
            radios.RequireDuplex();
            using ILinkRadio? second = radios.Receiver is { } rx
                ? session.OpenRadio(WithAntennas(rx), radios.FrequencyHz, "rx_radio")
                : null;
            ILinkRadio receiver = second ?? sender;

            session.Complete = summary =>
                summary with
                {
                    Overflows = receiver.Faults.Overflows,
                    Underflows = sender.Faults.Underflows,
                };

            // With --open-loop the sender plans on the assumed SNR throughout, and otherwise on the receiver's reports.
            ControlInbox? inbox = emulated.OpenLoop ? null : new();
            var assumed = ChannelReport.Flat(sender.Air.Grid, emulated.AssumedSnrDb, emulated.RxAntennas);
            LinkRun Link() =>
                new(
                    session.Model,
                    new SendingEnd(sender.OpenOutput(), assumed, (IControlTransport?)inbox ?? new NoControlTransport())
                    {
                        IsRadioAway = () => sender.IsAway,
                    },
                    [
                        new ReceivingEnd(receiver.OpenSource().ToInput(), inbox is null ? null : inbox.Add)
                        {
                            Policy = radios.Policy,
                        },
                    ]
                );
            return session.Run(tx.Name, sender.Air, () => session.Record(Link(), traffic, stop));
        }
        catch (RadioAbsentException e) when (!radios.Required && !(session.Reconnects && radios.Sender is not null))
        {
            session.Notes.Note(
                $"{e.Message}; using the {ChannelSettings.NameOf(emulated.Model)} emulator, so nothing goes on air"
            );
            return session.Emulate(traffic, emulated, radios.Air);
        }
    }
}
