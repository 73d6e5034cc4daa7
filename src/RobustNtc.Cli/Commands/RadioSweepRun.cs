using System.Net;
using RobustNtc.Cli.Output;
using RobustNtc.Lab.OverTheAir;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Files;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc sweep with a file that names a radio: both ends here, or one of them.</summary>
internal sealed class RadioSweepRun(RadioPlan plan, OutputPath folder, Terminal terminal, CancellationToken stop)
{
    private SweepRadios Radios => plan.Radios;

    /// <summary>The sending host. It writes nothing.</summary>
    public Exit Serve(IPEndPoint address)
    {
        using SoapyRadio radio = Open(Radios.Sender);
        using var sender = new RadioSender(plan, radio);
        SenderServer.Run(plan, sender, address, terminal.Note, stop);
        terminal.Line("the receiver has finished the sweep");
        return Exit.Finished;
    }

    /// <summary>Sends the turns that the folder lacks.</summary>
    /// <param name="remote">The sending host; null sends from here.</param>
    public void Send(RadioSweep sweep, IPEndPoint? remote)
    {
        List<int> pending = sweep.Pending();
        terminal.Line($"sweep: {pending.Count} of {plan.Turns.Count} pictures to send");
        if (pending.Count == 0)
        {
            return;
        }

        if (remote is not null)
        {
            using var there = new RemoteSender(plan, remote, stop);
            using SoapyRadio receiving = Open(Radios.Receiver ?? Radios.Sender);
            Lead(sweep, pending, there, sending: null, receiving);
            return;
        }

        if (Radios is { Receiver: null, Sender.HalfDuplex: true })
        {
            throw new ArgumentException(
                $"the radio '{Radios.Sender.Name}' cannot send and receive at once: name another with 'rx_radio'"
            );
        }

        using SoapyRadio first = Open(Radios.Receiver is null ? Radios.Sender.InDuplex() : Radios.Sender);
        using SoapyRadio? second = Radios.Receiver is null ? null : Open(Radios.Receiver);
        using var here = new RadioSender(plan, first);
        Lead(sweep, pending, here, first, second ?? first);
    }

    /// <summary>Writes the tables and the plots from the finished turns.</summary>
    /// <exception cref="IOException">Some turns are not finished.</exception>
    public Exit Conclude(RadioSweep sweep, string plotFormat)
    {
        var rows = sweep.Rows();
        if (rows.Count > 0)
        {
            RadioResults.Save(plan, rows, folder, plotFormat);
        }

        terminal.Line($"{rows.Count} of {plan.Turns.Count} pictures are in {folder}");
        int missing = plan.Turns.Count - rows.Count;
        return missing > 0
            ? throw new IOException($"{missing} pictures have no result: the same sweep sends what is missing")
            : Exit.Finished;
    }

    private SoapyRadio Open(RadioProfile profile) => new(profile, Radios.FrequencyHz, terminal.Note);

    private void Lead(RadioSweep sweep, List<int> pending, ISweepSender sender, SoapyRadio? sending, SoapyRadio receiving)
    {
        using var listener = new SweepListener(plan, receiving);
        JsonFile.Save(
            new
            {
                FormatVersion = 1,
                Radio = sending?.Description,
                RxRadio = receiving.Description,
            },
            folder.Combine("radios.json")
        );
        var leftOut = ProgressBar.Run(terminal, "sweep", pending.Count, advance =>
            sweep.Run(pending, sender, listener, done => advance(done), stop)
        );
        foreach (var (scheme, cause) in leftOut)
        {
            terminal.Note($"{scheme} is left out: {cause}");
        }
    }
}
