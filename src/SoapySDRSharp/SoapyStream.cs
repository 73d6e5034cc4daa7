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
internal sealed unsafe class SoapyStream(StreamHandle handle) : IDisposable
{
    /// <summary>The transfer size that suits the driver, in samples.</summary>
    public int Mtu =>
        (int)Math.Clamp(Check(SoapySDRDevice_getStreamMTU(handle.Device, handle), "read the transfer size"), 1, 1 << 20);

    public void Activate()
    {
        int code = Check(SoapySDRDevice_activateStream(handle.Device, handle, 0, 0, 0), "start the stream");
        if (code != 0)
        {
            throw new SoapyException(SoapyFault.Device, $"cannot start the stream: the driver says {(StreamCode)code}");
        }

        handle.Active = true;
    }

    public Transfer Read(Span<float> destination, TimeSpan timeout)
    {
        fixed (float* first = destination)
        {
            // Drivers read the flags as well as write them, so they start afresh on every call.
            float* buffer = first;
            int flags = 0;
            int result = SoapySDRDevice_readStream(
                handle.Device,
                handle,
                &buffer,
                (nuint)destination.Length / 2,
                ref flags,
                out long time,
                Microseconds(timeout)
            );
            return Outcome(Check(result, "read samples"), destination.Length / 2, flags, time);
        }
    }

    public Transfer Write(ReadOnlySpan<float> samples, Marks marks, TimeSpan timeout)
    {
        fixed (float* first = samples)
        {
            float* buffer = first;
            int flags = (int)marks;
            int result = SoapySDRDevice_writeStream(
                handle.Device,
                handle,
                &buffer,
                (nuint)samples.Length / 2,
                ref flags,
                0,
                Microseconds(timeout)
            );
            return Outcome(Check(result, "write samples"), samples.Length / 2, 0, 0);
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
}
