using System.Security.Cryptography;

namespace RobustNtc.Loopback;

/// <summary>Samples to samples through fading, clock and carrier offsets, noise and radio faults. I and Q alternate.</summary>
/// <remarks>It works in blocks at fixed positions, so its output does not depend on how the input is cut.</remarks>
internal sealed class ChannelEmulator
{
    /// <summary>Samples per block. A Doppler fade moves once per block.</summary>
    public const int Block = 128;

    private readonly ChannelSettings _settings;
    private readonly Fading _fading;
    private readonly Multipath? _multipath;
    private readonly ClockOffset? _clock;
    private readonly Oscillator? _carrier;
    private readonly GaussianNoise _noise;
    private readonly ReceiverFaults _receiver;
    private readonly double _signalPower;
    private readonly float[] _re = new float[Block],
        _im = new float[Block];
    private int _held;

    /// <param name="signalPower">The sent power that the SNR refers to.</param>
    public ChannelEmulator(ChannelSettings settings, double sampleRateHz, double signalPower)
    {
        settings.Validate(sampleRateHz);
        (_settings, _signalPower, SnrDb) = (settings, signalPower, settings.SnrDb);

        // Each part has its own stream, so the fades of a seed stay the same whatever else is turned on.
        Impairments faults = settings.Impairments;
        _fading = new Fading(settings, Block / sampleRateHz, Stream(settings, 0));
        _multipath = settings is { Model: ChannelModel.Awgn, DopplerHz: 0 } ? null : new Multipath(_fading, sampleRateHz);
        _clock = settings.ClockPpm == 0 ? null : new ClockOffset(settings.ClockPpm);
        _carrier =
            (settings.CfoHz, faults.CfoDriftHzPerS, faults.PhaseNoiseHz) == (0, 0, 0)
                ? null
                : new Oscillator(sampleRateHz, settings.CfoHz, faults.CfoDriftHzPerS, faults.PhaseNoiseHz, Stream(settings, 2));
        _noise = new GaussianNoise(Stream(settings, 1));
        _receiver = new ReceiverFaults(faults, sampleRateHz, Math.Sqrt(signalPower), Stream(settings, 3));
    }

    /// <summary>May be changed while the emulator runs.</summary>
    public double SnrDb { get; set; }

    /// <summary>Zeros that push out everything sent before them.</summary>
    public int Tail => (2 * Block) + (2 * DelayLine.Reach) + (_multipath?.Length ?? 0);

    /// <summary>The most floats that <see cref="Process"/> writes for so many.</summary>
    public static int MaxOutput(int floats) => floats + (floats / 1000) + (6 * Block);

    /// <summary>One of a seed's independent random streams: 0 for fades and 1 for noise.</summary>
    public static Random Stream(ChannelSettings settings, int index)
    {
        // Random's sequences for nearby seeds are alike, so the seed is hashed first.
        byte[] hash = SHA256.HashData([.. BitConverter.GetBytes(settings.Seed), (byte)index]);
        return new Random(BitConverter.ToInt32(hash));
    }

    public void NewFade()
    {
        _fading.Redraw();
        _multipath?.Refresh();
    }

    /// <summary>Returns the floats written. Up to a block is held back until more comes.</summary>
    public int Process(ReadOnlySpan<float> input, Span<float> output)
    {
        int written = 0;
        while (input.Length >= 2)
        {
            int count = Math.Min(Block - _held, input.Length / 2);
            Span<float> re = _re.AsSpan(_held, count),
                im = _im.AsSpan(_held, count);
            for (int n = 0; n < re.Length; n++)
            {
                (re[n], im[n]) = (input[2 * n], input[(2 * n) + 1]);
            }

            input = input[(2 * count)..];
            _held = (_held + count) % Block;
            written += _held == 0 ? Propagate(output[written..]) : 0;
        }

        return written;
    }

    private int Propagate(Span<float> output)
    {
        ReceiverFaults.AddImage(_re, _im, _settings.Impairments.TxImageDb);
        if (_settings.DopplerHz > 0)
        {
            _fading.Advance();
            _multipath?.Refresh();
        }

        _multipath?.Apply(_re, _im);
        if (_clock is null)
        {
            return Receive(output);
        }

        int written = 0;
        for (_clock.Append(_re, _im); _clock.TryTake(_re, _im);)
        {
            written += Receive(output[written..]);
        }

        return written;
    }

    private int Receive(Span<float> output)
    {
        _carrier?.Mix(_re, _im);
        _noise.Add(_re, _im, _signalPower * Math.Pow(10, -SnrDb / 10));
        _receiver.Apply(_re, _im);
        var (first, second) = _settings.Impairments.SwapIq ? (_im, _re) : (_re, _im);
        for (int n = 0; n < Block; n++)
        {
            (output[2 * n], output[(2 * n) + 1]) = (first[n], second[n]);
        }

        return 2 * Block;
    }
}
