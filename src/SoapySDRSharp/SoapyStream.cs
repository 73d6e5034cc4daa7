using System.Runtime.InteropServices;
using static SoapySDRSharp.Native;

namespace SoapySDRSharp;

/// <summary>SoapySDR's stream codes.</summary>
internal enum StreamCode
{
    Ok = 0,
    Timeout = -1,
    StreamError = -2,
    Corruption = -3,
    Overflow = -4,
    NotSupported = -5,
    TimeError = -6,
    Underflow = -7,
}

/// <summary>SoapySDR's stream flags.</summary>
[Flags]
internal enum Marks
{
    None = 0,
    EndBurst = 2,
    HasTime = 4,
}

/// <summary>The outcome of one call on a stream.</summary>
/// <param name="Samples">Often fewer than were asked for, and 0 on any code but Ok.</param>
/// <param name="TimeNs">Of the first sample, if the driver gave it.</param>
internal readonly record struct Transfer(int Samples, StreamCode Code, Marks Marks, long? TimeNs);

/// <summary>A stream of CF32 samples, I then Q. One thread at a time may use it.</summary>
/// <remarks>With two channels the caller's buffers hold a sample of each in turn, and counts are of one channel.</remarks>
internal sealed unsafe class SoapyStream(StreamHandle handle, int channels) : IDisposable
{
    // A driver takes a buffer for each channel. A whole sample is moved as one ulong.
    private ulong[] _planes = [];

    public int Channels => channels;

    /// <summary>By the radio's own clock.</summary>
    public long HardwareTimeNs => Check(SoapySDRDevice_getHardwareTime(handle.Device, ""), "read the radio's time");

    /// <summary>The transfer size that suits the driver, in samples.</summary>
    public int Mtu =>
        (int)Math.Clamp(Check(SoapySDRDevice_getStreamMTU(handle.Device, handle), "read the transfer size"), 1, 1 << 20);

    /// <param name="timeNs">When to start, by the radio's clock; null for now.</param>
    public void Activate(long? timeNs = null)
    {
        int flags = (int)(timeNs is null ? Marks.None : Marks.HasTime);
        int code = Check(SoapySDRDevice_activateStream(handle.Device, handle, flags, timeNs ?? 0, 0), "start the stream");
        if (code != 0)
        {
            throw new SoapyException(SoapyFault.Device, $"cannot start the stream: the driver says {(StreamCode)code}");
        }

        handle.Active = true;
    }

    public Transfer Read(Span<float> destination, TimeSpan timeout)
    {
        Span<ulong> both = MemoryMarshal.Cast<float, ulong>(destination);
        int count = both.Length / channels;
        Span<ulong> planes = channels == 1 ? both : Planes(count);
        Transfer read;
        fixed (ulong* first = planes)
        {
            // Drivers read the flags as well as write them, so they start afresh on every call.
            float** buffers = stackalloc float*[] { (float*)first, (float*)(first + count) };
            int flags = 0;
            int result = SoapySDRDevice_readStream(
                handle.Device,
                handle,
                buffers,
                (nuint)count,
                ref flags,
                out long time,
                Microseconds(timeout)
            );
            read = Outcome(Check(result, "read samples"), count, flags, time);
        }

        for (int n = 0; channels > 1 && n < read.Samples; n++)
        {
            both[2 * n] = planes[n];
            both[(2 * n) + 1] = planes[count + n];
        }

        return read;
    }

    /// <param name="timeNs">When the first sample is to leave, by the radio's clock; null to follow what was written before.</param>
    public Transfer Write(ReadOnlySpan<float> samples, Marks marks, TimeSpan timeout, long? timeNs = null)
    {
        ReadOnlySpan<ulong> both = MemoryMarshal.Cast<float, ulong>(samples);
        int count = both.Length / channels;
        Span<ulong> planes = channels == 1 ? [] : Planes(count);
        for (int n = 0; channels > 1 && n < count; n++)
        {
            planes[n] = both[2 * n];
            planes[count + n] = both[(2 * n) + 1];
        }

        fixed (ulong* first = channels == 1 ? both : planes)
        {
            float** buffers = stackalloc float*[] { (float*)first, (float*)(first + count) };
            int flags = (int)(timeNs is null ? marks : marks | Marks.HasTime);
            int result = SoapySDRDevice_writeStream(
                handle.Device,
                handle,
                buffers,
                (nuint)count,
                ref flags,
                timeNs ?? 0,
                Microseconds(timeout)
            );
            return Outcome(Check(result, "write samples"), count, 0, 0);
        }
    }

    /// <summary>The next event of a transmit stream: an underflow, or the end of a burst.</summary>
    public Transfer ReadStatus(TimeSpan timeout)
    {
        int flags = 0;
        int result = SoapySDRDevice_readStreamStatus(
            handle.Device,
            handle,
            out _,
            ref flags,
            out long time,
            Microseconds(timeout)
        );
        return Outcome(result, 0, flags, time);
    }

    public void Dispose() => handle.Dispose();

    private static CLong Microseconds(TimeSpan timeout) => new((int)timeout.TotalMicroseconds);

    /// <param name="result">What the call returned: a count of samples, or a negative code.</param>
    private static Transfer Outcome(int result, int asked, int flags, long time) =>
        new(
            Math.Clamp(result, 0, asked),
            (StreamCode)Math.Min(result, 0),
            (Marks)flags,
            ((Marks)flags).HasFlag(Marks.HasTime) ? time : null
        );

    private Span<ulong> Planes(int count)
    {
        Array.Resize(ref _planes, Math.Max(_planes.Length, channels * count));
        return _planes.AsSpan(0, channels * count);
    }
}
