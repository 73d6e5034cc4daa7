using System.IO.Hashing;
using System.Text;
using RobustNtc.Codec;
using RobustNtc.Codec.Storage;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Control;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Receive;
using RobustNtc.Radio;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Recordings;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Radio;

/// <summary>
/// Seeded damage to everything that is parsed: each either reads or is refused in the stated way, with little memory.
/// </summary>
public class DamagedInputTests : Tool
{
    private static readonly Grid Wide = Grid.Air[0];
    private static readonly string[] Oddities =
    [
        "-1",
        "1e308",
        "99999999999999999999",
        "null",
        "[",
        "{",
        "\"",
        "true",
        "0.5",
        "\\ud800",
    ];

    public static TheoryData<Scheme> Schemes => [Scheme.RobustNtc, Scheme.RobustNtcSoft, Scheme.Coded, Scheme.Hybrid];

    [Theory]
    [MemberData(nameof(Schemes))]
    public void Headers_that_pass_their_check_but_lie(Scheme scheme)
    {
        using ReceivedBurst burst = Receive(Build(scheme));
        var decoder = new BurstDecoder(new(Model.RealTime));
        Assert.InRange(Survive(400, 64, random =>
            {
                byte[] content = [.. burst.Header.Content];
                content[random.Next(content.Length)] ^= (byte)random.Next(1, 256);
                if (LinkHeader.Read(burst.Header with { Content = content }) is not PictureHeader lie)
                {
                    return true;
                }

                // A size that is a lie but within the limit is a real picture's worth of work, so those stay small or go past it.
                lie =
                    random.Next(10) == 0
                        ? lie with
                        {
                            Width = 65_535,
                            Height = 65_535,
                        }
                        : lie with
                        {
                            Width = lie.Width % 512,
                            Height = lie.Height % 512,
                        };
                return decoder.Decode(burst, lie, new Reception(0)) is not { Layers: Layers.All };
            }), 200, 399);
    }

    [Theory]
    [MemberData(nameof(Schemes))]
    public void Side_information_that_passes_its_check_but_is_wrong(Scheme scheme)
    {
        Burst sent = Build(scheme);
        using ReceivedBurst clean = Receive(sent);
        ControlSection control = sent.Picture().Control;
        byte[] message = control.Decode(clean.Cells, sent.Header.BodySymbols, new());
        var decoder = new BurstDecoder(new(Model.RealTime));
        Assert.InRange(Survive(60, 64, random =>
            {
                byte[] damaged = [.. message];
                random.NextBytes(damaged.AsSpan(random.Next(damaged.Length))[..1]);
                using ReceivedBurst burst = Receive(
                    sent with
                    {
                        Sections = [control.Encode(sent.Shape.Grid, damaged), .. sent.Sections.Skip(1)],
                    }
                );
                return decoder.Decode(burst, sent.Picture(), new Reception(0)).Reason is not null;
            }), 20, 60);
    }

    [Fact]
    public void Channel_reports()
    {
        ChannelReport report = ChannelReport.Flat(Wide, 10) with { About = new SenderId(0, 1) };
        ReportFile.Write(report, Out("csi.json"));
        byte[] file = File.ReadAllBytes(At("csi.json")),
            datagram = ControlDatagrams.Write(report, TimeSpan.Zero);
        Assert.InRange(
            Survive(500, 4, random => ReportFile.Read(new MemoryStream(Damage(file, random)), Wide) is null),
            200,
            499
        );

        var builder = new PicturePlanner(new(Model.RealTime), new SendSettings());
        using PendingPicture picture = builder.Prepare(TestCard.Draw(32, 32));
        Assert.InRange(Survive(200, 16, random =>
            {
                byte[] body = Damage(datagram[..^4], random),
                    sealedBody = [.. body, .. Crc32.Hash(body)];
                return ControlDatagrams.ReadReply(sealedBody) is null
                    && (
                        ControlDatagrams.ReadReport(sealedBody) is not var (read, _)
                        || builder.Plan(picture, 0, new(default, read)).Refusal is not null
                    );
            }), 50, 199);
    }

    [Fact]
    public void SigMF_metadata()
    {
        WriteSamples("x.sigmf-data", new Iq[5000]);
        byte[] good = Encoding.UTF8.GetBytes(
            """
            {"global":{"core:datatype":"cf32_le","core:sample_rate":1920000,"core:offset":0,"core:trailing_bytes":8,"rntc:fft_size":64,"core:num_channels":1,
             "core:extensions":[{"name":"x","optional":true}]},"annotations":[{"core:sample_start":5,"core:sample_count":9,"core:label":"a"}],
             "captures":[{"core:sample_start":0,"core:header_bytes":8,"core:global_index":1},{"core:sample_start":99,"core:global_index":700}]}
            """
        );
        var samples = new Iq[4096];
        Assert.InRange(Survive(1500, 4, random =>
            {
                using var source = new RecordingSource(SigMf.Read(new MemoryStream(Damage(good, random)), At("x.sigmf-data")));
                Assert.Contains(Enumerable.Range(0, 20), _ => source.Read(samples, default).Mark == StreamMark.End);
                return false;
            }), 500, 1499);
    }

    [Fact]
    public void Profiles()
    {
        byte[] good = File.ReadAllBytes(Path.Combine(Shared.Repository, "firmware-config", "hackrf.toml"));
        Assert.InRange(
            Survive(1500, 8, random => ProfileFile.Read(new MemoryStream(Damage(good, random)), "x") is null),
            200,
            1499
        );
    }

    [Fact]
    public void Model_files_with_and_without_a_true_checksum()
    {
        byte[] good = File.ReadAllBytes(Path.Combine(Shared.Repository, "models", "realtime.rntc"));
        Assert.Equal(
            60,
            Survive(60, 32, random =>
                Model.Read(new MemoryStream([.. Damage(good[..16_000], random), .. good[16_000..]])) is null
            )
        );
        Assert.InRange(Survive(40, 160, random =>
            {
                var archive = TensorArchive.Read(new MemoryStream(good), Model.Kind, 1);
                var (name, array) = archive.Arrays.ElementAt(random.Next(archive.Arrays.Count));
                Action[] changes =
                [
                    () => archive.Arrays.Remove(name),
                    () =>
                        archive.Arrays[name] = array with
                        {
                            Shape = random.Next(2) == 0 ? [1, array.Values.Length] : [int.MaxValue, 4],
                        },
                    () => array.Values[random.Next(array.Values.Length)] = random.GetItems([float.NaN, -60_000, 0, 60_000], 1)[0],
                    () =>
                        archive.Text[archive.Text.Keys.ElementAt(random.Next(archive.Text.Count))] = random.GetItems(
                            ["-1", "16", "1024", "x"],
                            1
                        )[0],
                ];
                changes[random.Next(changes.Length)]();
                Model.Read(new MemoryStream(archive.ToBytes())).Ntc.Analyse(TestCard.Draw(32, 32)).Dispose();
                return false;
            }), 20, 39);
    }

    private static Burst Build(Scheme scheme)
    {
        var builder = new PicturePlanner(new(Model.RealTime), new SendSettings { Scheme = scheme });
        using PendingPicture picture = builder.Prepare(TestCard.Draw(128, 128));
        return builder.Build(picture, ChannelReport.Flat(Wide, 15));
    }

    private static ReceivedBurst Receive(Burst burst) =>
        Signals.Demodulate(Wide, Signals.Modulate(Wide, burst.Header, [.. (IEnumerable<ICellSource>)burst.Sections])).Single();

    private static byte[] Damage(byte[] good, Random random)
    {
        int at = random.Next(good.Length);
        return random.Next(4) switch
        {
            0 => good[..at],
            1 => [.. good[..at], .. Encoding.UTF8.GetBytes(Oddities[random.Next(Oddities.Length)]), .. good[(at + 1)..]],
            _ => [.. good[..at], (byte)(good[at] ^ (1 << random.Next(8))), .. good[(at + 1)..]],
        };
    }

    /// <summary>Returns how many trials were refused. Any other exception fails the test.</summary>
    private static int Survive(int trials, int maxMegabytes, Func<Random, bool> refused) =>
        Enumerable
            .Range(0, trials)
            .Count(seed =>
            {
                long before = GC.GetAllocatedBytesForCurrentThread();
                try
                {
                    return refused(new Random(seed * 7919));
                }
                catch (InvalidDataException)
                {
                    return true;
                }
                finally
                {
                    Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, (long)maxMegabytes << 20);
                }
            });
}
