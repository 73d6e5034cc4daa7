using System.Buffers;
using System.IO.Pipelines;
using System.Runtime.InteropServices;
using RobustNtc.Phy;

namespace RobustNtc.Link.Streams;

/// <summary>Writes bursts to a user's pipe as cf32_le, with zeros between them as in a recording.</summary>
internal sealed class PipeWriterSink(PipeWriter writer, AirInterface air) : ISampleSink
{
    private static readonly Iq[] Zeros = new Iq[8192];

    private long _position;

    public bool IsLive => false;

    public void Write(ReadOnlySpan<Iq> samples)
    {
        writer.Write(MemoryMarshal.AsBytes(samples));
        _position += samples.Length;
        if (writer.FlushAsync().AsTask().GetAwaiter().GetResult().IsCompleted)
        {
            throw new IOException("the reader closed the pipe");
        }
    }

    public void EndBurst(string label) => PadTo(_position + air.StreamGapSamples);

    public void IdleUntil(TimeSpan time) => PadTo((long)(time.TotalSeconds * air.SampleRateHz));

    public void Complete() => writer.Complete();

    private void PadTo(long position)
    {
        while (_position < position)
        {
            Write(Zeros.AsSpan(0, (int)Math.Min(Zeros.Length, position - _position)));
        }
    }
}
