using SoapySDRSharp;

namespace RobustNtc.Radio.Devices;

/// <summary>A HackRF's gain, shared among its stages in the steps that they have.</summary>
/// <remarks>
/// The driver's own sharing ignores the steps, counts the RF amplifier as 14 dB, turns that fragile part on from the middle of the
/// range, and reads back whatever was asked. Here the amplifier is on only for a gain that the other stages cannot give.
/// </remarks>
/// <param name="LnaDb">RX only.</param>
internal readonly record struct HackRfGains(int LnaDb, int VgaDb, bool IsAmplified)
{
    private const int AmplifierDb = 11;
    private const int DriverAmplifiesTxFromDb = 24;
    private const int DriverAmplifiesRxFromDb = 52;

    // The driver's TX gains from 24 dB up give so much less. Its scale is kept, so that a stored gain never sends more than it did.
    private const int DriverTxShortfallDb = 3;
    private const int TopTxVgaDb = 47;
    private const int TopLnaDb = 40;
    private const int LnaStepDb = 8;
    private const int TopRxVgaDb = 62;
    private const int RxVgaStepDb = 2;

    public int TotalDb => LnaDb + VgaDb + (IsAmplified ? AmplifierDb : 0);

    /// <summary>That of RX ends below the amplifier, so that only a gain which the user names turns it on.</summary>
    public static ValueRange Range(Direction direction) =>
        direction == Direction.Tx
            ? new(0, TopTxVgaDb + AmplifierDb + DriverTxShortfallDb, 1)
            : new(0, TopLnaDb + TopRxVgaDb, RxVgaStepDb);

    /// <summary>The stages' settings for a gain, which is rounded down to a step.</summary>
    public static HackRfGains For(Direction direction, double gainDb)
    {
        int wholeDb = (int)Math.Max(0, gainDb);
        wholeDb -=
            direction == Direction.Tx
                ? Math.Clamp(wholeDb - (DriverAmplifiesTxFromDb - DriverTxShortfallDb), 0, DriverTxShortfallDb)
                : 0;
        bool isAmplified = wholeDb > (direction == Direction.Tx ? TopTxVgaDb : TopLnaDb + TopRxVgaDb);
        int restDb = wholeDb - (isAmplified ? AmplifierDb : 0);
        if (direction == Direction.Tx)
        {
            return new(0, Math.Min(restDb, TopTxVgaDb), isAmplified);
        }

        // The LNA takes about half.
        int lnaDb = Math.Min((restDb + LnaStepDb) / 2 / LnaStepDb * LnaStepDb, TopLnaDb);
        return new(lnaDb, Math.Min((restDb - lnaDb) / RxVgaStepDb * RxVgaStepDb, TopRxVgaDb), isAmplified);
    }

    /// <summary>The least gain that gives these stages.</summary>
    public int NominalDb(Direction direction) =>
        direction == Direction.Tx && TotalDb + DriverTxShortfallDb > DriverAmplifiesTxFromDb
            ? TotalDb + DriverTxShortfallDb
            : TotalDb;

    /// <summary>Sets the stages. On the way, the gain is never above both the old one and this.</summary>
    /// <remarks>
    /// SoapyHackRF 0.3.3 ignores the element AMP unless its direction is streaming. So the amplifier is switched by the lowest overall
    /// gain that leaves it as wanted, and the other stages then rise to theirs.
    /// </remarks>
    public void Apply(SoapyDevice device, Direction direction, int channel)
    {
        int amplifiedFromDb = direction == Direction.Tx ? DriverAmplifiesTxFromDb : DriverAmplifiesRxFromDb;
        device.SetGain(direction, channel, IsAmplified ? amplifiedFromDb : 0);
        if (direction == Direction.Rx)
        {
            device.SetGainElement(direction, channel, "LNA", LnaDb);
        }

        device.SetGainElement(direction, channel, "VGA", VgaDb);
    }
}
