using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RobustNtc.Link.Schemes;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Radio.Emulation;

/// <summary>What one picture costs on the paper's grid.</summary>
/// <param name="SideFraction">The side information's symbols, not rounded.</param>
internal sealed record PaperCharge(long SideBits, double SideFraction, int PayloadSymbols)
{
    public int SideSymbols => (int)Math.Ceiling(SideFraction);

    /// <summary>The symbols as the paper counts them.</summary>
    public double ChargedSymbols => SideFraction + PayloadSymbols;

    public double AirTimeMs => Budget.AirTimeMs(Grid.Paper, SideSymbols + PayloadSymbols);
}

/// <summary>The paper's channel: y = h·x + n on each of 512 subcarriers, with h known perfectly at both ends.</summary>
internal sealed class PaperChannel
{
    private static readonly Grid Grid = Grid.Paper;

    private readonly ChannelSettings _settings;
    private readonly Fading _fading;
    private readonly GaussianNoise _noise;
    private long _pictures;

    /// <exception cref="ArgumentException">The settings ask for something that only samples can show.</exception>
    public PaperChannel(ChannelSettings settings)
    {
        Validate(settings);
        (_settings, _fading, _noise) = (
            settings,
            new(settings, 0, ChannelEmulator.Stream(settings, RandomStream.Fading)),
            new(ChannelEmulator.Stream(settings, RandomStream.Noise))
        );
    }

    /// <summary>Each subcarrier's linear SNR under a flat spectrum, for the present picture.</summary>
    public double[] Snr { get; private set; } = [];

    public static void Validate(ChannelSettings settings)
    {
        settings.Validate(Grid.SampleRateHz);
        if (settings is not { OpenLoop: false, PlanSnrDb: null, FeedbackDelayMs: 0 })
        {
            throw new ArgumentException(
                "on the paper grid both ends know the channel: use the air grid for an open loop, a planned SNR or late reports"
            );
        }

        if (
            settings is not { DopplerHz: 0, CfoHz: 0, ClockPpm: 0, SnrStepDb: 0, SnrTrace: null, EchoDelayUs: null }
            || settings.Impairments != new Impairments()
        )
        {
            throw new ArgumentException(
                "the paper grid has block fading and noise only: use the air grid for Doppler, traces, echoes, offsets and impairments"
            );
        }
    }

    /// <summary>Moves to the next picture, and to a new fade when one is due.</summary>
    public void Advance()
    {
        if (_pictures++ % _settings.FadeEvery != 0)
        {
            return;
        }

        if (_pictures > 1)
        {
            _fading.Redraw();
        }

        double mean = Math.Pow(10, _settings.SnrDb / 10);
        Snr =
        [
            .. Enumerable
                .Range(0, Grid.Used)
                .Select(k => mean * Math.Pow(_fading.Response(Grid.Bin(k) * Grid.SpacingHz).Magnitude, 2)),
        ];
    }

    /// <summary>
    /// The paper's accounting. Side information is charged at capacity, on the strongest K subcarriers brought to one SNR, for the
    /// best K. The air time rounds its symbols up.
    /// </summary>
    public PaperCharge Charge(int sideBytes, int payloadSymbols = 0)
    {
        double bitsPerSymbol = WaterFilling.BestCommon([.. Snr.OrderDescending()]).Bits;
        return new PaperCharge(
            8L * sideBytes,
            Math.Min(BurstHeader.MaxBodySymbols, 8L * sideBytes / bitsPerSymbol),
            payloadSymbols
        );
    }

    /// <summary>Sends the sections, and returns their equalised cells.</summary>
    public CellStore Carry(IReadOnlyList<ICellSource> sections)
    {
        var store = new CellStore(Grid);
        Array.Fill(store.Noise, 1);
        for (int batch = 0; batch < sections.Max(source => source.Section.EndBatch); batch++)
        {
            Span<IqLanes> cells = store.Add();
            cells.Clear();
            foreach (ICellSource section in sections)
            {
                section.AddTo(batch, cells);
            }

            for (int k = 0; k < cells.Length; k++)
            {
                Span<float> cell = MemoryMarshal.Cast<IqLanes, float>(cells.Slice(k, 1));
                _noise.Add(cell[..IqLanes.Count], cell[IqLanes.Count..], 1 / Snr[k]);
                store.Gains(batch)[k] = Vector512.Create((float)Snr[k]);
            }
        }

        return store;
    }
}
