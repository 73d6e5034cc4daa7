using System.Numerics.Tensors;
using System.Runtime.Intrinsics;
using RobustNtc.Codec;

namespace RobustNtc.Link.Services.Pictures.Stripes;

/// <summary>Shares a picture's budget among its stripes, before any of them has been analysed.</summary>
/// <remarks>
/// It transforms a sample of the picture's 8×8 blocks, in green alone, and finds by reverse water-filling the one noise level at which
/// they would take the whole budget. Each stripe gets the rate that its blocks have at that level.
/// </remarks>
internal static class StripeShares
{
    private const int Side = 8,
        Area = Side * Side,
        BlocksPerPicture = 800;

    // Energies are counted in octaves, from 1 up.
    private const int Octaves = 24;

    // The first step of the search for a block in the frame before, in pixels.
    private const int SearchStep = 8;

    // What each stripe takes before its payload: its preamble, its header and the description of its loading.
    private const double OverheadSamples = 7000;

    // A video's residual is harder to foretell, so this much of its budget goes evenly.
    private const double PredictedEvenShare = 0.25;

    // The rate of the sample's blocks, over the rate at which the link sends them. All were fitted on CLIC and the training clips.
    private const double RateScale = 0.6;

    /// <summary>The shares add up to 1.</summary>
    /// <param name="before">The frame that the picture will be predicted from, if any.</param>
    /// <param name="bits">About what the channel carries in the budget.</param>
    /// <param name="samples">The budget's length.</param>
    public static double[] Of(Picture picture, Picture? before, StripeLayout layout, double bits, double samples)
    {
        before = (before?.Width, before?.Height) == (picture.Width, picture.Height) ? before : null;
        double[][] energies = [.. Enumerable.Range(0, layout.Count).Select(stripe => Look(picture, before, layout, stripe))];
        double[] rates = [];
        for (double noise = Octaves; noise >= 0 && rates.Sum() < RateScale * bits; noise -= 0.5)
        {
            double[] bitsEach =
            [
                .. Enumerable.Range(0, Octaves).Select(octave => Math.Log2(1 + Math.Pow(2, octave - noise)) / 2),
            ];
            rates = Array.ConvertAll(energies, counts => TensorPrimitives.Dot<double>(counts, bitsEach));
        }

        double total = rates.Sum(),
            overhead = Math.Min(1, layout.Count * OverheadSamples / samples),
            even = total > 0 ? double.Lerp(overhead, 1, before is null ? 0 : PredictedEvenShare) : 1;
        return Array.ConvertAll(rates, rate => (even / layout.Count) + (even < 1 ? (1 - even) * rate / total : 0));
    }

    /// <summary>How many of a stripe's coefficients have an energy in each octave.</summary>
    private static double[] Look(Picture picture, Picture? before, StripeLayout layout, int stripe)
    {
        var counts = new double[Octaves];
        int rows = layout.Rows(stripe),
            blocks = Math.Min(picture.Width, rows) < Side ? 0 : 1 + (BlocksPerPicture * rows / layout.Height);
        double weight = picture.Width * (double)rows / (Area * blocks);
        Span<float> block = stackalloc float[Area],
            residual = stackalloc float[Area];
        for (int i = 0; i < blocks; i++)
        {
            // Steps of the golden ratio spread the blocks evenly across the width.
            int x = (int)(i * 0.6180339887 % 1 * (picture.Width - Side + 1)),
                y = layout.Top(stripe) + (i * (rows - Side + 1) / blocks);
            Read(picture, x, y, block);
            if (before is not null)
            {
                var (fromX, fromY) = Match(picture, before, x, y);
                Read(before, fromX, fromY, residual);
                TensorPrimitives.Subtract(block, residual, residual);
                Hadamard(residual);
            }

            Hadamard(block);
            bool isPredicted =
                before is not null
                && TensorPrimitives.SumOfMagnitudes<float>(residual[1..]) < TensorPrimitives.SumOfMagnitudes<float>(block[1..]);
            foreach (float value in (isPredicted ? residual : block)[1..])
            {
                counts[int.Log2((int)(value * value / Area))] += value == 0 ? 0 : weight;
            }
        }

        return counts;
    }

    /// <summary>Where a block was in the frame before, by a logarithmic search.</summary>
    private static (int X, int Y) Match(Picture picture, Picture before, int x, int y)
    {
        var best = (X: x, Y: y, Cost: Difference(x, y));
        for (int step = SearchStep; step > 0; step /= 2)
        {
            var centre = best;
            foreach (var (across, down) in (ReadOnlySpan<(int, int)>)[(-1, 0), (1, 0), (0, -1), (0, 1)])
            {
                int atX = Math.Clamp((across == 0 ? best.X : centre.X) + (step * across), 0, picture.Width - Side),
                    atY = Math.Clamp(centre.Y + (step * down), 0, picture.Height - Side),
                    cost = Difference(atX, atY);
                best = cost < best.Cost ? (atX, atY, cost) : best;
            }
        }

        return (best.X, best.Y);

        // Of the first 16 bytes of every other row.
        int Difference(int atX, int atY)
        {
            Vector128<ushort> sums = default;
            for (int row = 0; row < Side; row += 2)
            {
                Vector128<byte> now = Vector128.Create(picture.Rgb[(3 * (((y + row) * picture.Width) + x))..]),
                    then = Vector128.Create(before.Rgb[(3 * (((atY + row) * picture.Width) + atX))..]),
                    gaps = Vector128.Max(now, then) - Vector128.Min(now, then);
                sums += Vector128.WidenLower(gaps) + Vector128.WidenUpper(gaps);
            }

            return Vector128.Sum(sums);
        }
    }

    private static void Read(Picture picture, int x, int y, Span<float> block)
    {
        for (int row = 0; row < Side; row++)
        {
            ReadOnlySpan<byte> line = picture.Rgb.Slice(3 * (((y + row) * picture.Width) + x), 3 * Side);
            for (int column = 0; column < Side; column++)
            {
                block[(row * Side) + column] = line[(3 * column) + 1];
            }
        }
    }

    /// <summary>In place. It multiplies the energy by <see cref="Area"/>.</summary>
    private static void Hadamard(Span<float> block)
    {
        for (int span = 1; span < Area; span *= 2)
        {
            for (int pair = 0; pair < Area / 2; pair++)
            {
                int i = pair + (pair & -span);
                (block[i], block[i + span]) = (block[i] + block[i + span], block[i] - block[i + span]);
            }
        }
    }
}
