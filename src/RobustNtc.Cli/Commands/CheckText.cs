using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Link.Acquisition;
using RobustNtc.Radio.Commissioning;
using static System.FormattableString;

namespace RobustNtc.Cli.Commands;

/// <summary>What rntc check prints: a row for each pair of gains that it tries, and then what is wrong or which gains to keep.</summary>
internal static class CheckText
{
    public const string Heading = "TX gain  RX gain    level    noise  clipped  bursts      SNR      EVM    carrier  losses";

    public static string Row(Reading r)
    {
        string Cell(double? value, string unit) => value is { } known ? Invariant($"{known:0.0;-0.0;0.0} {unit}") : "-";
        string bursts = $"{r.BurstsHeard} of {Reading.BurstsSent}";
        return Invariant(
            $"{r.TxGainDb,4:0.#} dB  {r.RxGainDb,4:0.#} dB {r.Level.Dbfs,3:F0} dBFS {r.NoiseDbfs,3:F0} dBFS {100 * r.Level.ClippedShare,7:F1}%  {bursts} {Cell(r.SnrDb, "dB"),8} {Cell(r.EvmDb, "dB"),8} {Cell(r.CfoHz / 1e3, "kHz"),10} {r.Losses,7}"
        );
    }

    /// <summary>Null if the search found gains that carry bursts.</summary>
    /// <param name="rxIsFixed">The user held the RX gain above the bottom of its range.</param>
    public static string? Failure(SearchEnd end, Reading last, LinkMeter meter, bool rxIsFixed) =>
        end switch
        {
            SearchEnd.Overdriven when rxIsFixed => "the receiver is overdriven: lower --rx-gain, or leave it out",
            SearchEnd.Overdriven => Invariant(
                $"the receiver is overdriven at its lowest gain, with the TX gain at {last.TxGainDb} dB: put at least 30 dB more attenuation in the cable"
            ),
            SearchEnd.NothingArrives => Invariant(
                $"nothing arrives with the TX gain at its ceiling of {last.TxGainDb} dB: check that the cable is whole, and on the socket of the profile's antenna. If it is, take out attenuation or raise --max-tx-gain"
            ),
            SearchEnd.Unreadable when last.Losses > 0 =>
                "the signal arrives, but samples are lost on the way: lower --rate, or use a faster USB port",
            SearchEnd.Unreadable =>
                $"the signal arrives, but no burst can be read: {InputNotes.Explain(SilentRun.Of(meter.Heard, meter.Air), meter.Air, centreHz: null)}",
            _ => null,
        };

    /// <summary>Prints the verdict on the gains that the search chose.</summary>
    /// <param name="proof">A fresh reading at those gains.</param>
    /// <param name="psnrDb">Of each test picture that arrived.</param>
    public static void Conclude(
        Terminal terminal,
        RunNotes notes,
        RadioChoice radios,
        Reading proof,
        SearchEnd end,
        double[] psnrDb
    )
    {
        string snr = Invariant($"the SNR stops short of {GainSearch.TargetSnrDb} dB");

        // The table rounds to a tenth of a decibel, and the note must not contradict it.
        bool isShort = !(proof.SnrDb >= GainSearch.TargetSnrDb - 0.05);
        if (isShort && end == SearchEnd.AtCeiling)
        {
            notes.Note($"{snr} at the ceiling: for more, take out attenuation or raise --max-tx-gain");
        }
        else if (isShort && end == SearchEnd.NoFurtherGain)
        {
            notes.Note($"{snr}, and more TX gain does not help: look for an overdriven stage, distortion or interference");
        }

        if (proof.Losses > 0)
        {
            notes.Note("samples were lost: lower --rate or the load on this host, or use a faster USB port");
        }

        if (psnrDb.Length < Reading.BurstsSent)
        {
            notes.Fail($"only {psnrDb.Length} of {Reading.BurstsSent} test pictures arrived at the best gains");
            return;
        }

        double offsetPpm = 1e6 * (proof.CfoHz ?? 0) / radios.FrequencyHz;
        terminal.Line(
            Invariant(
                $"The link works: {psnrDb.Length} test pictures arrived at {psnrDb.Average():F1} dB PSNR. The carriers are {Math.Abs(offsetPpm):F1} ppm apart."
            )
        );
        terminal.Line(
            "For more range, send with --backoff auto: it reduces the peaks, and gives up to about 7 dB more mean power at the same peak (docs/power.md)."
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
    }
}
