using System.Security.Cryptography;

namespace RobustNtc.Loopback;

/// <summary>The independent sequences of random numbers that one seed gives.</summary>
/// <remarks>Each part of the emulator has its own, so the fades of a seed stay the same whatever else is turned on.</remarks>
internal enum RandomStream : byte
{
    Fading,
    Noise,
    PhaseNoise,
    Tone,
    Echo,
    Interferer,
    InterfererFading,
}

/// <summary>
/// Turns sent samples into received ones. In order: the sender's IQ imbalance and amplifier, multipath fading, an interferer, the sample clock
/// offset, the carrier offset, white Gaussian noise, and the receiver's faults.
/// </summary>
/// <remarks>
/// Samples are floats, with I and Q in turn, and two antennas' samples in turn. They are worked on in blocks at fixed positions of the
/// stream, so the output does not depend on how the input is cut.
/// </remarks>
internal sealed class ChannelEmulator
{
    /// <summary>Samples per block. The fading and the SNR are constant within one.</summary>
    public const int Block = 128;

    private readonly ChannelSettings _settings;
    private readonly double _sampleRateHz;
    private readonly double _signalPower;
    private readonly Propagation _signal;
    private readonly ReceiveChain[] _chains;

    // One for each transmit antenna, or none.
    private readonly Amplifier[] _amplifiers;

    // Null without an interferer.
    private readonly (GaussianNoise Source, SampleBlock[] Sent, Propagation Paths)? _interferer;

    // The block in hand at each antenna, and how many of its samples have come.
    private readonly SampleBlock[] _sent;
    private readonly SampleBlock[] _received;
    private int _filled;

    /// <param name="signalPower">The sent power that the SNR refers to, of all transmit antennas together.</param>
    /// <exception cref="ArgumentException">A setting is out of range.</exception>
    public ChannelEmulator(ChannelSettings settings, double sampleRateHz, double signalPower)
    {
        settings.Validate(sampleRateHz);
        _settings = settings;
        _sampleRateHz = sampleRateHz;
        _signalPower = signalPower;
        _signal = new Propagation(settings, sampleRateHz, settings.TxAntennas, RandomStream.Fading);
        _chains =
        [
            .. Enumerable.Range(0, settings.RxAntennas).Select(i => new ReceiveChain(settings, sampleRateHz, signalPower, i)),
        ];
        _sent = [.. Enumerable.Range(0, settings.TxAntennas).Select(_ => new SampleBlock())];
        _amplifiers = settings.AmplifierSmoothness is { } smoothness ? [.. _sent.Select(_ => new Amplifier(smoothness))] : [];
        _received = [.. _chains.Select(_ => new SampleBlock())];
        if (settings.InterferenceDb is not null)
        {
            _interferer = (
                new GaussianNoise(Stream(settings, RandomStream.Interferer)),
                [new SampleBlock()],
                new Propagation(settings with { Replay = null }, sampleRateHz, sources: 1, RandomStream.InterfererFading)
            );
        }
    }

    /// <summary>Is added to the SNR of the settings, or of their trace. It may be changed while the emulator runs.</summary>
    public double SnrOffsetDb { get; set; }

    /// <summary>The samples since the start of the run, which place it in the SNR trace. Add any that pass the emulator by.</summary>
    public long Position { get; set; }

    /// <summary>How many zeros push out everything that was sent before them.</summary>
    public int Tail =>
        (2 * Block) + (2 * DelayLine.SincHalfLength) + _signal.Length + (_amplifiers.Length == 0 ? 0 : 2 * Amplifier.Delay);

    /// <summary>The most floats that <see cref="Process"/> writes for so many: a clock offset adds some, and held blocks come out.</summary>
    /// <remarks>Both counts are for one antenna.</remarks>
    public static int MaxOutput(int floats) => floats + (floats / 1000) + (6 * Block);

    /// <param name="index">Which antenna, or pair of antennas, it is for. The first has what a link of single antennas has.</param>
    public static Random Stream(ChannelSettings settings, RandomStream stream, int index = 0)
    {
        // Random's sequences for nearby seeds are alike, so the seed is hashed first.
        byte[] hash = SHA256.HashData([.. BitConverter.GetBytes(settings.Seed), (byte)((16 * index) + (int)stream)]);
        return new Random(BitConverter.ToInt32(hash));
    }

    /// <inheritdoc cref="Propagation.NewFade"/>
    public void NewFade()
    {
        _signal.NewFade();
        _interferer?.Paths.NewFade();
    }

    /// <summary>Lets the channel move on to a later position, with nothing sent or heard.</summary>
    public void SkipTo(long position)
    {
        for (; Position + Block <= position; Position += Block)
        {
            _signal.Advance();
        }
    }

    /// <summary>Returns the floats written. Up to a block is held back until more comes.</summary>
    public int Process(ReadOnlySpan<float> input, Span<float> output)
    {
        int written = 0,
            stride = 2 * _sent.Length;
        while (input.Length >= stride)
        {
            int count = Math.Min(Block - _filled, input.Length / stride);
            for (int antenna = 0; antenna < _sent.Length; antenna++)
            {
                Span<float> re = _sent[antenna].Re.AsSpan(_filled, count);
                Span<float> im = _sent[antenna].Im.AsSpan(_filled, count);
                for (int n = 0, at = 2 * antenna; n < re.Length; n++, at += stride)
                {
                    re[n] = input[at];
                    im[n] = input[at + 1];
                }
            }

            input = input[(stride * count)..];
            _filled += count;
            if (_filled == Block)
            {
                Propagate();
                written += Sample(output[written..]);
                _filled = 0;
            }
        }

        return written;
    }

    private static void Clear(SampleBlock block)
    {
        Array.Clear(block.Re);
        Array.Clear(block.Im);
    }

    /// <summary>Takes the blocks in hand from the transmit antennas to the receive antennas.</summary>
    private void Propagate()
    {
        foreach (SampleBlock block in _sent)
        {
            ReceiverFaults.AddIqImage(block.Re, block.Im, _settings.Impairments.TxImageDb);
        }

        for (int antenna = 0; antenna < _amplifiers.Length; antenna++)
        {
            _amplifiers[antenna].Amplify(_sent[antenna]);
        }

        Array.ForEach(_received, Clear);
        _signal.AddTo(_sent, _received);
        if (_interferer is var (source, sent, paths))
        {
            Clear(sent[0]);
            source.Add(sent[0].Re, sent[0].Im, _signalPower * Math.Pow(10, _settings.InterferenceDb!.Value / 10));
            paths.AddTo(sent, _received);
        }
    }

    /// <summary>Takes those through the receiver to the output. With a clock offset, no block or two may come out.</summary>
    private int Sample(Span<float> output)
    {
        if (_chains[0].Clock is null)
        {
            return Receive(output);
        }

        for (int antenna = 0; antenna < _chains.Length; antenna++)
        {
            _chains[antenna].Clock!.Append(_received[antenna].Re, _received[antenna].Im);
        }

        // The clocks are alike, so they have a block ready together.
        int written = 0;
        while (TryTake(0) && (_chains.Length == 1 || TryTake(1)))
        {
            written += Receive(output[written..]);
        }

        return written;

        bool TryTake(int antenna) => _chains[antenna].Clock!.TryTake(_received[antenna].Re, _received[antenna].Im);
    }

    private int Receive(Span<float> output)
    {
        double snrDb = (_settings.SnrTrace?.SnrDbAt(Position / _sampleRateHz) ?? _settings.SnrDb) + SnrOffsetDb;
        Position += Block;
        double noisePower = _signalPower * Math.Pow(10, -snrDb / 10);
        for (int antenna = 0; antenna < _chains.Length; antenna++)
        {
            _chains[antenna].Receive(_received[antenna], noisePower, output[(2 * antenna)..], stride: 2 * _chains.Length);
        }

        return 2 * Block * _chains.Length;
    }
}
