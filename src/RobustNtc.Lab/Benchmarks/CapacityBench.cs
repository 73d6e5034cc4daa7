using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Lab.Benchmarks;

/// <summary>The pictures a second that each end makes or takes, with the machine to itself.</summary>
internal sealed record Capacity(int Width, int Height, bool InterFrame, double TxFps, double RxFps);

/// <summary>Times whole ends, to and from samples in memory, under <c>auto</c> with no reports.</summary>
internal sealed class CapacityBench(Model model, TimeSpan each, CancellationToken stop)
{
    // About 10 ms for 768×512, and less for a larger picture, so that the air could carry 30 a second.
    private const double MsPerPixel = 2.5e-5,
        LongestMs = 16;

    // The first frames compile the code and fill the pipeline.
    private const int UntimedFrames = 5,
        FewestFrames = UntimedFrames + 3,
        MostFrames = 100;

    // The scene moves by so many rows from frame to frame, down and back.
    private const int Scroll = 2,
        Positions = 8;

    public static IReadOnlyList<(int Width, int Height)> Sizes { get; } = [(256, 256), (640, 360), (1280, 720)];

    /// <summary>For common sample rates, the share of one core that the modem takes to receive, with any decimation.</summary>
    public static (double RateHz, double CoreShare)[] SampleRates(double modemRxMsps) =>
        Array.ConvertAll([3.84e6, 7.68e6, 15.36e6, 30.72e6, 61.44e6], rate =>
            (rate, DecimationShare(AirInterface.For(rate)) + (AirInterface.For(rate).Grid.SampleRateHz / 1e6 / modemRxMsps))
        );

    /// <exception cref="ArithmeticException">A picture did not come through, so the speeds would mean nothing.</exception>
    public Capacity Measure(int width, int height, bool interFrame)
    {
        Picture scene = TestCard.Draw(width, height + (Scroll * Positions));
        Picture[] frames =
        [
            .. Enumerable
                .Range(0, Positions)
                .Select(i => new Picture(width, height, scene.Rgb.Slice(3 * width * Scroll * i, 3 * width * height).ToArray())),
        ];
        var sink = new TimedSink();
        using var output = new SampleOutput(sink, AirInterface.Default);
        new Transmitter(output)
        {
            Model = model,
            Settings = new SendSettings
            {
                Scheme = Scheme.Auto,
                InterFrame = interFrame,
                AirTimeMs = Math.Min(LongestMs, MsPerPixel * width * height),
            },
        }
            .SendAsync(
                Enumerable
                    .Range(0, MostFrames)
                    .TakeWhile(_ => !IsEnough(sink.Ends))
                    .Select(i => frames[Math.Abs((i % ((2 * Positions) - 2)) - Positions + 1)]),
                stop
            )
            .GetAwaiter()
            .GetResult();

        using var input = new SampleInput(new MemorySource { Remaining = sink.Samples() }, AirInterface.Default);
        TimeSpan[] ready =
        [
            .. new Receiver(input) { Model = model }
                .ReceiveAsync(stop)
                .ToBlockingEnumerable(CancellationToken.None)
                .Where(picture => picture.Picture is not null)
                .Select(picture => picture.Reception.Ready),
        ];
        stop.ThrowIfCancellationRequested();
        return ready.Length == sink.Ends.Count && ready.Length >= FewestFrames
            ? new Capacity(width, height, interFrame, Rate(sink.Ends), Rate(ready))
            : throw new ArithmeticException($"pictures of {width}x{height} were lost, so they were not timed");
    }

    /// <summary>The best of a few runs, each on 10 ms of samples.</summary>
    private static double DecimationShare(AirInterface air)
    {
        Iq[] samples = new Iq[(int)(air.SampleRateHz / 100)],
            read = new Iq[1 << 14];
        Array.Fill(samples, new Iq(1, 0));
        return Enumerable
            .Range(0, 5)
            .Min(_ =>
            {
                ISampleSource source = air.ToGridRate(new MemorySource { Remaining = samples });
                TimeSpan start = Clock.Now;
                while (source.Read(read, CancellationToken.None).Mark != StreamMark.End) { }

                return 100 * (Clock.Now - start).TotalSeconds;
            });
    }

    private static double Rate(IReadOnlyList<TimeSpan> times) =>
        (times.Count - UntimedFrames) / (times[^1] - times[UntimedFrames - 1]).TotalSeconds;

    private bool IsEnough(List<TimeSpan> ends)
    {
        lock (ends)
        {
            return ends.Count >= FewestFrames && ends[^1] - ends[UntimedFrames - 1] >= each;
        }
    }

    /// <summary>Keeps the samples, and when each burst ended.</summary>
    private sealed class TimedSink : ISampleSink
    {
        private readonly List<Iq[]> _parts = [];

        public List<TimeSpan> Ends { get; } = [];

        public bool IsLive => false;

        public Iq[] Samples()
        {
            List<Iq> samples = new(_parts.Sum(part => part.Length));
            _parts.ForEach(samples.AddRange);
            return [.. samples];
        }

        public void Write(ReadOnlySpan<Iq> samples) => _parts.Add(samples.ToArray());

        public void EndBurst(string label)
        {
            _parts.Add(new Iq[AirInterface.GapSamples]);
            lock (Ends)
            {
                Ends.Add(Clock.Now);
            }
        }

        public void Complete() { }
    }
}
