using RobustNtc.Phy;
using RobustNtc.Phy.Transmit;

namespace RobustNtc.Link.Streams;

/// <summary>Raises the sample rate by a whole factor, so that a fast radio can send a narrow grid.</summary>
/// <remarks>A polyphase interpolator: every branch filters the whole input, and branch p gives every factor-th output from the p-th on.</remarks>
internal sealed class InterpolatingSink(ISampleSink sink, int factor) : SinkFilter(sink)
{
    private readonly PolyphaseBranch[] _branches =
    [
        .. Enumerable.Range(0, factor).Select(phase => new PolyphaseBranch(phase / (double)factor, 1)),
    ];
    private readonly Iq[] _branchOutput = new Iq[PolyphaseBranch.LongestBlock];
    private readonly Iq[] _output = new Iq[factor * PolyphaseBranch.LongestBlock];

    protected override int TailSamples => PolyphaseBranch.Length;

    public override void Write(ReadOnlySpan<Iq> samples)
    {
        while (!samples.IsEmpty)
        {
            int count = Math.Min(samples.Length, PolyphaseBranch.LongestBlock);
            for (int phase = 0; phase < factor; phase++)
            {
                samples[..count].CopyTo(_branches[phase].Input);
                Array.Clear(_branchOutput);
                _branches[phase].AddTo(_branchOutput.AsSpan(0, count));
                for (int n = 0; n < count; n++)
                {
                    // Peaks grow between samples, and some drivers wrap a value that is past full scale.
                    _output[(n * factor) + phase] = Modulator.Clip(_branchOutput[n]);
                }
            }

            Downstream.Write(_output.AsSpan(0, count * factor));
            samples = samples[count..];
        }
    }
}
