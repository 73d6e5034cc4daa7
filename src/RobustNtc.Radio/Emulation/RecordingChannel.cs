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
    private const int ReadSamples = 32_768,
        PowerBlock = 256;

    /// <summary>
    /// The mean power of the bursts: that of the blocks within 10 dB of the power-weighted mean. Null if all is silent.
    /// </summary>
    public static double? MeasurePower(Recording recording, CancellationToken stop)
    {
        // Sums by power in quarter octaves, so that any length of file takes one pass and no memory.
        var bins = new SortedDictionary<int, (double Sum, long Count)>();
        using var source = new RecordingSource(recording);
        var samples = new Iq[ReadSamples];
        for (var (count, mark) = (0, StreamMark.None); mark != StreamMark.End; (count, mark) = source.Read(samples, stop))
        {
            stop.ThrowIfCancellationRequested();
            for (int i = 0; i + PowerBlock <= count; i += PowerBlock)
            {
                double power =
                    TensorPrimitives.SumOfSquares<float>(MemoryMarshal.Cast<Iq, float>(samples.AsSpan(i, PowerBlock)))
                    / PowerBlock;
                if (power is > 0 and < 1e18 && (int)(4 * Math.Log2(power)) is var bin)
                {
                    bins[bin] = (bins.GetValueOrDefault(bin).Sum + power, bins.GetValueOrDefault(bin).Count + 1);
                }
            }
        }

        double typical = bins.Values.Sum(b => b.Sum * b.Sum / b.Count) / bins.Values.Sum(b => b.Sum);
        var loud = bins.Values.Where(b => b.Sum / b.Count > typical / 10).ToList();
        return loud.Count == 0 ? null : loud.Sum(b => b.Sum) / loud.Sum(b => b.Count);
    }

    /// <summary>Returns the samples read. Block fades change where the recording's annotations start a picture.</summary>
    public static long Run(
        RecordingSource source,
        IReadOnlyList<Annotation> bursts,
        ChannelEmulator channel,
        ChannelSettings settings,
        RecordingSink sink,
        CancellationToken stop
    )
    {
        var fades = new Queue<long>(
            bursts.Where((_, i) => settings.DopplerHz == 0 && i > 0 && i % settings.FadeEvery == 0).Select(burst => burst.Start)
        );
        var input = new Iq[Math.Max(ReadSamples, channel.Tail)];
        var output = new float[ChannelEmulator.MaxOutput(2 * input.Length)];
        long position = 0;
        try
        {
            for (var mark = StreamMark.None; mark != StreamMark.End && !stop.IsCancellationRequested;)
            {
                for (; fades.TryPeek(out long start) && start <= position; fades.Dequeue())
                {
                    channel.NewFade();
                }

                (int count, mark) = source.Read(
                    input.AsSpan(0, (int)Math.Min(ReadSamples, fades.TryPeek(out long next) ? next - position : ReadSamples)),
                    stop
                );
                Pass(count);
                position += count;
            }
        }
        catch (OperationCanceledException)
        {
            // What was read so far is kept.
        }

        Array.Clear(input);
        Pass(position > 0 ? channel.Tail : 0);
        sink.Complete();
        return position;

        void Pass(int count) =>
            sink.Write(
                MemoryMarshal.Cast<float, Iq>(
                    output.AsSpan(0, channel.Process(MemoryMarshal.Cast<Iq, float>(input.AsSpan(0, count)), output))
                )
            );
    }
}
