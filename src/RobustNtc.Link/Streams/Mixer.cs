using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>Moves a stream up in frequency: y[n] = x[n] · exp(j 2π f n), with f in cycles per sample.</summary>
/// <remarks>
/// The phasor is one exact value for each block times a table for the place in the block, so that no error builds up.
/// </remarks>
internal sealed class Mixer(double cyclesPerSample)
{
    private const int Block = 1024;

    private readonly Iq[] _withinBlock = [.. Enumerable.Range(0, Block).Select(n => Iq.Phasor(Math.Tau * cyclesPerSample * n))];
    private double _blockCycles;
    private int _place;

    /// <summary>Shifts the next samples in place.</summary>
    public void Shift(Span<Iq> samples)
    {
        while (!samples.IsEmpty)
        {
            int count = Math.Min(samples.Length, Block - _place);
            Iq blockPhasor = Iq.Phasor(Math.Tau * _blockCycles);
            ReadOnlySpan<Iq> phasors = _withinBlock.AsSpan(_place, count);
            for (int n = 0; n < phasors.Length; n++)
            {
                samples[n] *= blockPhasor * phasors[n];
            }

            samples = samples[count..];
            _place += count;
            if (_place == Block)
            {
                _place = 0;
                _blockCycles = (_blockCycles + (Block * cyclesPerSample)) % 1;
            }
        }
    }
}
