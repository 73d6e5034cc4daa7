using RobustNtc.Link.Ends;
using RobustNtc.Link.Streams;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Recordings;

namespace RobustNtc.Radio;

/// <summary>Opens a radio or a recording by name, for a <see cref="Transmitter"/> or a <see cref="Receiver"/>.</summary>
public static class SampleStreams
{
    /// <summary>Sets a radio to transmit. Nothing is sent until a transmitter runs on it.</summary>
    /// <param name="radio">A shipped profile's name, a profile's path, or SoapySDR arguments such as driver=uhd.</param>
    /// <param name="frequencyHz">The carrier.</param>
    /// <param name="note">Takes what the user should know, such as a setting that did not take, from any thread.</param>
    /// <exception cref="IOException">The radio is absent, busy, or cannot be set.</exception>
    /// <exception cref="InvalidDataException">The profile is wrong, or the radio cannot transmit.</exception>
    public static SampleOutput ToRadio(string radio, double frequencyHz, Action<string>? note = null) =>
        Open(radio, frequencyHz, note, device => device.OpenOutput(owned: device));

    /// <summary>Sets a radio to receive.</summary>
    /// <inheritdoc cref="ToRadio" path="/param"/>
    /// <exception cref="IOException">The radio is absent, busy, or cannot be set.</exception>
    /// <exception cref="InvalidDataException">The profile is wrong, or the radio cannot receive.</exception>
    public static SampleInput FromRadio(string radio, double frequencyHz, Action<string>? note = null) =>
        Open(radio, frequencyHz, note, device => device.OpenInput(owned: device));

    /// <summary>Creates a recording, which takes its name once the transmitter has finished.</summary>
    /// <param name="path">X.sigmf-meta for SigMF; any other name for raw cf32_le.</param>
    /// <param name="sampleRateHz">From 1.54 MS/s up. It sets the width of the signal.</param>
    /// <exception cref="IOException">It cannot be written.</exception>
    public static SampleOutput ToRecording(string path, double sampleRateHz) =>
        RecordingFile.Create(OutputPath.Unguarded(path), sampleRateHz, fftSize: null, frequencyHz: null);

    /// <summary>Opens a SigMF recording or archive, or a baseband WAV file. Unless it states its FFT size, this reads up to its first burst.</summary>
    /// <exception cref="InvalidDataException">It is missing or damaged, or its sample rate is not supported.</exception>
    public static SampleInput FromRecording(string path)
    {
        Recording recording = RecordingFile.Describe(path, format: null, sampleRateHz: null);
        return new RecordingInput(recording, fftSize: null, offsetHz: 0, CancellationToken.None).Input;
    }

    private static T Open<T>(string radio, double frequencyHz, Action<string>? note, Func<SoapyRadio, T> openSide)
    {
        var device = new SoapyRadio(ProfileFile.Resolve(radio), frequencyHz, note ?? (_ => { }));
        try
        {
            return openSide(device);
        }
        catch
        {
            device.Dispose();
            throw;
        }
    }
}
