using System.Text.RegularExpressions;
using RobustNtc.Link;
using RobustNtc.Link.Framing;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Link;

/// <summary>The test vectors of docs/air-format-link.md. They were worked out from that page's tables, apart from this code.</summary>
public class FormatVectorTests
{
    private static readonly ControlSection Section = new(BitsPerCell: 4, Symbols: 40, Bytes: 2000);
    private static readonly ByteAck Ack = new(9, 0xfd);
    private static readonly SenderId Sender = new(5, 0x1234);

    private static readonly Dictionary<string, LinkHeader> Headers = new()
    {
        ["picture"] = new PictureHeader
        {
            Sequence = 1000,
            Model = "abcde",
            Scheme = Scheme.Hybrid,
            IsInterleaved = true,
            Width = 768,
            Height = 512,
            Control = Section,
            Preview = new PreviewFields.Coded(12, BitsPerCell: 2, Bytes: 300),
            Skipped = 3,
            Stripes = 4,
            Stripe = 1,
        },
        ["symbols"] = new SymbolsHeader(4096, 0.5f) { Sequence = 1000 },
        ["stream"] = new BytesHeader(Section)
        {
            Sequence = 1000,
            Oldest = 70,
            Count = 75,
        },
        ["file"] = new BytesHeader(Section)
        {
            Sequence = 1000,
            IsReturned = true,
            File = FileId.Of("abc"u8),
        },
        ["sounding"] = new SoundingHeader { Sequence = 1000 },
        ["poll"] = new PollHeader(77, TimeSpan.FromMilliseconds(16))
        {
            Sequence = 200,
            NotBefore = TimeSpan.FromMilliseconds(8),
            ReturnSnrDb = 10,
            NextMessage = 1000,
            Ack = Ack,
        },
        ["reply"] = new ReplyHeader(77, Section)
        {
            Sequence = 200,
            IsReturned = true,
            Lead = TimeSpan.FromMilliseconds(8),
            Turnaround = TimeSpan.FromMilliseconds(16),
            NextMessage = 1000,
            HasFile = true,
            Ack = Ack,
        },
    };

    public static TheoryData<string> Kinds => [.. Headers.Keys];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void A_header_has_the_bytes_of_its_vector(string kind)
    {
        LinkHeader header = Headers[kind] with { Sender = Sender };
        Assert.Equal(Vector(kind), header.Write());
        Assert.Equal(header, Format3Fields.Read(Vector(kind)));
    }

    [Fact]
    public void A_keyed_burst_has_the_bytes_of_its_vectors()
    {
        byte[] counting = [.. Enumerable.Range(0, 32).Select(i => (byte)i)];
        var shape = new BurstShape(Grid.Air[0].ForBody(PilotDensity.Sparse, CyclicPrefix.Normal), Robustness.Levels[3])
        {
            IsKeyed = true,
        };
        BurstHeader header = new LinkCipher(new LinkKey(counting), counting[..16])
            .Seal(new BurstHeader(shape, 0, Vector("sounding")), [])
            .Header;
        Assert.Equal(Vector("keyed content"), header.Content);
        Assert.Equal(Vector("seal"), header.Seal);

        ISectionCipher section = new SessionKeys(new LinkKey(counting), counting[..16]).Body(0).For(40);
        byte[] block = [.. "abc"u8, .. new byte[12]],
            keystream = new byte[16];
        section.Seal(1, block.AsSpan(0, 3), block.AsSpan(3));
        section.ApplyKeystream(keystream);
        Assert.Equal(Vector("block"), block);
        Assert.Equal(Vector("keystream"), keystream);
    }

    private static byte[] Vector(string name)
    {
        string page = File.ReadAllText(Path.Combine(Shared.Repository, "docs", "air-format-link.md"));
        return Convert.FromHexString(
            Regex.Match(page, $@"^\| {name} \|.*`([0-9a-f]+)` \|", RegexOptions.Multiline).Groups[1].Value
        );
    }
}
