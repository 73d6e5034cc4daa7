using RobustNtc.Link.Streams;
using RobustNtc.Radio.Devices;
using SoapySDRSharp;

namespace RobustNtc.Tests.Radio;

/// <summary>The filters and gains that are worked out for a radio.</summary>
public class RadioSettingTests
{
    [Theory]
    [InlineData(15.36, 512, 0, "", 15)]
    [InlineData(7.68, 256, 0, "", 7)]
    [InlineData(15.36, 64, 0, "", 1.75)]
    [InlineData(3.84, 128, 0, "", 4)]
    [InlineData(15.36, 64, 3, "", 8)]
    [InlineData(7.68, 256, 0, "OFFSET=-10e6", 27.68)]
    [InlineData(15.36, 512, 0, "OFFSET=30e6", 75.36)]
    public void The_filter_is_the_listed_one_that_fits_the_signal(
        double rateMHz,
        int fftSize,
        double offsetMHz,
        string tuneArguments,
        double filterMHz
    )
    {
        double[] widthsMHz = [1.75, 3, 4, 7, 8, 14, 15];
        ValueRange[] listed = [.. widthsMHz.Select(width => new ValueRange(1e6 * width, 1e6 * width, 0)), new(20e6, 56e6, 0)];
        var air = AirInterface.For(1e6 * rateMHz, fftSize, 1e6 * offsetMHz);
        Assert.Equal(1e6 * filterMHz, FilterWidth.For(air, tuneArguments).Among(listed), 1.0);
    }

    [Theory]
    [InlineData(true, 50, 61, 1)]
    [InlineData(false, 102, 113, 2)]
    public void Each_gain_of_a_HackRF_is_met_by_steps_that_its_stages_have(
        bool sends,
        int topUnamplifiedDb,
        int topDb,
        int stepDb
    )
    {
        for (double askedDb = -5; askedDb <= 150; askedDb += 0.5)
        {
            var stages = HackRfGains.For(sends ? Direction.Tx : Direction.Rx, askedDb);

            // On TX, the driver's own sharing gave 3 dB less from 24 dB up, and no gain may give more than it did.
            double wantedDb = Math.Clamp(askedDb, 0, topDb);
            wantedDb = sends && wantedDb > 21 ? Math.Max(21, wantedDb - 3) : wantedDb;
            Assert.InRange(wantedDb - stages.TotalDb, 0, stepDb - 0.5);
            Direction direction = sends ? Direction.Tx : Direction.Rx;
            Assert.Equal(stages, HackRfGains.For(direction, stages.NominalDb(direction)));
            Assert.Equal(askedDb >= topUnamplifiedDb + 1, stages.IsAmplified);
            Assert.Contains(stages.LnaDb, sends ? [0] : (int[])[0, 8, 16, 24, 32, 40]);
            Assert.InRange(stages.VgaDb, 0, sends ? 47 : 62);
            Assert.Equal(0, stages.VgaDb % stepDb);
        }
    }

    [Fact]
    public void SoapySDR_is_sought_under_the_name_that_MinGW_gives_it() => Assert.Contains("libSoapySDR.dll", Soapy.Names);
}
