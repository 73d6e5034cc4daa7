using System.Runtime.InteropServices;

namespace SoapySDRSharp;

/// <summary>SoapySDRKwargs: key=value arguments, as two arrays of C strings.</summary>
[StructLayout(LayoutKind.Sequential)]
internal unsafe struct Kwargs
{
    public nuint Size;
    public nint* Keys;
    public nint* Values;
}

/// <summary>
/// The part of the 0.8 C API that is used. Strings come back as pointers, since some are to be freed and some are not.
/// </summary>
internal static unsafe partial class Native
{
    public const string Library = "SoapySDR";
    private const StringMarshalling Utf8 = StringMarshalling.Utf8;

    [LibraryImport(Library)]
    public static partial nint SoapySDR_getLibVersion();

    [LibraryImport(Library)]
    public static partial nint* SoapySDR_listModules(out nuint length);

    [LibraryImport(Library)]
    public static partial void SoapySDR_registerLogHandler(delegate* unmanaged<int, nint, void> handler);

    [LibraryImport(Library)]
    public static partial void SoapySDR_free(nint pointer);

    [LibraryImport(Library)]
    public static partial void SoapySDRStrings_clear(ref nint* strings, nuint length);

    [LibraryImport(Library, StringMarshalling = Utf8)]
    public static partial Kwargs SoapySDRKwargs_fromString(string markup);

    [LibraryImport(Library)]
    public static partial void SoapySDRKwargs_clear(Kwargs* arguments);

    [LibraryImport(Library)]
    public static partial void SoapySDRKwargsList_clear(Kwargs* list, nuint length);

    [LibraryImport(Library)]
    public static partial int SoapySDRDevice_lastStatus();

    [LibraryImport(Library)]
    public static partial nint SoapySDRDevice_lastError();

    [LibraryImport(Library, StringMarshalling = Utf8)]
    public static partial Kwargs* SoapySDRDevice_enumerateStrArgs(string arguments, out nuint length);

    [LibraryImport(Library, StringMarshalling = Utf8)]
    public static partial DeviceHandle SoapySDRDevice_makeStrArgs(string arguments);

    [LibraryImport(Library)]
    public static partial int SoapySDRDevice_unmake(nint device);

    [LibraryImport(Library)]
    public static partial nint SoapySDRDevice_getDriverKey(DeviceHandle device);

    [LibraryImport(Library)]
    public static partial nint SoapySDRDevice_getHardwareKey(DeviceHandle device);

    [LibraryImport(Library, StringMarshalling = StringMarshalling.Utf8)]
    public static partial long SoapySDRDevice_getHardwareTime(nint device, string what);

    [LibraryImport(Library)]
    public static partial Kwargs SoapySDRDevice_getHardwareInfo(DeviceHandle device);

    [LibraryImport(Library)]
    public static partial nuint SoapySDRDevice_getNumChannels(DeviceHandle device, Direction direction);

    [LibraryImport(Library, StringMarshalling = Utf8)]
    public static partial int SoapySDRDevice_setClockSource(DeviceHandle device, string source);

    [LibraryImport(Library)]
    public static partial nint SoapySDRDevice_getClockSource(DeviceHandle device);

    [LibraryImport(Library)]
    public static partial int SoapySDRDevice_setSampleRate(DeviceHandle device, Direction direction, nuint channel, double rate);

    [LibraryImport(Library)]
    public static partial ValueRange* SoapySDRDevice_getSampleRateRange(
        DeviceHandle device,
        Direction direction,
        nuint channel,
        out nuint length
    );

    [LibraryImport(Library)]
    public static partial double SoapySDRDevice_getSampleRate(DeviceHandle device, Direction direction, nuint channel);

    [LibraryImport(Library)]
    public static partial int SoapySDRDevice_setBandwidth(
        DeviceHandle device,
        Direction direction,
        nuint channel,
        double bandwidth
    );

    [LibraryImport(Library)]
    public static partial ValueRange* SoapySDRDevice_getBandwidthRange(
        DeviceHandle device,
        Direction direction,
        nuint channel,
        out nuint length
    );

    [LibraryImport(Library)]
    public static partial double SoapySDRDevice_getBandwidth(DeviceHandle device, Direction direction, nuint channel);

    [LibraryImport(Library)]
    public static partial int SoapySDRDevice_setFrequency(
        DeviceHandle device,
        Direction direction,
        nuint channel,
        double frequency,
        Kwargs* arguments
    );

    [LibraryImport(Library)]
    public static partial double SoapySDRDevice_getFrequency(DeviceHandle device, Direction direction, nuint channel);

    [LibraryImport(Library)]
    public static partial int SoapySDRDevice_setGainMode(DeviceHandle device, Direction direction, nuint channel, byte automatic);

    [LibraryImport(Library)]
    public static partial int SoapySDRDevice_setGain(DeviceHandle device, Direction direction, nuint channel, double gain);

    [LibraryImport(Library, StringMarshalling = Utf8)]
    public static partial int SoapySDRDevice_setGainElement(
        DeviceHandle device,
        Direction direction,
        nuint channel,
        string name,
        double gain
    );

    [LibraryImport(Library)]
    public static partial double SoapySDRDevice_getGain(DeviceHandle device, Direction direction, nuint channel);

    [LibraryImport(Library)]
    public static partial ValueRange SoapySDRDevice_getGainRange(DeviceHandle device, Direction direction, nuint channel);

    [LibraryImport(Library, StringMarshalling = Utf8)]
    public static partial int SoapySDRDevice_setAntenna(DeviceHandle device, Direction direction, nuint channel, string name);

    [LibraryImport(Library)]
    public static partial nint SoapySDRDevice_getAntenna(DeviceHandle device, Direction direction, nuint channel);

    [LibraryImport(Library, StringMarshalling = Utf8)]
    public static partial nint SoapySDRDevice_setupStream(
        DeviceHandle device,
        Direction direction,
        string format,
        nuint* channels,
        nuint count,
        Kwargs* arguments
    );

    [LibraryImport(Library)]
    public static partial int SoapySDRDevice_closeStream(nint device, nint stream);

    [LibraryImport(Library)]
    public static partial nuint SoapySDRDevice_getStreamMTU(nint device, StreamHandle stream);

    [LibraryImport(Library)]
    public static partial int SoapySDRDevice_activateStream(
        nint device,
        StreamHandle stream,
        int flags,
        long timeNs,
        nuint count
    );

    [LibraryImport(Library)]
    public static partial int SoapySDRDevice_deactivateStream(nint device, nint stream, int flags, long timeNs);

    [LibraryImport(Library)]
    public static partial int SoapySDRDevice_readStream(
        nint device,
        StreamHandle stream,
        float** buffers,
        nuint count,
        ref int flags,
        out long timeNs,
        CLong timeoutUs
    );

    [LibraryImport(Library)]
    public static partial int SoapySDRDevice_writeStream(
        nint device,
        StreamHandle stream,
        float** buffers,
        nuint count,
        ref int flags,
        long timeNs,
        CLong timeoutUs
    );

    [LibraryImport(Library)]
    public static partial int SoapySDRDevice_readStreamStatus(
        nint device,
        StreamHandle stream,
        out nuint channelMask,
        ref int flags,
        out long timeNs,
        CLong timeoutUs
    );

    /// <summary>Copies a string that the library still owns.</summary>
    public static string Text(nint pointer) => Marshal.PtrToStringUTF8(pointer) ?? "";

    /// <summary>Copies a string that the caller owns, and frees it.</summary>
    public static string TextAndFree(nint pointer)
    {
        string text = Text(pointer);
        SoapySDR_free(pointer);
        return text;
    }

    /// <summary>
    /// Passes a call's result on, or throws if the driver threw inside that call. SoapySDR keeps the status for each thread, and
    /// the next call clears it.
    /// </summary>
    /// <param name="action">What was tried, to follow "cannot" in the message.</param>
    public static T Check<T>(T result, string action) =>
        SoapySDRDevice_lastStatus() == 0
            ? result
            : throw new SoapyException(SoapyFault.Device, $"cannot {action}: {Text(SoapySDRDevice_lastError())}");

    /// <summary>Calls with key=value arguments, which live as long as the call.</summary>
    public static T WithArguments<T>(string markup, Func<nint, T> call)
    {
        Kwargs arguments = SoapySDRKwargs_fromString(markup);
        try
        {
            return call((nint)(&arguments));
        }
        finally
        {
            SoapySDRKwargs_clear(&arguments);
        }
    }
}
