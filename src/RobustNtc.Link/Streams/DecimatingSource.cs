using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>Lowers the sample rate by a whole factor, so that a fast radio can receive a narrow grid.</summary>
/// <remarks>A polyphase decimator: branch p filters every factor-th input sample from the p-th on, and the output is their sum.</remarks>
internal sealed class DecimatingSource(ISampleSource source, int factor) : SourceFilter(source)
{
    private const int LongestOutput = 4096;

    private readonly PolyphaseBranch[] _branches =
    [
        .. Enumerable.Range(0, factor).Select(phase => new PolyphaseBranch((factor - 1 - phase) / (double)factor, 1f / factor)),
    ];

    private readonly Iq[] _input = new Iq[factor * LongestOutput];

    // Input samples left over from the last read, too few for an output. They stand at the start of the buffer.
    private int _leftOver;

    public override (int Count, StreamMark Mark) Read(Span<Iq> destination, CancellationToken cancel)
    {
        var (read, mark) = Upstream.Read(_input.AsSpan(_leftOver), cancel);
        int outputs = (_leftOver + read) / factor;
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

        _leftOver = (_leftOver + read) % factor;
        _input.AsSpan(outputs * factor, _leftOver).CopyTo(_input);
        return (outputs, mark);
    }
}
