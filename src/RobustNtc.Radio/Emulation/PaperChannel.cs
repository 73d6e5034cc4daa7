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
/// <param name="SideBits">The side information.</param>
/// <param name="SideFraction">The OFDM symbols that it takes, not rounded.</param>
internal sealed record PaperCharge(long SideBits, double SideFraction, int PayloadSymbols)
{
    public int SideSymbols => (int)Math.Ceiling(SideFraction);

    /// <summary>The symbols as the paper counts them.</summary>
    public double ChargedSymbols => SideFraction + PayloadSymbols;

    public double AirTimeMs => Budget.Paper.AirTimeMs(SideSymbols + PayloadSymbols);
}

/// <summary>The paper's channel: y = h·x + n on each of 512 subcarriers, with h known perfectly at both ends.</summary>
/// <remarks>It works on cells (one subcarrier of one OFDM symbol), not samples. Each h holds for a whole fade.</remarks>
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
        _settings = settings;
        _fading = new Fading(settings, stepSeconds: 0, ChannelEmulator.Stream(settings, RandomStream.Fading));
        _noise = new GaussianNoise(ChannelEmulator.Stream(settings, RandomStream.Noise));
    }

    /// <summary>Each subcarrier's linear SNR with equal power on all, for the present picture.</summary>
    public double[] Snr { get; private set; } = [];

    /// <exception cref="ArgumentException">The settings ask for something that only samples can show.</exception>
    public static void Validate(ChannelSettings settings, bool isKeyed = false)
    {
        if (settings.AmplifierSmoothness is not null)
        {
            throw new ArgumentException("the paper grid has no samples to amplify: use the air grid");
        }

        if (isKeyed || settings.FeedbackByAir || settings.ReceiversDb is not null)
        {
            throw new ArgumentException(
                "the paper grid has one receiver, and no bursts to encrypt or to answer: use the air grid"
            );
        }

        if (settings.Replay is not null)
        {
            throw new ArgumentException("a channel from a file is played on samples: use the air grid");
        }

        settings.Validate(Grid.SampleRateHz);
        if (settings is not { OpenLoop: false, PlanSnrDb: null, FeedbackDelayMs: 0 })
        {
            throw new ArgumentException(
                "on the paper grid both ends know the channel: use the air grid for an open loop, a planned SNR or late reports"
            );
        }

        if (settings is not { TxAntennas: 1, RxAntennas: 1, InterferenceDb: null })
        {
            throw new ArgumentException("the paper grid has one antenna at each end and no interferer: use the air grid");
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
        long picture = _pictures;
        _pictures++;
        if (picture % _settings.FadeEvery != 0)
        {
            return;
        }

        // The first fade was drawn with the channel.
        if (picture > 0)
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
    /// The paper's accounting. Side information arrives without error, and is charged at the capacity of truncated channel inversion:
    /// the strongest K subcarriers share the power so as to have one SNR, and carry K·log₂(1 + SNR) bits a symbol, for the best K.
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

    /// <summary>Sends the sections of a burst, and returns their cells after zero-forcing: x + n/h, with noise of power 1/SNR.</summary>
    /// <remarks>A batch is 16 OFDM symbols, held as one vector of real parts and one of imaginary parts for each subcarrier.</remarks>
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
