using RobustNtc.Phy.Coding;
using RobustNtc.Phy.Framing;

namespace RobustNtc.Phy.Receive;

/// <summary>Decodes a header of any format, trying each length as it arrives. All its cells then serve as pilots.</summary>
/// <remarks>The antennas' weighted cells are added, which is maximal-ratio combining.</remarks>
internal sealed class HeaderReader(Grid grid, HeaderCells[] antennas)
{
    private readonly LdpcDecoder _decoder = new();
    private readonly HeaderCode _code = HeaderCode.On(grid);

    // The lengths to try, in symbols.
    private readonly int[] _lengths = [.. Robustness.Levels.Select(level => level.HeaderSymbols(grid)).Distinct()];
    private int _attempt;

    /// <summary>Null until it has been decoded, and if a further block failed.</summary>
    public BurstHeader? Header { get; private set; }

    /// <summary>Whether a header of format 1's length or more has been tried.</summary>
    public bool HasTriedUsualLength => _attempt > 1;

    /// <summary>How many samples the stream must have reached for the next <see cref="Step"/>.</summary>
    public long Needs => Math.Max(antennas[0].Needs(Symbols), antennas[^1].Needs(Symbols));

    private int Symbols => Header?.Shape.HeaderSymbols ?? _lengths[_attempt];

    public void Begin()
    {
        _attempt = 0;
        Header = null;
    }

    /// <summary>Reads as far as <see cref="Needs"/>, and says whether the header has ended or failed.</summary>
    public bool Step()
    {
        int symbols = Symbols;
        foreach (HeaderCells antenna in antennas)
        {
            antenna.Read(symbols);
        }

        Header ??= Decode(symbols);
        if (Header is null)
        {
            _attempt++;
            return _attempt == _lengths.Length;
        }

        if (!Header.IsReadable)
        {
            return true;
        }

        BurstShape shape = Header.Shape;
        if (shape.HeaderSymbols > symbols)
        {
            return false;
        }

        for (int known = shape.BlockSymbols; known < shape.HeaderSymbols && Header is not null; known += shape.BlockSymbols)
        {
            Learn(Header.Cells());
            Header = _code.DecodeNext(Header, Combine(_code, shape.BlockSymbols), _decoder);
        }

        if (Header is not null)
        {
            Learn(Header.Cells());
        }

        return true;
    }

    private BurstHeader? Decode(int symbols)
    {
        BurstHeader? header = _code.Decode(Combine(_code, symbols), _decoder);
        return header is null && symbols == BurstShape.Format1(grid).HeaderSymbols
            ? Format1Header.Decode(grid, Combine(format: null, symbols), _decoder)
            : header;
    }

    private Iq[] Combine(HeaderCode? format, int symbols)
    {
        var weighted = new Iq[symbols * grid.Used];
        foreach (HeaderCells antenna in antennas)
        {
            antenna.AddWeighted(format, weighted);
        }

        return weighted;
    }

    private void Learn(Iq[] sent)
    {
        foreach (HeaderCells antenna in antennas)
        {
            antenna.Learn(sent, sent.Length / grid.Used);
        }
    }
}
