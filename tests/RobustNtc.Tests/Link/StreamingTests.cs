using System.IO.Pipelines;
using RobustNtc.Codec;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Streams;
using RobustNtc.Radio;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Link;

/// <summary>The public transmitter and receiver.</summary>
public class StreamingTests : Tool
{
    private static readonly Picture Card = TestCard.Draw(128, 96);

    [SkippableFact]
    public void The_example_programs_cross_the_virtual_radio()
    {
        NeedVirtualRadio();
        string Example(string name) => $"'{Environment.ProcessPath}' '{Path.Combine(AppContext.BaseDirectory, name)}.dll'";
        Outcome run = Shell(
                $"{Example("SendFrames")} driver=virtual,tx=air 915e6 card.png card.png && {Example("ReceiveFrames")} driver=virtual,rx=air 915e6 2"
            )
            .Finished();
        Assert.Contains("picture 1 at", run.Output);
        Assert.All(["frame-0.png", "frame-1.png"], name => Assert.InRange(PsnrOf(name), 30, 70));
    }

    [Theory]
    [InlineData(15.36e6)]
    [InlineData(5.76e6)]
    public async Task Pictures_cross_a_pipe_that_is_cut_inside_samples(double rate)
    {
        Pipe sent = new(),
            cut = new();
        Task sending = new Transmitter(SampleOutput.ToPipe(sent.Writer, rate)) { PlanSnrDb = 20 }.SendAsync([Card, Card, Card]);
        Task cutting = Task.Run(async () =>
        {
            var piece = new byte[4099];
            using Stream stream = sent.Reader.AsStream();
            for (int count; (count = await stream.ReadAsync(piece)) > 0;)
            {
                await cut.Writer.WriteAsync(piece.AsMemory(0, count));
            }

            await cut.Writer.CompleteAsync();
        });
        List<ReceivedPicture> heard = await new Receiver(SampleInput.FromPipe(cut.Reader, rate)).ReceiveAsync().ToListAsync();
        await Task.WhenAll(sending, cutting);
        Assert.Equal([0, 1, 2], heard.Select(picture => picture.Sequence));
        Assert.All(heard, picture => Assert.InRange(Card.PsnrDb(picture.Picture), 27, 45));
    }

    [Fact]
    public async Task A_recording_by_name_is_the_one_that_the_commands_read()
    {
        using (SampleOutput output = SampleStreams.ToRecording(At("x.sigmf-meta"), 3.84e6))
        {
            var transmitter = new Transmitter(output)
            {
                Settings = new() { AirTimeMs = 4, Scheme = Scheme.Auto },
            };
            await transmitter.SendAsync([Card]);
        }

        Run("rx --iq-in ~x.sigmf-meta --out ~got").Finished();
        using SampleInput input = SampleStreams.FromRecording(At("x.sigmf-meta"));
        ReceivedPicture heard = await new Receiver(input).ReceiveAsync().SingleAsync();
        Assert.Equal(100, heard.Picture.PsnrDb(PictureFile.Load(At("got/000000.png"))));
    }

    [Fact]
    public async Task A_receiver_that_is_left_early_frees_its_transmitter()
    {
        var pipe = new Pipe();
        Task sending = new Transmitter(SampleOutput.ToPipe(pipe.Writer, 1.92e6)).SendAsync(Enumerable.Repeat(Card, int.MaxValue));
        await new Receiver(SampleInput.FromPipe(pipe.Reader, 1.92e6)).ReceiveAsync().FirstAsync();
        Assert.Contains("closed the pipe", (await Assert.ThrowsAsync<IOException>(() => sending)).Message);
    }

    [Fact]
    public async Task A_picture_that_cannot_be_sent_is_named_with_its_reason()
    {
        List<string> unsent = [];
        await new Transmitter(SampleOutput.ToPipe(new Pipe().Writer, 1.92e6))
        {
            Settings = new() { AirTimeMs = 0.1 },
            Unsent = (number, reason) => unsent.Add($"{number}: {reason}"),
        }.SendAsync([Card]);
        Assert.StartsWith("0: the air-time budget is too small", Assert.Single(unsent));
    }

    [Fact]
    public async Task Settings_that_cannot_work_are_refused()
    {
        var transmitter = new Transmitter(SampleOutput.ToPipe(new Pipe().Writer, 1.92e6))
        {
            Settings = new() { Scheme = Scheme.E2eQam },
        };
        await Assert.ThrowsAsync<ArgumentException>(() => transmitter.SendAsync([Card]));
    }
}
