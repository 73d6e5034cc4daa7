using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>Lowers the sample rate by a whole factor, so that a fast radio can receive a narrow grid.</summary>
internal sealed class DecimatingSource(ISampleSource source, int factor) : ISampleSource
{
    private readonly PolyphaseBranch[] _branches =
    [
        .. Enumerable.Range(0, factor).Select(phase => new PolyphaseBranch((factor - 1 - phase) / (double)factor, 1f / factor)),
    ];

    private readonly Iq[] _input = new Iq[factor * 4096];
    private int _held;

    public bool IsLive => source.IsLive;

    public void Start(Stages stages, CancellationToken stop) => source.Start(stages, stop);

    public void StopReading() => source.StopReading();

    public (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        var (read, mark) = source.Read(_input.AsSpan(_held), cancel);
        int outputs = (_held + read) / factor;
        destination[..outputs].Clear();
        for (int first = 0; first < outputs; first += PolyphaseBranch.LongestBlock)
        {
            int count = Math.Min(PolyphaseBranch.LongestBlock, outputs - first);
            for (int phase = 0; phase < factor; phase++)
            {
                Span<Iq> branch = _branches[phase].Input;
                for (int n = 0; n < count; n++)
                {
                    branch[n] = _input[((first + n) * factor) + phase];
                }

                _branches[phase].AddTo(destination.Slice(first, count));
            }
        }

        _held = (_held + read) % factor;
        _input.AsSpan(outputs * factor, _held).CopyTo(_input);
        return (outputs, mark);
    }
}
