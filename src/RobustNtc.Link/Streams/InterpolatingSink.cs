using RobustNtc.Phy;
using RobustNtc.Phy.Transmit;

namespace RobustNtc.Link.Streams;

/// <summary>Raises the sample rate by a whole factor, so that a fast radio can send a narrow grid.</summary>
internal sealed class InterpolatingSink(ISampleSink sink, int factor) : ISampleSink
{
    private readonly PolyphaseBranch[] _branches =
    [
        .. Enumerable.Range(0, factor).Select(phase => new PolyphaseBranch(phase / (double)factor, 1)),
    ];
    private readonly Iq[] _branch = new Iq[PolyphaseBranch.LongestBlock],
        _output = new Iq[factor * PolyphaseBranch.LongestBlock];

    public bool IsLive => sink.IsLive;

    public void Start(Stages stages) => sink.Start(stages);

    public void Write(ReadOnlySpan<Iq> samples)
    {
        for (int count; (count = Math.Min(samples.Length, _branch.Length)) > 0; samples = samples[count..])
        {
            for (int phase = 0; phase < factor; phase++)
            {
                samples[..count].CopyTo(_branches[phase].Input);
                Array.Clear(_branch);
                _branches[phase].AddTo(_branch.AsSpan(0, count));
                for (int n = 0; n < count; n++)
                {
                    // Peaks grow between samples.
                    _output[(n * factor) + phase] = Modulator.Clip(_branch[n]);
                }
            }

            sink.Write(_output.AsSpan(0, count * factor));
        }
    }

    public void EndBurst(string label)
    {
        Write(new Iq[PolyphaseBranch.Length]);
        sink.EndBurst(label);
    }

    public void IdleUntil(TimeSpan time) => sink.IdleUntil(time);

    public void Complete() => sink.Complete();
}
