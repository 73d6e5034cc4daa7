using System.Numerics;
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
}

/// <summary>
/// Turns sent samples into received ones. In order: the sender's IQ imbalance, multipath fading, the sample clock offset, the
/// carrier offset, white Gaussian noise, and the receiver's faults.
/// </summary>
/// <remarks>
/// Samples are floats, with I and Q in turn. They are worked on in blocks at fixed positions of the stream, so the output does not
/// depend on how the input is cut.
/// </remarks>
internal sealed class ChannelEmulator
{
    /// <summary>Samples per block. The fading and the SNR are constant within one.</summary>
    public const int Block = 128;

    private readonly ChannelSettings _settings;
    private readonly double _sampleRateHz;
    private readonly double _signalPower;
    private readonly Fading _fading;
    private readonly Func<int, Complex> _fadingGain;
    private readonly Multipath? _multipath;
    private readonly ClockOffset? _clock;
    private readonly Oscillator? _carrier;
    private readonly GaussianNoise _noise;
    private readonly ReceiverFaults _receiver;

    // The block in hand, as real and imaginary parts, and how many of its samples have come.
    private readonly float[] _re = new float[Block];
    private readonly float[] _im = new float[Block];
    private int _filled;
    private long _replayedFades;

    /// <param name="signalPower">The sent power that the SNR refers to.</param>
    /// <exception cref="ArgumentException">A setting is out of range.</exception>
    public ChannelEmulator(ChannelSettings settings, double sampleRateHz, double signalPower)
    {
        settings.Validate(sampleRateHz);
        _settings = settings;
        _sampleRateHz = sampleRateHz;
        _signalPower = signalPower;

        Impairments faults = settings.Impairments;
        _fading = new Fading(settings, Block / sampleRateHz, Stream(settings, RandomStream.Fading));
        bool transparent = settings is { Model: ChannelModel.Awgn, DopplerHz: 0, EchoDelayUs: null };
        _fadingGain = _fading.Gain;
        if (settings.Replay is { } replay)
        {
            _multipath = new Multipath(replay.InSamples(replay.LongestDelay, sampleRateHz));
            NewFade();
        }
        else if (!transparent)
        {
            _multipath = new Multipath(_fading.DelaysSeconds.Max() * sampleRateHz);
            _multipath.SetDelays(_fading.DelaysSeconds.Select(seconds => seconds * sampleRateHz));
            _multipath.SetGains(_fadingGain);
        }

        _clock = settings.ClockPpm == 0 ? null : new ClockOffset(settings.ClockPpm);
        if (settings.CfoHz != 0 || faults.CfoDriftHzPerS != 0 || faults.PhaseNoiseHz != 0)
        {
            Random phaseNoise = Stream(settings, RandomStream.PhaseNoise);
            _carrier = new Oscillator(sampleRateHz, settings.CfoHz, faults.CfoDriftHzPerS, faults.PhaseNoiseHz, phaseNoise);
        }

        _noise = new GaussianNoise(Stream(settings, RandomStream.Noise));
        _receiver = new ReceiverFaults(faults, sampleRateHz, Math.Sqrt(signalPower), Stream(settings, RandomStream.Tone));
    }

    /// <summary>Is added to the SNR of the settings, or of their trace. It may be changed while the emulator runs.</summary>
    public double SnrOffsetDb { get; set; }

    /// <summary>The samples since the start of the run, which place it in the SNR trace. Add any that pass the emulator by.</summary>
    public long Position { get; set; }

    /// <summary>How many zeros push out everything that was sent before them.</summary>
    public int Tail => (2 * Block) + (2 * DelayLine.SincHalfLength) + (_multipath?.Length ?? 0);

    /// <summary>The most floats that <see cref="Process"/> writes for so many: a clock offset adds some, and held blocks come out.</summary>
    public static int MaxOutput(int floats) => floats + (floats / 1000) + (6 * Block);

    public static Random Stream(ChannelSettings settings, RandomStream stream)
    {
        // Random's sequences for nearby seeds are alike, so the seed is hashed first.
        byte[] hash = SHA256.HashData([.. BitConverter.GetBytes(settings.Seed), (byte)stream]);
        return new Random(BitConverter.ToInt32(hash));
    }

    /// <summary>Block fading: gives every path a new gain, independent of its last; or plays a replay's next fade.</summary>
    public void NewFade()
    {
        if (_settings.Replay is { } replay)
        {
            Fade fade = replay.At(_replayedFades);
            _replayedFades++;
            _multipath!.SetDelays(fade.Delays.Select(delay => replay.InSamples(delay, _sampleRateHz)));
            _multipath.SetGains(path => fade.Gains[path]);
            return;
        }

        _fading.Redraw();
        _multipath?.SetGains(_fadingGain);
    }

    /// <summary>Returns the floats written. Up to a block is held back until more comes.</summary>
    public int Process(ReadOnlySpan<float> input, Span<float> output)
    {
        int written = 0;
        while (input.Length >= 2)
        {
            int count = Math.Min(Block - _filled, input.Length / 2);
            Span<float> re = _re.AsSpan(_filled, count);
            Span<float> im = _im.AsSpan(_filled, count);
            for (int n = 0; n < re.Length; n++)
            {
                re[n] = input[2 * n];
                im[n] = input[(2 * n) + 1];
            }

            input = input[(2 * count)..];
            _filled += count;
            if (_filled == Block)
            {
                written += Propagate(output[written..]);
                _filled = 0;
            }
        }

        return written;
    }

    /// <summary>Takes the block in hand from the sender to the output. With a clock offset, none or two may come out.</summary>
    private int Propagate(Span<float> output)
    {
        ReceiverFaults.AddIqImage(_re, _im, _settings.Impairments.TxImageDb);
        if (_settings.DopplerHz > 0)
        {
            _fading.Advance();
            _multipath?.SetGains(_fadingGain);
        }

        _multipath?.Apply(_re, _im);
        if (_clock is null)
        {
            return Receive(output);
        }

        int written = 0;
        _clock.Append(_re, _im);
        while (_clock.TryTake(_re, _im))
        {
            written += Receive(output[written..]);
        }

        return written;
    }

    /// <summary>Adds what happens at the receiver to the block in hand, and writes it out.</summary>
    private int Receive(Span<float> output)
    {
        double snrDb = (_settings.SnrTrace?.SnrDbAt(Position / _sampleRateHz) ?? _settings.SnrDb) + SnrOffsetDb;
        Position += Block;
        _carrier?.Mix(_re, _im);
        _noise.Add(_re, _im, _signalPower * Math.Pow(10, -snrDb / 10));
        _receiver.Apply(_re, _im);
        float[] first = _settings.Impairments.SwapIq ? _im : _re;
        float[] second = _settings.Impairments.SwapIq ? _re : _im;
        for (int n = 0; n < Block; n++)
        {
            output[2 * n] = first[n];
            output[(2 * n) + 1] = second[n];
        }

        return 2 * Block;
    }
}
