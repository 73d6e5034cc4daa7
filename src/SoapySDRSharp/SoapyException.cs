namespace SoapySDRSharp;

/// <summary>What kind of thing went wrong.</summary>
internal enum SoapyFault
{
    /// <summary>libSoapySDR is not installed.</summary>
    NoLibrary,

    /// <summary>It is installed, but is not version 0.8.</summary>
    WrongAbi,

    /// <summary>A driver refused or failed.</summary>
    Device,
}

/// <summary>An error from SoapySDR or one of its drivers.</summary>
internal sealed class SoapyException(SoapyFault fault, string message) : IOException(message)
{
    public SoapyFault Fault => fault;
}
