using System.Runtime.InteropServices;
using RobustNtc.Codec;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Radio.Commissioning;

/// <summary>The burst that a check sends: a small test card, made and decoded by the link's own two ends.</summary>
internal static class TestBurst
{
    // At the grid's rate: long enough to measure the carrier offset and the EVM well.
    private const int LengthSamples = 32_768;

    private static readonly Picture Card = TestCard.Draw(192, 128);

    /// <summary>Its samples at the stream's rate.</summary>
    public static Iq[] Make(AirInterface air)
    {
        var sink = new ListSink();
        using var output = new SampleOutput(sink, air);
        var settings = new SendSettings { AirTimeMs = 1000 * LengthSamples / air.Grid.SampleRateHz };
        new Transmitter(output) { Settings = settings }
            .SendAsync([Card])
            .GetAwaiter()
            .GetResult();
        return CollectionsMarshal.AsSpan(sink.Samples).ToArray();
    }

    /// <summary>The PSNR of each test card that the samples give.</summary>
    public static double[] Decode(ReadOnlyMemory<Iq> heard, AirInterface air)
    {
        using var input = new SampleInput(new MemorySource { Remaining = heard }, air);
        return
        [
            .. new Receiver(input)
                .ReceiveAsync()
                .ToBlockingEnumerable()
                .Select(received => received.Picture)
                .Where(picture => picture is not null && picture.Width == Card.Width && picture.Height == Card.Height)
                .Select(picture => Card.PsnrDb(picture!)),
        ];
    }

    private sealed class ListSink : ISampleSink
    {
        public List<Iq> Samples { get; } = [];

        public bool IsLive => false;

        public void Write(ReadOnlySpan<Iq> samples) => Samples.AddRange(samples);

        public void EndBurst(string label) { }

        public void Complete() { }
    }
}
