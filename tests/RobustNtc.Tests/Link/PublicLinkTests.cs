using System.Collections.Concurrent;
using System.IO.Pipelines;
using RobustNtc.Codec;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Link;

/// <summary>Reports, bytes and symbols through the library's public types.</summary>
public class PublicLinkTests : Tool
{
    private const double RateHz = 1.92e6;

    private readonly Pipe _air = new();

    [Fact]
    public void The_example_closes_the_loop_and_sends_bytes()
    {
        string program = Path.Combine(AppContext.BaseDirectory, "CloseTheLoop.dll");
        string[] lines = Shell($"dotnet '{program}' card.png").Finished().Output.Split('\n');
        Assert.Equal(10, lines.Count(line => line.StartsWith("picture", StringComparison.Ordinal)));
        Assert.Contains("telemetry: frame 9", lines);
    }

    [Fact]
    public async Task Reports_from_the_receiver_replace_the_planned_SNR()
    {
        async Task<double> AirTime(bool closesLoop)
        {
            var (air, path) = (new Pipe(), new ReturnPath());
            var sender = new Transmitter(SampleOutput.ToPipe(air.Writer, RateHz)) { ReturnPath = closesLoop ? path : null };
            var receiver = new Receiver(SampleInput.FromPipe(air.Reader, RateHz)) { Feedback = path.Deliver };
            Task sending = sender.SendAsync(Enumerable.Repeat(TestCard.Draw(256, 160), 20));
            List<ReceivedPicture> pictures = await receiver.ReceiveAsync().ToListAsync();
            await sending;
            return pictures.Min(picture => picture.AirTimeMs.Value);
        }

        Assert.InRange(await AirTime(closesLoop: true) / await AirTime(closesLoop: false), 0, 0.5);
    }

    [Fact]
    public async Task Datagrams_cross_while_the_camera_is_stalled()
    {
        using var arrived = new BlockingCollection<string>();
        var sender = new Transmitter(SampleOutput.ToPipe(_air.Writer, RateHz)) { LinkId = 7 };
        var receiver = new Receiver(SampleInput.FromPipe(_air.Reader, RateHz))
        {
            DatagramReceived = datagram => arrived.Add($"{datagram.LinkId} {datagram.Sequence} {datagram.Bytes.Span[0]}"),
        };
        Task sending = sender.SendAsync(Camera());
        Assert.Equal(2, await receiver.ReceiveAsync().CountAsync());
        await sending;

        IEnumerable<Picture> Camera()
        {
            yield return TestCard.Draw(32, 32);
            for (byte i = 0; i < 3; i++)
            {
                sender.QueueDatagram([i]);
                Assert.True(arrived.TryTake(out string heard, TimeSpan.FromMinutes(1)), "the datagram waited for a picture");
                Assert.Equal($"7 {i} {i}", heard);
            }

            yield return TestCard.Draw(32, 32);
        }
    }

    [Fact]
    public async Task Rows_of_symbols_arrive_at_their_own_scale()
    {
        Iq[] row = [.. Enumerable.Range(0, 500).Select(i => Iq.Phasor(i * i) * 3f)];
        List<ReceivedSymbols> rows = [];
        Task sending = new Transmitter(SampleOutput.ToPipe(_air.Writer, RateHz)).SendSymbolsAsync([row, row]);
        Assert.Empty(
            await new Receiver(SampleInput.FromPipe(_air.Reader, RateHz)) { SymbolsReceived = rows.Add }
                .ReceiveAsync()
                .ToListAsync()
        );
        await sending;
        Assert.Equal([0, 1], rows.Select(received => received.Sequence));
        Assert.All(rows[1].Symbols.ToArray().Zip(row), pair => Assert.InRange((pair.First - pair.Second).Power, 0, 0.05));
    }

    [Fact]
    public async Task A_source_that_times_out_fails_the_run()
    {
        IEnumerable<Picture> camera = Enumerable
            .Range(0, 2)
            .Select(i => i == 0 ? TestCard.Draw(32, 32) : throw new TaskCanceledException());
        Task sending = new Transmitter(SampleOutput.ToPipe(_air.Writer, RateHz)).SendAsync(camera);
        Assert.Equal(1, await new Receiver(SampleInput.FromPipe(_air.Reader, RateHz)).ReceiveAsync().CountAsync());
        Assert.Contains("timed out or was cancelled", (await Assert.ThrowsAsync<IOException>(() => sending)).Message);
    }
}
