using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio.Recordings;

namespace RobustNtc.Radio.Emulation;

/// <summary>Passes a recording through the emulator.</summary>
internal static class RecordingChannel
{
    private const int ReadSamples = 32_768;

    // Power is measured over blocks of so many samples: far shorter than a burst, and long enough to average its peaks.
    private const int PowerBlock = 256;

    // A block above this holds damaged values, not signal.
    private const double MaxPower = 1e18;

    /// <summary>The mean power of the bursts on all channels together, without the silence or noise between them. Null if all is silent.</summary>
    /// <remarks>
    /// ΣP²/ΣP over the blocks is a mean that the loud ones dominate, however few they are. Blocks within 10 dB of it count as bursts.
    /// </remarks>
    public static double? MeasurePower(Recording recording, CancellationToken stop)
    {
        List<PowerBin> bins = PowerHistogram(recording, stop);
        double weightedMean = bins.Sum(bin => bin.Sum * bin.Mean) / bins.Sum(bin => bin.Sum);
        List<PowerBin> loud = bins.FindAll(bin => bin.Mean > weightedMean / 10);
        return loud.Count == 0 ? null : recording.Channels * loud.Sum(bin => bin.Sum) / loud.Sum(bin => bin.Blocks);
    }

    /// <summary>Writes the channel's output to the sink, and returns the samples read. A stop keeps what was read so far.</summary>
    /// <param name="bursts">Where the recording says that its bursts start. Block fades change there.</param>
    public static long Run(
        RecordingSource source,
        IReadOnlyList<Annotation> bursts,
        ChannelEmulator channel,
        ChannelSettings settings,
        RecordingSink sink,
        CancellationToken stop
    )
    {
        var fadeStarts = new Queue<long>(FadeStarts(bursts, settings));
        int inputs = settings.TxAntennas,
            longest = Math.Max(ReadSamples, channel.Tail);
        var input = new Iq[inputs * longest];
        var output = new float[settings.RxAntennas * ChannelEmulator.MaxOutput(2 * longest)];
        long position = 0;
        try
        {
            var mark = StreamMark.None;
            while (mark != StreamMark.End && !stop.IsCancellationRequested)
            {
                while (fadeStarts.TryPeek(out long start) && start <= position)
                {
                    fadeStarts.Dequeue();
                    channel.NewFade();
                }

                // No read goes past the start of the next fade.
                long untilFade = fadeStarts.TryPeek(out long next) ? next - position : long.MaxValue;
                (int count, mark) = source.Read(input.AsSpan(0, inputs * (int)Math.Min(ReadSamples, untilFade)), stop);
                Pass(count);
                position += count / inputs;
            }
        }
        catch (OperationCanceledException)
        {
            // What was read so far is kept.
        }

        // Zeros push out what the emulator still holds.
        Array.Clear(input);
        Pass(position > 0 ? inputs * channel.Tail : 0);
        sink.Complete();
        return position;

        void Pass(int count)
        {
            int floats = channel.Process(MemoryMarshal.Cast<Iq, float>(input.AsSpan(0, count)), output);
            sink.Write(MemoryMarshal.Cast<float, Iq>(output.AsSpan(0, floats)));
        }
    }

    /// <summary>With Doppler there are none, as the channel then moves by itself.</summary>
    private static IEnumerable<long> FadeStarts(IReadOnlyList<Annotation> bursts, ChannelSettings settings) =>
        bursts.Where((_, i) => settings.DopplerHz == 0 && i > 0 && i % settings.FadeEvery == 0).Select(burst => burst.Start);

    /// <summary>The blocks' powers in bins of a quarter octave (0.75 dB), so that any length of file takes one pass and no memory.</summary>
    private static List<PowerBin> PowerHistogram(Recording recording, CancellationToken stop)
    {
        var bins = new SortedDictionary<int, PowerBin>();
        using var source = new RecordingSource(recording);
        var samples = new Iq[ReadSamples];
        var mark = StreamMark.None;
        while (mark != StreamMark.End)
        {
            stop.ThrowIfCancellationRequested();
            (int count, mark) = source.Read(samples, stop);
            for (int i = 0; i + PowerBlock <= count; i += PowerBlock)
            {
                ReadOnlySpan<float> block = MemoryMarshal.Cast<Iq, float>(samples.AsSpan(i, PowerBlock));
                double power = TensorPrimitives.SumOfSquares(block) / PowerBlock;
                if (power is > 0 and < MaxPower)
                {
                    int index = (int)(4 * Math.Log2(power));
                    PowerBin bin = bins.GetValueOrDefault(index);
                    bins[index] = new PowerBin(bin.Sum + power, bin.Blocks + 1);
                }
            }
        }

        return [.. bins.Values];
    }

    private readonly record struct PowerBin(double Sum, long Blocks)
    {
        public double Mean => Sum / Blocks;
    }
}
