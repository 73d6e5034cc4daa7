using RobustNtc.Phy;
using RobustNtc.Phy.Transmit;

namespace RobustNtc.Link.Streams;

/// <summary>Hands samples to another sink, moved up in frequency by so many cycles per sample.</summary>
internal sealed class ShiftingSink(ISampleSink sink, double cyclesPerSample) : SinkFilter(sink)
{
    private readonly Mixer _mixer = new(cyclesPerSample);
    private readonly Iq[] _output = new Iq[8192];

    public override void Write(ReadOnlySpan<Iq> samples)
    {
        while (!samples.IsEmpty)
        {
            Span<Iq> output = _output.AsSpan(0, Math.Min(samples.Length, _output.Length));
            samples[..output.Length].CopyTo(output);
            _mixer.Shift(output);
            foreach (ref Iq sample in output)
            {
                // Turning a sample can take I or Q past full scale.
                sample = Modulator.Clip(sample);
            }

            Downstream.Write(output);
            samples = samples[output.Length..];
        }
    }
}
