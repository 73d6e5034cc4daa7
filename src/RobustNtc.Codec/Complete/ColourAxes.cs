using System.Numerics;
using RobustNtc.Codec.Entropy;

namespace RobustNtc.Codec.Complete;

/// <summary>The <see cref="ColourRotation"/> of each region of 64×64 pixels. Most detail in a region has one hue, which then takes one plane.</summary>
/// <remarks>
/// The regions are range-coded in raster order, after the code's length. Each angle is given as its difference from that of the
/// region to the left, or above at the start of a row.
/// </remarks>
/// <param name="rows">Of the latents' positions.</param>
internal sealed class ColourAxes(int rows, int columns)
{
    /// <summary>Positions along a region's side.</summary>
    public const int Side = 4;

    // The first counts of a difference's bit length.
    private static readonly int[] Lengths = [48, 40, 28, 12, 4, 1, 1, 1];

    private readonly ColourRotation[] _regions = new ColourRotation[Regions(rows) * Regions(columns)];

    /// <summary>The region that holds a position.</summary>
    public ref ColourRotation At(int row, int column) => ref _regions[(row / Side * Regions(columns)) + (column / Side)];

    /// <inheritdoc cref="ColourRotation.Axes"/>
    public Matrix4x4 Matrix(int position) => At(position / columns, position % columns).Axes;

    /// <exception cref="EndOfStreamException">They are cut short.</exception>
    /// <exception cref="FormatException">The length is damaged.</exception>
    public static ColourAxes Read(BinaryReader reader, int rows, int columns)
    {
        int length = reader.Read7BitEncodedInt();
        if ((uint)length > reader.BaseStream.Length - reader.BaseStream.Position)
        {
            throw new EndOfStreamException();
        }

        var axes = new ColourAxes(rows, columns);
        axes.Code(new SymbolCoder(reader.ReadBytes(length)));
        return axes;
    }

    public void Write(BinaryWriter writer)
    {
        var encoder = new RangeEncoder();
        Code(new SymbolCoder(encoder));
        byte[] code = encoder.Finish();
        writer.Write7BitEncodedInt(code.Length);
        writer.Write(code);
    }

    private static int Regions(int positions) => (positions + Side - 1) / Side;

    private void Code(SymbolCoder coder)
    {
        AdaptiveTable first = new(Lengths),
            second = new(Lengths),
            chroma = new(Lengths);
        for (int i = 0, across = Regions(columns); i < _regions.Length; i++)
        {
            ColourRotation own = _regions[i],
                near = i == 0 ? default : _regions[i - (i % across == 0 ? across : 1)];
            _regions[i] = new ColourRotation(
                near.First + coder.Signed(first, own.First - near.First),
                near.Second + coder.Signed(second, own.Second - near.Second),
                near.Chroma + coder.Signed(chroma, own.Chroma - near.Chroma)
            );
        }
    }
}
