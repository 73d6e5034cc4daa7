using System.Runtime.InteropServices;
using static SoapySDRSharp.Native;

namespace SoapySDRSharp;

/// <summary>SOAPY_SDR_TX and SOAPY_SDR_RX.</summary>
internal enum Direction
{
    Tx = 0,
    Rx = 1,
}

/// <summary>SoapySDRRange.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct ValueRange(double Minimum, double Maximum, double Step);

/// <summary>
/// An open radio. A setter returns the value that it reads back, because a driver may round or ignore a setting and still report
/// success. Ranges are those of channel 0.
/// </summary>
/// <remarks>Every member throws <see cref="SoapyException"/> when the driver throws.</remarks>
internal sealed unsafe class SoapyDevice : IDisposable
{
    private readonly DeviceHandle _handle;

    /// <param name="arguments">
    /// Such as "driver=uhd,serial=31A2". Equal arguments give the same device, with shared settings.
    /// </param>
    public SoapyDevice(string arguments)
    {
        _ = Soapy.Version;
        _handle = Check(SoapySDRDevice_makeStrArgs(arguments), "open the radio");
    }

    /// <summary>The driver's name for itself. SoapyRemote gives that of the far driver.</summary>
    public string DriverKey => TextAndFree(Check(SoapySDRDevice_getDriverKey(_handle), "read the driver's name"));

    public string Hardware => TextAndFree(Check(SoapySDRDevice_getHardwareKey(_handle), "read the radio's name"));

    /// <summary>What the driver tells of this unit, such as its serial number and firmware. Empty if it tells nothing, or fails to.</summary>
    public unsafe Dictionary<string, string> HardwareInfo()
    {
        Kwargs info = SoapySDRDevice_getHardwareInfo(_handle);
        Dictionary<string, string> facts = [];
        for (nuint i = 0; i < info.Size; i++)
        {
            facts[Marshal.PtrToStringUTF8(info.Keys[i]) ?? ""] = Marshal.PtrToStringUTF8(info.Values[i]) ?? "";
        }

        SoapySDRKwargs_clear(&info);
        return facts;
    }

    public int Channels(Direction direction) =>
        (int)Check(SoapySDRDevice_getNumChannels(_handle, direction), "count the channels");

    public ValueRange GainRange(Direction direction) =>
        Check(SoapySDRDevice_getGainRange(_handle, direction, 0), "read the gain range");

    public string SetClockSource(string source)
    {
        Check(SoapySDRDevice_setClockSource(_handle, source), "set the clock source");
        return TextAndFree(Check(SoapySDRDevice_getClockSource(_handle), "read the clock source"));
    }

    /// <summary>The rates that the driver lists, in Hz. A single rate is a range whose two ends are equal.</summary>
    public ValueRange[] SampleRateRanges(Direction direction) =>
        RangesAndFree(SoapySDRDevice_getSampleRateRange(_handle, direction, 0, out nuint count), count, "list the sample rates");

    /// <summary>The same for the widths of the analogue filter. Empty if the driver lists none.</summary>
    public ValueRange[] BandwidthRanges(Direction direction) =>
        RangesAndFree(SoapySDRDevice_getBandwidthRange(_handle, direction, 0, out nuint count), count, "list the bandwidths");

    public double SetSampleRate(Direction direction, int channel, double hertz)
    {
        Check(SoapySDRDevice_setSampleRate(_handle, direction, (nuint)channel, hertz), "set the sample rate");
        return Check(SoapySDRDevice_getSampleRate(_handle, direction, (nuint)channel), "read the sample rate");
    }

    public double SetBandwidth(Direction direction, int channel, double hertz)
    {
        Check(SoapySDRDevice_setBandwidth(_handle, direction, (nuint)channel, hertz), "set the bandwidth");
        return Check(SoapySDRDevice_getBandwidth(_handle, direction, (nuint)channel), "read the bandwidth");
    }

    public double SetFrequency(Direction direction, int channel, double hertz, string arguments = "")
    {
        WithArguments(arguments, given =>
            Check(SoapySDRDevice_setFrequency(_handle, direction, (nuint)channel, hertz, (Kwargs*)given), "set the frequency")
        );
        return Check(SoapySDRDevice_getFrequency(_handle, direction, (nuint)channel), "read the frequency");
    }

    /// <summary>Also turns automatic gain control off, on a radio that has any.</summary>
    public double SetGain(Direction direction, int channel, double decibels)
    {
        if (direction == Direction.Rx)
        {
            // Not checked: a radio without automatic gain control may refuse.
            _ = SoapySDRDevice_setGainMode(_handle, direction, (nuint)channel, automatic: 0);
        }

        Check(SoapySDRDevice_setGain(_handle, direction, (nuint)channel, decibels), "set the gain");
        return Check(SoapySDRDevice_getGain(_handle, direction, (nuint)channel), "read the gain");
    }

    /// <summary>Sets one amplifier, such as LNA, and reads nothing back.</summary>
    public void SetGainElement(Direction direction, int channel, string name, double decibels) =>
        Check(SoapySDRDevice_setGainElement(_handle, direction, (nuint)channel, name, decibels), $"set the {name} gain");

    public string SetAntenna(Direction direction, int channel, string name)
    {
        Check(SoapySDRDevice_setAntenna(_handle, direction, (nuint)channel, name), "set the antenna");
        return TextAndFree(Check(SoapySDRDevice_getAntenna(_handle, direction, (nuint)channel), "read the antenna"));
    }

    /// <summary>A stream of complex floats on channel 0, or on 0 and 1. The device stays open until the stream is disposed of too.</summary>
    public SoapyStream OpenStream(Direction direction, int channels, string arguments = "")
    {
        return new SoapyStream(new StreamHandle(_handle, WithArguments(arguments, SetUp)), channels);

        nint SetUp(nint given)
        {
            nuint* list = stackalloc nuint[] { 0, 1 };
            return Check(
                SoapySDRDevice_setupStream(_handle, direction, "CF32", list, (nuint)channels, (Kwargs*)given),
                "open a stream"
            );
        }
    }

    public void Dispose() => _handle.Dispose();

    private static ValueRange[] RangesAndFree(ValueRange* list, nuint count, string action)
    {
        Check((nint)list, action);
        ValueRange[] ranges = new ReadOnlySpan<ValueRange>(list, (int)count).ToArray();
        SoapySDR_free((nint)list);
        return ranges;
    }
}
