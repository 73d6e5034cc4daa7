using RobustNtc.Link.Services.Pictures;

namespace RobustNtc.Tests.Link;

/// <summary>The machine and its clock are simulated, so nothing here depends on speed.</summary>
public class LoadShedderTests
{
    [Theory]
    [InlineData(0.8, true, 0, 1.0)]
    [InlineData(1.3, true, 1, 1.0)]
    [InlineData(2.5, true, 3, 1.0)]
    [InlineData(7, true, 4, 0.5)]
    [InlineData(2.5, false, 0, 0.35)]
    public void A_slow_sender_sheds_pixels_and_then_frames_until_it_keeps_up(
        double load,
        bool canScale,
        int steps,
        double sentShare
    )
    {
        var (frames, notes) = Run(_ => load, canScale, seconds: 200);
        var settled = frames[3000..];
        Assert.Equal(steps, settled.CountBy(frame => frame.Steps).MaxBy(count => count.Value).Key);
        Assert.Equal(sentShare, settled.Average(frame => frame.Sent ? 1 : 0), 0.02);
        Assert.InRange(settled.Average(frame => frame.Late ? 1 : 0), 0, 0.08);
        Assert.Equal(load > 1, notes.Count > 0);
        Assert.InRange(notes.Count, 0, 20);
    }

    [Fact]
    public void It_says_when_the_machine_has_recovered()
    {
        var (frames, notes) = Run(second => second < 5 ? 3 : 0.5, canScale: true, seconds: 40);
        Assert.StartsWith("this machine cannot keep up, so pictures are coded at", notes[0]);
        Assert.Equal("every frame is sent at its full size again", notes[^1]);
        Assert.Equal((true, 0, false), frames[^1]);
    }

    [Fact]
    public void A_stall_that_passes_sheds_nothing() =>
        Assert.Empty(Run(second => second == 2 ? 4 : 0.4, true, seconds: 10).Notes);

    [Fact]
    public void A_sender_that_waits_for_the_air_sheds_nothing()
    {
        var load = new SenderLoad(canScale: true, note => Assert.Fail(note));
        Assert.All(Enumerable.Range(0, 300), i =>
            Assert.True(load.Admit(TimeSpan.FromSeconds(i / 30.0), true, TimeSpan.FromMilliseconds(5), false))
        );
    }

    /// <param name="loadAt">By the second, the frames' time that one at full size takes.</param>
    private static (List<(bool Sent, int Steps, bool Late)> Frames, List<string> Notes) Run(
        Func<double, double> loadAt,
        bool canScale,
        int seconds
    )
    {
        List<(bool, int, bool)> frames = [];
        List<string> notes = [];
        var load = new SenderLoad(canScale, notes.Add);
        double free = 0,
            work = 0;
        for (int i = 0; i < 30 * seconds; i++)
        {
            bool late = free - work > i;
            bool sent = load.Admit(
                TimeSpan.FromSeconds(i / 30.0),
                late,
                TimeSpan.FromSeconds(work / 30),
                isReceiverBehind: false
            );
            if (sent && free - (2 * work) <= i)
            {
                work = loadAt(i / 30.0) * Math.Pow(2, -load.Steps / 2.0);
                free = Math.Max(free, i) + work;
            }

            frames.Add((sent, load.Steps, late));
        }

        return (frames, notes);
    }
}
