namespace RobustNtc.Radio.Devices;

/// <summary>There is no such radio to open: no library, no driver or nothing attached. One that is there and fails is another matter.</summary>
internal sealed class RadioAbsentException(string message) : IOException(message);
