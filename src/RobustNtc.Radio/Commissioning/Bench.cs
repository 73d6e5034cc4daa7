using RobustNtc.Radio.Devices;

namespace RobustNtc.Radio.Commissioning;

/// <summary>The radios of a check, open and running, with a meter between them.</summary>
internal sealed class Bench : IDisposable
{
    private readonly SoapyRadio? _second;

    /// <param name="rx">Null if the sender receives too.</param>
    /// <exception cref="IOException">A radio cannot be opened or started.</exception>
    public Bench(RadioProfile tx, RadioProfile? rx, double frequencyHz, Action<string> note, CancellationToken stop)
    {
        Sender = new SoapyRadio(tx, frequencyHz, note);
        try
        {
            _second = rx is null ? null : new SoapyRadio(rx, frequencyHz, note);
            Meter = new LinkMeter(Sender, Receiver, stop);
        }
        catch
        {
            _second?.Dispose();
            Sender.Dispose();
            throw;
        }
    }

    public SoapyRadio Sender { get; }

    public SoapyRadio Receiver => _second ?? Sender;

    public LinkMeter Meter { get; }

    public void Dispose()
    {
        Meter.Dispose();
        _second?.Dispose();
        Sender.Dispose();
    }
}
