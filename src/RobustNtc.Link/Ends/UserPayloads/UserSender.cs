using RobustNtc.Link.Format;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio;

namespace RobustNtc.Link.Ends.UserPayloads;

/// <summary>What a transmitter lends to the user's payloads, on the thread that sends.</summary>
/// <param name="Identity">Holds the link and the run.</param>
/// <param name="NextChannel">Begins a turn of their own, as each picture does: it may sound the channel.</param>
/// <param name="Emit">Modulates a burst, under a label for a recording.</param>
/// <param name="IdleUntil">Null if the wall clock paces the bursts. Otherwise the output does; see <see cref="ISampleSink.IdleUntil"/>.</param>
internal sealed record BurstOutlet(
    PictureHeader Identity,
    SendSettings Settings,
    Func<ChannelReport> NextChannel,
    Action<Burst, string> Emit,
    Action<TimeSpan>? IdleUntil
);

/// <summary>Sends the user's own payloads through a transmitter: rows of symbols in place of pictures, and data beside either.</summary>
internal sealed class UserSender
{
    // With a frame rate, data may take this share of each frame's time. With none, it may hold up a picture for so long.
    private const double DataShare = 0.5;
    private const double UnpacedDataMs = 100;

    /// <summary>Gives the rows, batch by batch. It may block between batches, and is given the token that ends that.</summary>
    public Func<CancellationToken, IEnumerable<IEnumerable<ReadOnlyMemory<Iq>>>>? Batches { get; set; }

    public DataSender? Data { get; init; }

    /// <summary>True if nothing but data is sent, so that a stream of it goes on until the run is stopped.</summary>
    public bool DataAlone { get; init; }

    /// <summary>Is told how many rows have been sent, after each batch and before the next is waited for.</summary>
    public Action<uint>? BatchSent { get; set; }

    public uint Rows { get; private set; }

    /// <summary>Of all the rows' bursts together.</summary>
    public double RowsAirTimeMs { get; private set; }

    public double DataAirTimeMs { get; private set; }

    /// <summary>Sends the waiting data ahead of a picture or a row, on its report. Returns the time taken, gaps included.</summary>
    public double SendData(BurstOutlet outlet, ChannelReport channel) =>
        SendData(outlet, channel, (DataShare * 1000 / outlet.Settings.Fps) ?? UnpacedDataMs);

    /// <summary>After the last picture: sends the rows, and then the data that is left.</summary>
    /// <exception cref="InvalidDataException">A batch is refused.</exception>
    /// <exception cref="OperationCanceledException">It was stopped.</exception>
    public void SendRest(BurstOutlet outlet, CancellationToken stop)
    {
        SendRows(outlet, stop);
        if (!DataAlone)
        {
            Data?.Source.Close();
        }

        while (Data?.WaitForMore(stop) == true)
        {
            // After a stop, what is in hand still gets one turn.
            SendData(outlet, outlet.NextChannel(), UnpacedDataMs);
            stop.ThrowIfCancellationRequested();
        }
    }

    private void SendRows(BurstOutlet outlet, CancellationToken stop)
    {
        TimeSpan? start = null;
        foreach (IEnumerable<ReadOnlyMemory<Iq>> batch in Batches?.Invoke(stop) ?? [])
        {
            foreach (ReadOnlyMemory<Iq> row in batch)
            {
                TimeSpan due = TimeSpan.FromSeconds((Rows / outlet.Settings.Fps) ?? 0);
                start ??= Clock.Now;
                outlet.IdleUntil?.Invoke(due);
                Clock.WaitUntil(outlet.IdleUntil is null ? start.Value + due : TimeSpan.Zero, stop);
                stop.ThrowIfCancellationRequested();

                ChannelReport channel = outlet.NextChannel();
                SendData(outlet, channel);
                Burst burst = SymbolBurst.Build(
                    row.Span,
                    outlet.Identity with
                    {
                        Sequence = Rows,
                    },
                    channel,
                    outlet.Settings.Prefix
                );
                outlet.Emit(burst, FormattableString.Invariant($"symbols {Rows}"));
                RowsAirTimeMs += Budget.AirTimeMs(burst.Header);
                Rows++;
            }

            BatchSent?.Invoke(Rows);
        }
    }

    private double SendData(BurstOutlet outlet, ChannelReport channel, double limitMs)
    {
        double gapMs = 1000.0 * AirInterface.FrameGapSamples / channel.Grid.SampleRateHz;
        double spentMs = 0;
        while (
            Data?.Build(outlet.Identity, channel.After(spentMs), outlet.Settings.Prefix, limitMs - spentMs - gapMs) is { } burst
        )
        {
            outlet.Emit(burst, "data");
            double airTimeMs = Budget.AirTimeMs(burst.Header);
            DataAirTimeMs += airTimeMs;
            spentMs += airTimeMs + gapMs;
        }

        return spentMs;
    }
}
