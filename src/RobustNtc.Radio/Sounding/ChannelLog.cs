using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Receive;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.NumPy;

namespace RobustNtc.Radio.Sounding;

/// <summary>Gathers the channel that each picture's burst met, for a .npz file that <see cref="ChannelFile"/> reads.</summary>
/// <remarks>
/// A row is the response at the burst's end, scaled to the burst's mean level. Its squared magnitude over the row's noise variance
/// is each subcarrier's SNR. Soundings and data bursts are left out, so that a replay gives the nth picture the nth picture's fade.
/// Of two antennas it keeps the first that heard the burst.
/// </remarks>
internal sealed class ChannelLog(Grid grid) : IReceiveTap
{
    // 128 MB, or 21 minutes of the widest grid at 30 pictures a second.
    private const int MaxValues = 1 << 24;

    // Of the bursts since the last header that could be read, only so many are kept.
    private const int MaxHeaderless = 256;

    private readonly List<Row> _rows = [];
    private readonly List<Row> _headerless = [];
    private LinkHeader? _last;
    private long _unmeasured;
    private bool _full;

    public void Burst(HeardBurst heard)
    {
        LinkHeader? header = heard.Header;
        if (header is SoundingHeader or PollHeader or BytesHeader || Measure(heard.Burst, header) is not { } row)
        {
            return;
        }

        if (header is null)
        {
            _headerless.Add(row);
            _headerless.RemoveRange(0, Math.Max(0, _headerless.Count - MaxHeaderless));
            return;
        }

        // The deepest fades cost the header too. Such a burst counts only where a picture is missing, as it may be no burst at all.
        bool sameRun = _last is not null && _last.Sender == header.Sender && _last.Sequence < header.Sequence;
        long missing = sameRun ? header.Sequence - _last!.Sequence - 1 : 0;
        int found = (int)Math.Min(missing, _headerless.Count);
        _unmeasured += missing - found;
        _full |= (_rows.Count + found + 1L) * grid.Used > MaxValues;
        if (!_full)
        {
            _rows.AddRange([.. _headerless[^found..], row]);
        }

        _headerless.Clear();
        _last = header;
    }

    /// <param name="note">Is told what the file lacks.</param>
    /// <exception cref="IOException">It cannot be written.</exception>
    public void Save(OutputPath path, Action<string> note)
    {
        int count = _rows.Count;
        if (count == 0)
        {
            note($"no burst was heard, so {path} is not written");
            return;
        }

        double[] frequenciesHz = [.. Enumerable.Range(0, grid.Used).Select(subcarrier => grid.Bin(subcarrier) * Grid.SpacingHz)];
        NpyArray Column(Func<Row, double> value) => NpyArray.Of(_rows.Select(value).ToArray(), count);
        NumPyFile.Write(
            path,
            (ChannelFile.Response, NpyArray.Of(_rows.SelectMany(row => row.Response).ToArray(), count, grid.Used)),
            (ChannelFile.NoiseVariance, Column(row => row.NoiseVariance)),
            (ChannelFile.Frequencies, NpyArray.Of(frequenciesHz, grid.Used)),
            (ChannelFile.SampleRate, NpyArray.Of(new[] { grid.SampleRateHz })),
            ("snr_db", Column(row => row.SnrDb)),
            ("time_s", Column(row => row.Start / grid.SampleRateHz)),
            ("sequence", NpyArray.Of(_rows.Select(row => row.Sequence).ToArray(), count))
        );
        if (_full)
        {
            note($"{path} is full, and holds only the first {count} bursts");
        }

        if (_unmeasured > 0)
        {
            note($"{_unmeasured} pictures were not heard at all, so {path} lacks their fades and is kinder than the channel was");
        }
    }

    /// <summary>Null if the burst gave no estimate.</summary>
    private Row? Measure(ReceivedBurst burst, LinkHeader? header)
    {
        double power = burst.Response.Sum(gain => (double)gain.Power) / grid.Used;
        BurstMeasurement seen = burst.Measurement.Antennas.FirstOrDefault(antenna => antenna is not null) ?? burst.Measurement;
        double snr = Math.Pow(10, seen.SnrDb / 10);

        // The level is that of signal and noise together, over the whole band.
        double noise = Math.Pow(10, seen.LevelDb / 10) / (1 + snr);
        float scale = (float)Math.Sqrt(noise * snr * grid.OccupancyGain / power);
        return float.IsNormal(scale)
            ? new Row(
                Array.ConvertAll(burst.Response, gain => gain * scale),
                noise,
                seen.SnrDb,
                burst.Start,
                (long?)header?.Sequence ?? -1
            )
            : null;
    }

    /// <param name="Sequence">−1 if the header failed.</param>
    private sealed record Row(Iq[] Response, double NoiseVariance, double SnrDb, long Start, long Sequence);
}
