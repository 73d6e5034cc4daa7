using System.Runtime.Intrinsics;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Lapped;
using static RobustNtc.Codec.Lapped.BlockDct;

namespace RobustNtc.Codec.Complete;

/// <summary>Luma and two chroma planes of floats, in the units of <see cref="BlockDct"/>, with half a block of margin all round.</summary>
/// <remarks>Coordinates count from the picture's top left, so the margin's are negative. A tile is three planes of 16×16.</remarks>
/// <param name="rows">Of the latents' positions.</param>
internal sealed class PlanarImage(int rows, int columns) : IDisposable
{
    public const int Margin = Side / 2;

    private readonly Rented<float> _values = new(3 * Area * (rows + 1) * (columns + 1));
    private int _owners = 1;

    public int Rows => rows;

    public int Columns => columns;

    /// <summary>From a pixel to the one below it.</summary>
    public int Stride { get; } = Side * (columns + 1);

    /// <summary>The blocks that cover so many pixels.</summary>
    public static int Blocks(int pixels) => (pixels + Side - 1) / Side;

    /// <summary>Padded as the hyperprior needs it, to an even number of blocks.</summary>
    public static PlanarImage Of(Picture picture) => Of(picture, LatentCount(picture.Height), LatentCount(picture.Width));

    /// <summary>Padded only to whole blocks.</summary>
    public static PlanarImage Tight(Picture picture) => Of(picture, Blocks(picture.Height), Blocks(picture.Width));

    /// <summary>Adds an owner, which must dispose of it too.</summary>
    public PlanarImage Share()
    {
        Interlocked.Increment(ref _owners);
        return this;
    }

    public PlanarImage Copy()
    {
        var copy = new PlanarImage(rows, columns);
        _values.Span.CopyTo(copy._values.Span);
        return copy;
    }

    public static PlanarImage Grey(int rows, int columns)
    {
        var image = new PlanarImage(rows, columns);
        image._values.Span.Clear();
        return image;
    }

    /// <summary>A plane's values from one pixel on.</summary>
    public Span<float> At(int plane, int y, int x) =>
        _values.Span[((((plane * Side * (rows + 1)) + y + Margin) * Stride) + x + Margin)..];

    public TileView Tile(int top, int left) => new(At(0, top, left), Stride, Side * (rows + 1) * Stride);

    public void Read(int top, int left, Span<float> tile)
    {
        for (int plane = 0; plane < 3; plane++)
        {
            Copy(At(plane, top, left), Stride, tile[(plane * Area)..], Side);
        }
    }

    public void Write(int top, int left, ReadOnlySpan<float> tile)
    {
        for (int plane = 0; plane < 3; plane++)
        {
            Copy(tile[(plane * Area)..], Side, At(plane, top, left), Stride);
        }
    }

    /// <summary>Visits the tiles that are centred on the blocks' corners, by row and column, with room for one.</summary>
    public void ForBoundaryTiles(Action<int, int, Span<float>> work) => Tiles.For((rows + 1) * (columns + 1), (first, count) =>
        {
            Span<float> tile = stackalloc float[3 * Area];
            for (int i = first; i < first + count; i++)
            {
                work(i / (columns + 1), i % (columns + 1), tile);
            }
        });

    /// <summary>Fills the margin beside some rows of blocks with their mirror image.</summary>
    public void MirrorEdges(int first, int count)
    {
        int height = Side * rows,
            width = Side * columns;
        for (int plane = 0; plane < 3; plane++)
        {
            for (int y = first * Side; y < (first + count) * Side; y++)
            {
                Span<float> line = At(plane, y, -Margin)[..Stride];
                for (int i = 0; i < Margin; i++)
                {
                    line[Margin - 1 - i] = line[Margin + i];
                    line[Margin + width + i] = line[Margin + width - 1 - i];
                }

                if (y < Margin || y >= height - Margin)
                {
                    line.CopyTo(At(plane, y < Margin ? -1 - y : (2 * height) - 1 - y, -Margin));
                }
            }
        }
    }

    public Picture ToPicture(int width, int height)
    {
        byte[] rgb = HugePages.Allocate<byte>(3 * width * height);
        ForBoundaryTiles(
            (row, column, tile) =>
            {
                Read((row * Side) - Margin, (column * Side) - Margin, tile);
                WriteBlock(tile, row, column, width, height, rgb);
            }
        );
        return new Picture(width, height, rgb);
    }

    public void Dispose()
    {
        if (Interlocked.Decrement(ref _owners) == 0)
        {
            _values.Dispose();
        }
    }

    private static PlanarImage Of(Picture picture, int rows, int columns)
    {
        var image = new PlanarImage(rows, columns);
        image.ForBoundaryTiles(
            (row, column, tile) =>
            {
                ReadBlock(picture, (rows, columns), row, column, tile);
                image.Write((row * Side) - Margin, (column * Side) - Margin, tile);
            }
        );
        return image;
    }

    private static void Copy(ReadOnlySpan<float> from, int fromStride, Span<float> to, int toStride)
    {
        for (int y = 0; y < Side; y++)
        {
            Vector512.Create(from[(y * fromStride)..]).CopyTo(to[(y * toStride)..]);
        }
    }
}
