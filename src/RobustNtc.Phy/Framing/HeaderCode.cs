using System.Buffers.Binary;
using System.IO.Hashing;
using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Coding;

namespace RobustNtc.Phy.Framing;

/// <summary>The header of formats 2 and 3 on one grid: scrambled QPSK with a pilot in every eighth cell, under a rateless code.</summary>
/// <remarks>
/// Each unit of symbols carries the next bits of one 5G LDPC codeword, and starts it over when it runs out (incremental
/// redundancy). So a short header is the start of a long one, and a receiver can try each length as it arrives. A precoder
/// and a seal each follow in a further block of the same code and length.
/// </remarks>
internal sealed class HeaderCode
{
    private const int FieldBytes = 4,
        CrcBytes = 2,
        MessageBytes = FieldBytes + BurstHeader.ContentBytes + CrcBytes;

    // Format 3 takes the top bit of the body's length for this.
    private const int KeyedBit = 1 << 18;

    // Prime to the data cells of every grid's unit, and near 0.38 of them, so that neighbouring bits lie far apart.
    private const int Stride = 137;

    // Codes of low rate converge slowly near their threshold.
    private const int Iterations = 40;

    private static readonly Dictionary<Grid, HeaderCode> ByGrid = Grid.Air.ToDictionary(
        grid => grid,
        grid => new HeaderCode(grid)
    );

    private readonly Grid _grid;

    // For each cell of the longest header: which pair of coded bits it carries, or −1 for a pilot; and its two scrambling bits.
    private readonly int[] _pairs;
    private readonly byte[] _scrambling;

    // By the header's length in cells.
    private readonly Dictionary<int, LdpcCode> _codes = [];

    private HeaderCode(Grid grid)
    {
        _grid = grid;
        int unitCells = grid.Used * (Preamble.Period / grid.Size);
        _pairs = [.. Enumerable.Repeat(-1, Robustness.Levels[^1].HeaderUnits * unitCells)];
        _scrambling = [.. Enumerable.Range(0, _pairs.Length).Select(cell => (byte)(Whitening.Word(Whitening.Header, cell) & 3))];
        for (int first = 0, sentPairs = 0; first < _pairs.Length; first += unitCells)
        {
            int[] data = [.. Enumerable.Range(first, unitCells).Where(cell => !IsPilot(cell / grid.Used, cell % grid.Used))];
            for (int pair = 0; pair < data.Length; pair++)
            {
                _pairs[data[pair * Stride % data.Length]] = sentPairs + pair;
            }

            sentPairs += data.Length;
            _codes[first + unitCells] = new LdpcCode(8 * MessageBytes, 2 * sentPairs);
        }
    }

    public static HeaderCode On(Grid grid) => ByGrid[grid.Base];

    public static bool IsPilot(int symbol, int subcarrier) => (subcarrier & 7) == ((3 * symbol) & 7);

    /// <summary>A pilot is a cell whose two bits are 0 before scrambling.</summary>
    public Iq Pilot(int symbol, int subcarrier) => Qpsk.Point(_scrambling[(symbol * _grid.Used) + subcarrier]);

    /// <summary>The cells, symbol by symbol.</summary>
    /// <remarks>Of a header that is still being read, they end before the first block that it lacks.</remarks>
    public Iq[] Encode(BurstHeader header) =>
        [
            .. new[] { Write(header), header.Shape.Grid.IsPrecoded ? header.Precoder?.Packed : null, header.Seal }
                .OfType<byte[]>()
                .SelectMany(block => EncodeBlock(block, header.Shape.BlockSymbols)),
        ];

    /// <summary>Null if these cells are not enough.</summary>
    /// <param name="weighted">Each equalised cell over its noise variance, symbol by symbol, for a whole number of units.</param>
    public BurstHeader? Decode(ReadOnlySpan<Iq> weighted, LdpcDecoder decoder) =>
        DecodeBlock(weighted, decoder) is { } message ? Read(message) : null;

    /// <summary>Adds the next block to a header that lacks some. Null if that block fails.</summary>
    public BurstHeader? DecodeNext(BurstHeader header, ReadOnlySpan<Iq> weighted, LdpcDecoder decoder) =>
        DecodeBlock(weighted, decoder) switch
        {
            null => null,
            var message when header.Shape.Grid.IsPrecoded && header.Precoder is null => header with { Precoder = new(message) },
            var message => header with { Seal = message[..BurstHeader.SealBytes] },
        };

    private Iq[] EncodeBlock(ReadOnlySpan<byte> contents, int symbols)
    {
        byte[] message = PackedBits.Allocate(8 * MessageBytes);
        contents[..(MessageBytes - CrcBytes)].CopyTo(message);
        BinaryPrimitives.WriteUInt16LittleEndian(message.AsSpan(MessageBytes - CrcBytes), Crc(message));
        var cells = new Iq[symbols * _grid.Used];
        LdpcCode code = _codes[cells.Length];
        byte[] coded = PackedBits.Allocate(code.SentBits);
        var writer = new PackedBits.Writer(coded);
        LdpcEncoder.Encode(code, message, ref writer);
        for (int cell = 0; cell < cells.Length; cell++)
        {
            ulong bits = _pairs[cell] < 0 ? 0 : PackedBits.Peek(coded, 2 * _pairs[cell]);
            cells[cell] = Qpsk.Point(bits ^ _scrambling[cell]);
        }

        return cells;
    }

    private byte[]? DecodeBlock(ReadOnlySpan<Iq> weighted, LdpcDecoder decoder)
    {
        LdpcCode code = _codes[weighted.Length];
        var llrs = new short[code.SentBits];
        for (int cell = 0; cell < weighted.Length; cell++)
        {
            if (_pairs[cell] >= 0)
            {
                llrs[2 * _pairs[cell]] = Qpsk.Llr(weighted[cell].Re * (1 - (2 * (_scrambling[cell] & 1))));
                llrs[(2 * _pairs[cell]) + 1] = Qpsk.Llr(weighted[cell].Im * (1 - (_scrambling[cell] & 2)));
            }
        }

        byte[] message = PackedBits.Allocate(code.MessageBits);
        byte[] last = new byte[MessageBytes];
        return decoder.Decode(code, llrs, Iterations, message, Accept) ? message : null;

        // A decoder that fails makes hundreds of guesses, too many for 16 bits of CRC. So a guess must also outlast an iteration.
        bool Accept(ReadOnlySpan<byte> guess)
        {
            bool settled = guess.SequenceEqual(last);
            guess.CopyTo(last);
            return settled && Crc(guess) == BinaryPrimitives.ReadUInt16LittleEndian(guess[^CrcBytes..]);
        }
    }

    private static ushort Crc(ReadOnlySpan<byte> message) => (ushort)Crc32.HashToUInt32(message[..(MessageBytes - CrcBytes)]);

    private static byte[] Write(BurstHeader header)
    {
        byte[] message = PackedBits.Allocate(8 * MessageBytes);
        var writer = new PackedBits.Writer(message);
        writer.Put((uint)header.Version, 4);
        writer.Put((uint)header.Shape.Robustness.Level, 4);
        writer.Put((uint)header.Shape.Grid.Density, 2);
        writer.Put((uint)header.Shape.Grid.PrefixKind, 1);
        writer.Put((uint)header.Shape.Grid.Mode, 2);
        writer.Put((uint)header.BodySymbols | (header.Shape.IsKeyed ? KeyedBit : 0u), 19);
        header.Content.CopyTo(message, FieldBytes);
        return message;
    }

    /// <summary>Null if it claims this format but names a level or a density that the format does not have.</summary>
    private BurstHeader? Read(byte[] message)
    {
        int Field(int first, int bits) => (int)PackedBits.Peek(message, first) & ((1 << bits) - 1);
        int version = Field(0, 4);
        byte[] content = message[FieldBytes..(MessageBytes - CrcBytes)];
        if (version is < 2 or > BurstHeader.CurrentVersion)
        {
            return new BurstHeader(new BurstShape(_grid.ForBody(default, default), Robustness.Levels[0]), 0, content)
            {
                Version = version,
            };
        }

        int level = Field(4, 4);
        var density = (PilotDensity)Field(8, 2);
        if (level >= Robustness.Levels.Count || !Enum.IsDefined(density))
        {
            return null;
        }

        var shape = new BurstShape(
            _grid.ForBody(density, (CyclicPrefix)Field(10, 1), (AntennaMode)Field(11, 2)),
            Robustness.Levels[level]
        )
        {
            Version = version,
            IsKeyed = version > 2 && Field(13, 19) >= KeyedBit,
        };
        return new BurstHeader(shape, Field(13, version > 2 ? 18 : 19), content);
    }
}
