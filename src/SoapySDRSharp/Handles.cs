using Microsoft.Win32.SafeHandles;

namespace SoapySDRSharp;

/// <summary>A SoapySDRDevice pointer. SoapySDR counts references, so each make is released by exactly one unmake.</summary>
internal sealed class DeviceHandle() : SafeHandleZeroOrMinusOneIsInvalid(ownsHandle: true)
{
    protected override bool ReleaseHandle() => Native.SoapySDRDevice_unmake(handle) == 0;
}

/// <summary>A stream, which keeps its device alive until it is closed.</summary>
internal sealed class StreamHandle : SafeHandleZeroOrMinusOneIsInvalid
{
    private readonly DeviceHandle _device;

    public StreamHandle(DeviceHandle device, nint stream)
        : base(ownsHandle: true)
    {
        bool added = false;
        _device = device;
        device.DangerousAddRef(ref added);
        SetHandle(stream);
    }

    public nint Device => _device.DangerousGetHandle();

    public bool Active { get; set; }

    protected override bool ReleaseHandle()
    {
        bool stopped = !Active || Native.SoapySDRDevice_deactivateStream(Device, handle, 0, 0) == 0;
        bool closed = Native.SoapySDRDevice_closeStream(Device, handle) == 0;
        _device.DangerousRelease();
        return stopped && closed;
    }
}
