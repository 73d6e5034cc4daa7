using System.Numerics;

namespace RobustNtc.Radio.Hevc;

/// <summary>Stands in for a lost slice of <see cref="X265Encoder"/>: blocks with no residual, which go on moving as they did a frame before.</summary>
/// <remarks>Each coding tree block is a slice of its own. With no neighbour to merge with, it takes the temporal candidate.</remarks>
internal static class SkippedSlices
{
    private const int Tree = Yuv420.TreeBlock;

    /// <summary>NAL units with their start codes, for the upper or the lower half of a frame.</summary>
    public static byte[] Write(Yuv420 layout, int order, bool upper)
    {
        int columns = (layout.PaddedWidth + Tree - 1) / Tree,
            rows = (layout.PaddedHeight + Tree - 1) / Tree,
            middle = rows / 2 * columns;
        List<byte> units = [];
        for (int address = upper ? 0 : middle; address < (upper ? middle : rows * columns); address++)
        {
            List<bool> bits = Header(address, rows * columns, order);
            Blocks(bits, layout.PaddedWidth - (address % columns * Tree), layout.PaddedHeight - (address / columns * Tree));

            // A TRAIL_R unit. Two zeros in its payload are followed by a 3, where they could pass for a start code.
            units.AddRange([0, 0, 1, 2, 1]);
            foreach (byte value in bits.Chunk(8).Select(eight => (byte)eight.Select((bit, i) => bit ? 128 >> i : 0).Sum()))
            {
                units.AddRange(value <= 3 && units is [.., 0, 0] ? [3, value] : [value]);
            }
        }

        return [.. units];
    }

    /// <summary>The slice segment header of H.265 7.3.6.</summary>
    private static List<bool> Header(int address, int addresses, int order)
    {
        List<bool> bits = [];
        void Fixed(int count, int value) =>
            bits.AddRange(Enumerable.Range(0, count).Select(i => ((value >> (count - 1 - i)) & 1) == 1));
        void Golomb(int value) => Fixed((2 * BitOperations.Log2((uint)value + 1)) + 1, value + 1);

        Fixed(1, address == 0 ? 1 : 0);
        Golomb(0); // The PPS
        Fixed(address == 0 ? 0 : BitOperations.Log2((uint)addresses - 1) + 1, address);
        Golomb(1); // A P slice
        Fixed(8, order);
        Fixed(1, 0); // Its own set of references:
        Golomb(1); // one before it,
        Golomb(0); // none after,
        Golomb(0); // just before,
        Fixed(1, 1); // and in use

        Fixed(1, 1); // Temporal prediction of vectors
        Fixed(2, 0); // No SAO
        Fixed(1, 0); // The PPS's one active reference
        Golomb(4); // One merge candidate
        Golomb(0); // The PPS's QP
        Golomb(0); // No entry points
        Fixed(1, 1);
        Fixed(-bits.Count & 7, 0);
        return bits;
    }

    /// <summary>One skipped coding unit; or, where the picture ends inside the tree block, the largest ones that fit.</summary>
    /// <param name="width">Of the picture, from the tree block's corner.</param>
    private static void Blocks(List<bool> bits, int width, int height)
    {
        var cabac = new CabacWriter(bits);

        // Units only get smaller towards the edges, so no neighbour is ever deeper, and split_cu_flag has one context.
        int split = CabacWriter.Context(107);
        int[] skip = [CabacWriter.Context(197), CabacWriter.Context(185), CabacWriter.Context(201)];
        Quadtree(0, 0, Tree);
        cabac.End();

        void Quadtree(int x, int y, int side)
        {
            if (x + side > width || y + side > height)
            {
                for (int corner = 0; corner < 4 && x < width && y < height; corner++)
                {
                    Quadtree(x + (corner % 2 * side / 2), y + (corner / 2 * side / 2), side / 2);
                }

                return;
            }

            if (side > Yuv420.SmallestBlock)
            {
                cabac.Put(ref split, false);
            }

            cabac.Put(ref skip[(x > 0 ? 1 : 0) + (y > 0 ? 1 : 0)], true);
        }
    }
}
