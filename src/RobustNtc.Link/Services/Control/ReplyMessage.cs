using System.Numerics;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Phy;

namespace RobustNtc.Link.Services.Control;

/// <summary>The message in a reply's body. The report has a byte for each group of subcarriers. docs/air-format-link.md gives the layout.</summary>
internal static class ReplyMessage
{
    private const int HasStokes = 1,
        HasAcknowledgement = 2,
        HasIntact = 4,
        NeedsIntraFrame = 8,
        HasProof = 16,
        HasChallenge = 32;

    // A byte counts quarter decibels.
    private const double StepsPerDb = 4;

    public static byte[] Write(ReplyBody body)
    {
        var (report, frame) = body;
        using var message = new MemoryStream();
        using var writer = new BinaryWriter(message);
        writer.Write(
            (byte)(
                (report.Stokes is null ? 0 : HasStokes)
                | (frame is null ? 0 : HasAcknowledgement)
                | (frame?.Intact is null ? 0 : HasIntact)
                | (frame?.NeedsIntraFrame == true ? NeedsIntraFrame : 0)
                | (body.Proof is null ? 0 : HasProof)
                | (body.Challenge is null ? 0 : HasChallenge)
            )
        );
        writer.Write((ushort)Math.Min(ushort.MaxValue, Math.Round(10 * report.DopplerHz)));
        writer.Write((byte)Math.Round(StepsPerDb * Math.Min(ChannelReport.HighestGainDb, report.BodyGainDb)));
        writer.Write(RankedChannel.Of(report.Grid, report.Snr).Packed);
        foreach (Vector3[] group in report.Stokes?.Chunk(report.Grid.Group) ?? [])
        {
            writer.Write(StokesCode.Write(group.Aggregate(Vector3.Add) / group.Length));
        }

        if (frame is not null)
        {
            writer.Write([
                .. BitConverter.GetBytes(frame.Heard),
                .. BitConverter.GetBytes(frame.Intact ?? 0),
                frame.EarlierIntact,
            ]);
        }

        foreach (ulong value in ((ulong?[])[body.Proof, body.Challenge]).OfType<ulong>())
        {
            writer.Write(value);
        }

        return message.ToArray();
    }

    /// <summary>Null if its length is not what its flags say.</summary>
    public static ReplyBody? Read(byte[] message, Grid grid)
    {
        int flags = message[0],
            groups = RankedChannel.PackedBytes(grid);
        bool Has(int flag) => (flags & flag) != 0;
        int length =
            4
            + (groups * (Has(HasStokes) ? 1 + StokesCode.Bytes : 1))
            + (Has(HasAcknowledgement) ? 9 : 0)
            + (sizeof(ulong) * BitOperations.PopCount((uint)(flags & (HasProof | HasChallenge))));
        if (message.Length != length)
        {
            return null;
        }

        using var reader = new BinaryReader(new MemoryStream(message[1..]));
        double dopplerHz = reader.ReadUInt16() / 10.0,
            gainDb = Math.Min(ChannelReport.HighestGainDb, reader.ReadByte() / StepsPerDb);
        var report = new ChannelReport(grid, Spread(reader.ReadBytes(groups).Select(RankedChannel.Unpack)))
        {
            DopplerHz = dopplerHz,
            BodyGainDb = gainDb,
            Stokes = Has(HasStokes)
                ? Spread(reader.ReadBytes(groups * StokesCode.Bytes).Chunk(StokesCode.Bytes).Select(StokesCode.Read))
                : null,
        };
        Acknowledgement? frame = null;
        if (Has(HasAcknowledgement))
        {
            var (heard, intact) = (reader.ReadUInt32(), reader.ReadUInt32());
            frame = new(heard, Has(HasIntact) ? intact : null, Has(NeedsIntraFrame)) { EarlierIntact = reader.ReadByte() };
        }

        return new ReplyBody(report, frame)
        {
            Proof = Has(HasProof) ? reader.ReadUInt64() : null,
            Challenge = Has(HasChallenge) ? reader.ReadUInt64() : null,
        };

        T[] Spread<T>(IEnumerable<T> byGroup) => [.. byGroup.SelectMany(value => Enumerable.Repeat(value, grid.Group))];
    }
}
