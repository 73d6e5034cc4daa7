using RobustNtc.Phy;
using RobustNtc.Phy.Transmit;

namespace RobustNtc.Link.Streams;

/// <summary>Hands samples to another sink at a rate that is no whole multiple of their own.</summary>
internal sealed class ResamplingSink(ISampleSink sink, Resampler resampler) : SinkFilter(sink)
{
    private readonly Iq[] _output = new Iq[Resampler.LongestOutput];

    protected override int TailSamples => resampler.Taps;

    public override void Write(ReadOnlySpan<Iq> samples)
    {
        while (!samples.IsEmpty)
        {
            int count = Math.Min(samples.Length, resampler.LongestInput);
            Span<Iq> output = _output.AsSpan(0, resampler.Process(samples[..count], _output));
            foreach (ref Iq sample in output)
            {
                // Peaks grow between samples, and some drivers wrap a value that is past full scale.
                sample = Modulator.Clip(sample);
            }

            Downstream.Write(output);
            samples = samples[count..];
        }
    }
}
