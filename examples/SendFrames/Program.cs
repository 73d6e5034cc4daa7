// Sends pictures over a radio, ten a second.
using System.Globalization;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Streams;
using RobustNtc.Radio;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Schemes;

if (args is not [var radio, var frequency, .. var files])
{
    Console.Error.WriteLine("usage: SendFrames RADIO FREQUENCY_HZ PICTURE...");
    return 2;
}

double frequencyHz = double.Parse(frequency, CultureInfo.InvariantCulture);
using SampleOutput output = SampleStreams.ToRadio(radio, frequencyHz, Console.Error.WriteLine);
var transmitter = new Transmitter(output)
{
    Settings = new SendSettings
    {
        Scheme = Scheme.Auto,
        AirTimeMs = 10,
        Fps = 10,
    },
    PlanSnrDb = 15,
    Unsent = (sequence, reason) => Console.WriteLine($"picture {sequence}: {reason}"),
};
await transmitter.SendAsync(files.Select(PictureFile.Load));
return 0;
