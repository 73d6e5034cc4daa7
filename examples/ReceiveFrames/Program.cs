// Saves the pictures that a radio hears, until it has COUNT of them.
using System.Globalization;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Streams;
using RobustNtc.Radio;
using RobustNtc.Radio.Pictures;

if (args is not [var radio, var frequency, var count])
{
    Console.Error.WriteLine("usage: ReceiveFrames RADIO FREQUENCY_HZ COUNT");
    return 2;
}

double frequencyHz = double.Parse(frequency, CultureInfo.InvariantCulture);
using SampleInput input = SampleStreams.FromRadio(radio, frequencyHz, Console.Error.WriteLine);
await foreach (ReceivedPicture heard in new Receiver(input).ReceiveAsync().Take(int.Parse(count, CultureInfo.InvariantCulture)))
{
    Console.WriteLine($"picture {heard.Sequence} at {heard.SnrDb:F1} dB: {heard.Reason ?? heard.Warning ?? "ok"}");
    if (heard.Picture is { } picture)
    {
        PictureFile.Save(picture, $"frame-{heard.Sequence}.png");
    }
}

return 0;
