namespace RobustNtc.Loopback;

/// <summary>Rapp's model of a solid-state amplifier that saturates at full scale: y = x / (1 + |x|^2p)^(1/2p).</summary>
/// <remarks>It works at twice the rate, so that what spreads beyond the sampled band is lost, and does not fold back into it.</remarks>
/// <param name="smoothness">p. The higher, the sharper the knee.</param>
internal sealed class Amplifier(double smoothness)
{
    /// <summary>In samples.</summary>
    public const int Delay = Taps - 1;

    private const int Taps = 2 * DelayLine.SincHalfLength;

    private static readonly float[] HalfSample = DelayLine.InterpolationTaps(0.5);

    private readonly DelayLine _input = new(Taps - 1),
        _errorBetween = new(Taps - 1),
        _late = new(Delay);
    private readonly SampleBlock _between = new();

    /// <summary>Changes a block in place.</summary>
    public void Amplify(SampleBlock block)
    {
        Pass(_input, block, HalfSample, _between);
        Pass(_late, block, [1], block);
        for (int n = 0; n < block.Re.Length; n++)
        {
            // Each of the two phases gives half of the error.
            float own = 1 + (Compression(block, n) / 2),
                between = Compression(_between, n) / 2;
            (block.Re[n], block.Im[n]) = (own * block.Re[n], own * block.Im[n]);
            (_between.Re[n], _between.Im[n]) = (between * _between.Re[n], between * _between.Im[n]);
        }

        Pass(_errorBetween, _between, HalfSample, _between);
        for (int n = 0; n < block.Re.Length; n++)
        {
            (block.Re[n], block.Im[n]) = (block.Re[n] + _between.Re[n], block.Im[n] + _between.Im[n]);
        }
    }

    private static void Pass(DelayLine line, SampleBlock input, ReadOnlySpan<float> taps, SampleBlock output)
    {
        line.Append(input.Re, input.Im);
        line.Filter(taps, [], output.Re, output.Im);
        line.Discard(input.Re.Length);
    }

    /// <summary>The gain on a sample, less one.</summary>
    private float Compression(SampleBlock block, int n)
    {
        double power = (block.Re[n] * block.Re[n]) + (block.Im[n] * block.Im[n]);
        return power == 0 ? 0 : (float)(Math.Pow(1 + Math.Pow(power, smoothness), -0.5 / smoothness) - 1);
    }
}
