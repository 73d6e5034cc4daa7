using RobustNtc.Codec.Kernels;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Transmit;

namespace RobustNtc.Link.Access;

/// <summary>Turns bursts into an output's samples, and encrypts them if the link is keyed. One thread calls it.</summary>
/// <param name="own">Is told of each, for a station that hears itself.</param>
internal sealed class BurstWriter(SampleOutput output, LinkCipher? cipher = null, OwnBursts? own = null)
{
    private readonly Modulator _modulator = new(output.Air.Grid, (float)Math.Sqrt(output.Air.Power), output.Air.Antennas);

    private readonly int _leadInSymbols;

    /// <summary>What bursts are planned on. Two antennas use Alamouti's code for all that is not steered by a report.</summary>
    public Grid Grid { get; } = output.Air.Antennas == 1 ? output.Air.Grid : output.Air.Grid.In(AntennaMode.Alamouti);

    public double BackoffDb
    {
        get => -20 * Math.Log10(_modulator.Rms);
        set => _modulator.Rms = (float)Math.Sqrt(Math.Pow(10, -value / 10));
    }

    /// <summary>How long a signal goes before each burst, to open an amplifier. It is rounded up to whole symbols.</summary>
    public TimeSpan LeadIn
    {
        get => TimeSpan.FromSeconds(_leadInSymbols * (double)output.Air.Grid.SymbolSamples / Grid.SampleRateHz);
        init => _leadInSymbols = (int)Math.Ceiling(value.TotalSeconds * Grid.SampleRateHz / output.Air.Grid.SymbolSamples);
    }

    public bool IsKeyed => cipher is not null;

    /// <summary>Returns when the output has the burst, and on a radio when it has nearly left.</summary>
    public void Write(Burst burst) =>
        WorkerPool.Both(
            () =>
            {
                Modulate(burst);
                output.Sink.EndBurst(burst.Label);
            },
            burst.WhileSending
        );

    /// <summary>Sends a burst and a gap, which the next <see cref="Write"/> follows without a break.</summary>
    public void WriteAhead(Burst burst)
    {
        Modulate(burst);
        output.Sink.Write(new Iq[output.Air.Antennas * AirInterface.GapSamples]);
    }

    private void Modulate(Burst burst)
    {
        if (burst.Shape.IsKeyed != IsKeyed)
        {
            throw new InvalidOperationException("a burst was planned for another kind of link");
        }

        (BurstHeader header, IReadOnlyList<ICellSource> sections) = cipher is null
            ? (burst.Header, burst.Sections)
            : cipher.Seal(burst.Header, burst.Sections);
        own?.Add(header);
        if (_leadInSymbols > 0)
        {
            _modulator.SendLeadIn(_leadInSymbols, output.Sink.Write);
        }

        _modulator.Send(header, sections, output.Sink.Write);
    }
}
