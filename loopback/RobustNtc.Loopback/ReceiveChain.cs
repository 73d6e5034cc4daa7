namespace RobustNtc.Loopback;

/// <summary>What happens to one receive antenna's signal: the clock and carrier offsets, white Gaussian noise and the receiver's faults.</summary>
/// <remarks>The antennas of one radio share its clock and oscillator, so their chains differ only in the noise.</remarks>
internal sealed class ReceiveChain
{
    private readonly bool _swapsIq;
    private readonly Oscillator? _carrier;
    private readonly GaussianNoise _noise;
    private readonly ReceiverFaults _faults;

    /// <param name="signalPower">The sent power that the levels of the faults refer to.</param>
    public ReceiveChain(ChannelSettings settings, double sampleRateHz, double signalPower, int antenna)
    {
        Impairments faults = settings.Impairments;
        _swapsIq = faults.SwapIq;
        Clock = settings.ClockPpm == 0 ? null : new ClockOffset(settings.ClockPpm);
        if (settings.CfoHz != 0 || faults.CfoDriftHzPerS != 0 || faults.PhaseNoiseHz != 0)
        {
            Random phaseNoise = ChannelEmulator.Stream(settings, RandomStream.PhaseNoise);
            _carrier = new Oscillator(sampleRateHz, settings.CfoHz, faults.CfoDriftHzPerS, faults.PhaseNoiseHz, phaseNoise);
        }

        _noise = new GaussianNoise(ChannelEmulator.Stream(settings, RandomStream.Noise, antenna));
        _faults = new ReceiverFaults(
            faults,
            sampleRateHz,
            Math.Sqrt(signalPower),
            ChannelEmulator.Stream(settings, RandomStream.Tone)
        );
    }

    /// <summary>Null if the two ends' clocks agree. It comes before <see cref="Receive"/>.</summary>
    public ClockOffset? Clock { get; }

    /// <summary>Works on a block, and writes each sample's I and Q at the start of every so many floats.</summary>
    public void Receive(SampleBlock block, double noisePower, Span<float> output, int stride)
    {
        _carrier?.Mix(block.Re, block.Im);
        _noise.Add(block.Re, block.Im, noisePower);
        _faults.Apply(block.Re, block.Im);
        float[] first = _swapsIq ? block.Im : block.Re;
        float[] second = _swapsIq ? block.Re : block.Im;
        for (int n = 0, at = 0; n < first.Length; n++, at += stride)
        {
            output[at] = first[n];
            output[at + 1] = second[n];
        }
    }
}
