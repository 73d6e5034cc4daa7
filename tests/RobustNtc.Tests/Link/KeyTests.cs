using System.IO.Pipelines;
using System.Runtime.InteropServices;
using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Bytes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Link;

/// <summary>What a keyed receiver makes of bursts that were changed, spliced, replayed or sent by a stranger.</summary>
public class KeyTests
{
    private static readonly AirInterface Air = AirInterface.For(1.92e6);
    private static readonly LinkKey Key = new(Signals.RandomBits(256, seed: 1).AsSpan(0, 32)),
        OtherKey = new(Signals.RandomBits(256, seed: 2).AsSpan(0, 32));
    private static readonly BurstSlot Slot = new(new SenderId(0, 7), ChannelReport.Flat(Air.Grid, 15))
    {
        IsKeyed = true,
        LimitMs = 50,
    };

    private readonly LinkCipher _cipher = new(Key);

    [Fact]
    public void A_change_to_any_bit_or_field_of_a_header_is_caught()
    {
        Burst burst = Bytes("go");
        BurstHeader header = _cipher.Seal(burst.Header with { Precoder = new(new byte[30]) }, []).Header;
        BurstShape shape = header.Shape;
        List<BurstHeader> changed =
        [
            .. Flips(header.Content).Select(content => header with { Content = content }),
            .. Flips(header.Seal).Select(seal => header with { Seal = seal }),
            .. Flips(new byte[28]).Select(packed => header with { Precoder = new([.. packed, 0, 0]) }),
            header with
            {
                BodySymbols = header.BodySymbols + 1,
            },
            header with
            {
                Version = 2,
            },
            header with
            {
                Shape = shape with { Robustness = Robustness.Levels[(shape.Robustness.Level + 1) % 10] },
            },
            .. new[]
            {
                shape.Grid.ForBody(
                    shape.Grid.Density == PilotDensity.Dense ? PilotDensity.Sparse : PilotDensity.Dense,
                    CyclicPrefix.Normal
                ),
                shape.Grid.ForBody(shape.Grid.Density, CyclicPrefix.Long),
                shape.Grid.In(AntennaMode.Alamouti),
            }.Select(grid => header with { Shape = shape with { Grid = grid } }),
        ];
        var keyring = new Keyring(Key);
        Assert.All(changed, each => Assert.Equal(Rejection.WrongTag, keyring.Open(each, out _)));
        Assert.Null(keyring.Open(header, out _));
        Assert.Equal(Rejection.Replayed, keyring.Open(header, out _));
    }

    [Theory]
    [InlineData(Scheme.Coded)]
    [InlineData(Scheme.Hybrid)]
    [InlineData(Scheme.RobustNtc)]
    public async Task A_coded_part_that_was_changed_under_a_right_CRC_gives_nothing(Scheme scheme)
    {
        static Burst Forge(Burst burst, bool inTag) =>
            burst with
            {
                Sections = [.. burst.Sections.Select(section => new Forged(section, inTag))],
            };
        Assert.Equal(["picture", "go"], await Delivered([Sealed(Picture(scheme)), Sealed(Bytes("go"))]));
        Assert.Empty(
            await Delivered(
                ((bool[])[false, true]).SelectMany(inTag =>
                    new[] { Picture(scheme), Bytes("go") }.Select(burst => Sealed(Forge(burst, inTag)))
                )
            )
        );
    }

    [Theory]
    [InlineData(Scheme.Coded)]
    [InlineData(Scheme.Hybrid)]
    public async Task The_body_of_one_burst_under_the_header_of_another_gives_nothing(Scheme scheme)
    {
        Iq[] Splice(Burst burst)
        {
            var (header, _) = _cipher.Seal(burst.Header, burst.Sections);
            return Signals.Modulate(Air.Grid, header, _cipher.Seal(burst.Header, burst.Sections).Sections);
        }

        Assert.Empty(await Delivered([Splice(Picture(scheme)), Splice(Bytes("go"))]));
    }

    [Fact]
    public async Task Strangers_and_replays_are_passed_over_among_the_true_bursts()
    {
        var queue = new DatagramQueue();
        var sender = new ByteSender(queue, CyclicPrefix.Normal);
        Iq[] Next(string text) => queue.Add(System.Text.Encoding.ASCII.GetBytes(text)) ? Sealed(sender.Fill(Slot)) : null;
        Iq[] first = Next("one"),
            picture = Sealed(Picture(Scheme.Hybrid));
        Burst clear = Bytes("clear", isKeyed: false);
        Assert.Equal(
            ["picture", "one", "two"],
            await Delivered([
                first,
                picture,
                Sealed(Bytes("stranger"), new LinkCipher(OtherKey)),
                Signals.Modulate(Air.Grid, clear.Header, [.. clear.Sections]),
                Next("two"),
                first,
                picture,
            ])
        );
    }

    [Fact]
    public async Task An_old_run_commands_nothing_at_a_receiver_that_can_challenge()
    {
        // The recording even holds the answer to an earlier receiver's challenge.
        Burst echo = Poll(new PollHeader(PollHeader.AnyoneNew, TimeSpan.Zero) { Echo = 12345 });
        Assert.Equal(
            ["picture, warned"],
            await Delivered([Sealed(echo), Sealed(Bytes("go")), Sealed(Picture(Scheme.Hybrid))], feedback: _ => { })
        );
    }

    [Theory]
    [InlineData(true, true)]
    [InlineData(false, false)]
    public async Task Bytes_flow_once_a_challenge_has_come_back_through_sealed_feedback(bool isDelivered, bool answers)
    {
        var (air, path) = (new Pipe(), new ReturnPath());
        int datagrams = 0;
        var sender = new Transmitter(SampleOutput.ToPipe(air.Writer, 1.92e6))
        {
            Key = Key,
            ReturnPath = path,
            Settings = new() { Fps = 20 },
        };
        var receiver = new Receiver(SampleInput.FromPipe(air.Reader, 1.92e6))
        {
            Key = Key,

            // One bit is flipped on the way, or none.
            Feedback = message => path.Deliver([.. message[..30], (byte)(message[30] ^ (isDelivered ? 0 : 1)), .. message[31..]]),
            DatagramReceived = _ => Interlocked.Increment(ref datagrams),
        };
        IEnumerable<Picture> frames = Enumerable
            .Repeat(TestCard.Draw(32, 32), answers ? 400 : 10)
            .TakeWhile(_ => datagrams == 0 && sender.QueueDatagram([1]));
        await Task.WhenAll(sender.SendAsync(frames), receiver.ReceiveAsync().CountAsync().AsTask());
        Assert.Equal(answers, datagrams > 0);
    }

    [Fact]
    public void Only_an_authentic_and_new_poll_makes_a_receiver_transmit()
    {
        var header = new PollHeader(PollHeader.AnyoneNew, TimeSpan.FromMilliseconds(100)) { Sender = Slot.Sender };
        Iq[] true1 = Sealed(Poll(header));
        int ReplySamples(params Iq[][] bursts)
        {
            var port = new EmulatedPort(Air);
            using SampleInput input = Input(bursts);
            var link = new LinkRun(Model.Default, Sender: null, [new ReceivingEnd(input) { ReturnPort = port }]) { Key = Key };
            link.Run(new Traffic(new SendSettings()), post: _ => { }, CancellationToken.None);
            return port.TakeReply().Length;
        }

        Assert.Equal(
            0,
            ReplySamples(
                Sealed(Poll(header), new LinkCipher(OtherKey)),
                Signals.Modulate(Air.Grid, Burst.Sounding(Air.Grid, header, isKeyed: false).Header)
            )
        );
        Assert.InRange(ReplySamples(true1), 1000, int.MaxValue);
        Assert.Equal(
            ReplySamples(true1),
            ReplySamples(true1, Sealed(Poll(header with { Sequence = 1, To = 9, Window = TimeSpan.Zero })), true1)
        );
    }

    [Theory]
    [InlineData(Scheme.RobustNtc)]
    [InlineData(Scheme.RobustNtcSoft)]
    [InlineData(Scheme.Coded)]
    [InlineData(Scheme.Hybrid)]
    public void The_same_picture_sent_twice_gives_unrelated_samples(Scheme scheme)
    {
        double Correlation(Iq[] one, Iq[] other)
        {
            // The preamble and the header are left out. The pilots remain, and are the same.
            float[] a = MemoryMarshal.Cast<Iq, float>(one.AsSpan(one.Length / 2)).ToArray(),
                b = MemoryMarshal.Cast<Iq, float>(other.AsSpan(one.Length / 2)).ToArray();
            return System.Numerics.Tensors.TensorPrimitives.CosineSimilarity(a, b);
        }

        Burst burst = Picture(scheme);
        double pilotShare = burst.Shape.Grid.Density switch
        {
            PilotDensity.Sparse => 0.0625,
            PilotDensity.Medium => 0.125,
            _ => 0.25,
        };
        Assert.Equal(pilotShare, Correlation(Sealed(burst), Sealed(burst)), 0.06);
    }

    [Fact]
    public void Mixing_hides_which_values_are_large_and_keeps_them_all()
    {
        float[] values = [.. Enumerable.Range(0, 3200).Select(i => i % 32 == 5 ? 1f : 0)];
        float[] mixed = [.. values];
        var mixing = new RobustNtc.Phy.Modulation.KeyedMixing(
            [values.Length],
            values.Length,
            new SessionKeys(Key, new byte[16]).Body(0).For(0)
        );
        mixing.Mix(mixed);
        Assert.InRange(mixed.Max(Math.Abs), 0, 0.75);
        Assert.Equal(1 / 32.0, mixed.Where((_, i) => i % 32 == 5).Average(value => value * value), 0.015);
        mixing.Unmix(mixed, new float[mixed.Length]);
        Assert.All(values.Zip(mixed), pair => Assert.Equal(pair.First, pair.Second, 1e-5));
    }

    private static IEnumerable<byte[]> Flips(byte[] bytes) =>
        Enumerable
            .Range(0, 8 * bytes.Length)
            .Select(bit => bytes.Select((value, i) => (byte)(i == bit / 8 ? value ^ (1 << (bit % 8)) : value)).ToArray());

    private static Burst Bytes(string text, bool isKeyed = true)
    {
        var queue = new DatagramQueue();
        queue.Add(System.Text.Encoding.ASCII.GetBytes(text));
        return new ByteSender(queue, CyclicPrefix.Normal).Fill(Slot with { IsKeyed = isKeyed });
    }

    private static Burst Picture(Scheme scheme)
    {
        var planner = new PicturePlanner(
            new SchemeResources(Model.Default),
            new SendSettings { Scheme = scheme, AirTimeMs = 30 }
        );
        return planner.Plan(planner.Prepare(Clips.Pan(1)[0]), sequence: 0, Slot).Value.Burst;
    }

    private static Burst Poll(PollHeader header) => Burst.Sounding(Air.Grid, header with { Sender = Slot.Sender }, isKeyed: true);

    private static SampleInput Input(IEnumerable<Iq[]> bursts)
    {
        Iq[] samples = [.. bursts.SelectMany(burst => burst.Concat(new Iq[4096]))];
        return SampleInput.FromPipe(
            PipeReader.Create(new MemoryStream(MemoryMarshal.AsBytes(samples.AsSpan()).ToArray())),
            Air.SampleRateHz
        );
    }

    /// <summary>The pictures that come out, and then the datagrams.</summary>
    private static async Task<List<string>> Delivered(IEnumerable<Iq[]> bursts, Action<byte[]> feedback = null)
    {
        List<string> datagrams = [];
        using SampleInput input = Input(bursts);
        var receiver = new Receiver(input)
        {
            Key = Key,
            Feedback = feedback,
            DatagramReceived = datagram => datagrams.Add(System.Text.Encoding.ASCII.GetString(datagram.Bytes.Span)),
        };
        List<ReceivedPicture> pictures = await receiver.ReceiveAsync().Where(each => each.Picture is not null).ToListAsync();
        return
        [
            .. pictures.Select(each => each.Warning?.Contains("may be a recording") == true ? "picture, warned" : "picture"),
            .. datagrams,
        ];
    }

    private Iq[] Sealed(Burst burst, LinkCipher cipher = null)
    {
        var (header, sections) = (cipher ?? _cipher).Seal(burst.Header, burst.Sections);
        return Signals.Modulate(Air.Grid, header, sections);
    }

    /// <summary>Flips a bit of each block after it is sealed, and before it gets its CRC.</summary>
    private sealed class Forged(ICellSource inner, bool inTag) : ICellSource, ISectionCipher
    {
        private ISectionCipher _cipher;

        public Section Section => inner.Section;

        public void AddTo(int batch, Span<RobustNtc.Phy.Vectors.IqLanes> cells) => inner.AddTo(batch, cells);

        public ICellSource Encrypt(ISectionCipher cipher)
        {
            _cipher = cipher;
            return inner.Encrypt(this);
        }

        public void Seal(int block, Span<byte> message, Span<byte> tag)
        {
            _cipher.Seal(block, message, tag);
            (inTag ? tag : message)[^1] ^= 1;
        }

        public bool Open(int block, Span<byte> message, ReadOnlySpan<byte> tag) => _cipher.Open(block, message, tag);

        public void ApplyKeystream(Span<byte> bytes) => _cipher.ApplyKeystream(bytes);
    }
}
