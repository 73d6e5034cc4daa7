using System.Buffers;
using System.Runtime.Intrinsics;

namespace RobustNtc.Phy.Estimation;

/// <summary>The 2×2 covariance of the noise on two antennas, as it changes over time and frequency, from samples of that noise.</summary>
/// <remarks>
/// Samples are summed in tiles of one batch by one subcarrier, and the estimate at a tile is the mean over a rectangle around it. A
/// larger one has less variance, and a smaller one follows an interferer's fading better. So the size is chosen by leave-one-out
/// cross-validation of the Gaussian likelihood, against the antennas' own variances with no correlation.
/// </remarks>
internal sealed class SpatialCovariance : IDisposable
{
    // The quick test adds the products over blocks of so many tiles, in which an interferer holds still.
    private const int BlockRows = 3,
        BlockSubcarriers = 12;

    // Its threshold in standard deviations, which independent noise passes about once in 10,000 bursts.
    private const float Significant = 4.5f;

    // A rectangle with fewer samples says nothing.
    private const int FewestSamples = 6;

    // Cross-validation scores every so many tiles. It is prime to the pilots' spacing.
    private const int ScoredEvery = 3;

    // Diagonal loading: no null is believed to be deeper than 35 dB, which single precision and a real radio's mismatch allow.
    private const double LeastShare = 3e-4;

    // How far a rectangle reaches on each side.
    private static readonly int[] RowReaches = [0, 2, int.MaxValue / 2],
        SubcarrierReaches = [1, 2, 4, 8, 16, 48];

    private readonly int _rows,
        _subcarriers;
    private readonly Tile[] _tiles;

    // Summed-area tables of the tiles, with a row and a column of zeros first.
    private Vector256<double>[] _areas = [];
    private int[] _counts = [];
    private (int Rows, int Subcarriers) _reach;

    public SpatialCovariance(int rows, int subcarriers)
    {
        _rows = rows;
        _subcarriers = subcarriers;
        _tiles = ArrayPool<Tile>.Shared.Rent(rows * subcarriers);
        Array.Clear(_tiles, 0, rows * subcarriers);
    }

    /// <summary>Adds one cell's noise on the two antennas, with the precisions that each claims for it.</summary>
    /// <remarks>Both are scaled by the geometric mean of the precisions, which keeps their ratio and levels out a tone or an impulse.</remarks>
    public void Add(int row, int subcarrier, Iq first, float firstPrecision, Iq second, float secondPrecision)
    {
        ref Tile tile = ref _tiles[(row * _subcarriers) + subcarrier];
        Iq cross = second * first.Conjugate;
        float weight = MathF.Sqrt(firstPrecision * secondPrecision);
        tile.Sums += Vector128.Create(first.Power, second.Power, cross.Re, cross.Im) * weight;
        tile.Chance += cross.Power * weight * weight;
        tile.OwnMisses += (first.Power * firstPrecision) + (second.Power * secondPrecision);
        tile.Count++;
    }

    /// <summary>Chooses the rectangle. False if the antennas' own variances explain the samples as well as any.</summary>
    public bool Fit()
    {
        if (!IsCorrelated())
        {
            return false;
        }

        Integrate();
        double least = CostWithoutCorrelation();
        bool found = false;
        foreach (int rows in RowReaches)
        {
            foreach (int subcarriers in SubcarrierReaches)
            {
                double cost = Cost((rows, subcarriers));
                if (cost < least)
                {
                    least = cost;
                    _reach = (rows, subcarriers);
                    found = true;
                }
            }
        }

        return found;
    }

    /// <summary>The estimate at a tile after <see cref="Fit"/>, at the scale of <see cref="Add"/>; null if too few samples lie near.</summary>
    public Factors? At(int row, int subcarrier)
    {
        var (sums, count) = Around(row, subcarrier, _reach);
        return count < FewestSamples ? null : Factors.Of(sums, count);
    }

    public void Dispose() => ArrayPool<Tile>.Shared.Return(_tiles);

    /// <summary>A quick test of the samples so far for any correlation between the antennas.</summary>
    /// <remarks>In independent noise, a block's |Σ product|² over Σ |product|² is about exponential with a mean of 1.</remarks>
    public bool IsCorrelated()
    {
        float total = 0;
        int blocks = 0;
        for (int top = 0; top < _rows; top += BlockRows)
        {
            for (int left = 0; left < _subcarriers; left += BlockSubcarriers)
            {
                Vector128<float> sums = default;
                float chance = 0;
                for (int row = top; row < Math.Min(_rows, top + BlockRows); row++)
                {
                    foreach (
                        Tile tile in _tiles.AsSpan((row * _subcarriers) + left, Math.Min(BlockSubcarriers, _subcarriers - left))
                    )
                    {
                        sums += tile.Sums;
                        chance += tile.Chance;
                    }
                }

                total += chance > 0 ? new Iq(sums[2], sums[3]).Power / chance : 0;
                blocks += chance > 0 ? 1 : 0;
            }
        }

        return total > blocks + (Significant * MathF.Sqrt(blocks));
    }

    private void Integrate()
    {
        int width = _subcarriers + 1;
        _areas = new Vector256<double>[(_rows + 1) * width];
        _counts = new int[_areas.Length];
        for (int row = 0; row < _rows; row++)
        {
            Vector256<double> sums = default;
            for (int subcarrier = 0, count = 0; subcarrier < _subcarriers; subcarrier++)
            {
                Tile tile = _tiles[(row * _subcarriers) + subcarrier];
                sums += tile.Wide;
                count += tile.Count;
                int above = (row * width) + subcarrier + 1;
                _areas[above + width] = _areas[above] + sums;
                _counts[above + width] = _counts[above] + count;
            }
        }
    }

    private (Vector256<double> Sums, int Count) Around(int row, int subcarrier, (int Rows, int Subcarriers) reach)
    {
        int top = Math.Max(0, row - reach.Rows) * (_subcarriers + 1),
            bottom = Math.Min(_rows, row + reach.Rows + 1) * (_subcarriers + 1),
            left = Math.Max(0, subcarrier - reach.Subcarriers),
            right = Math.Min(_subcarriers, subcarrier + reach.Subcarriers + 1);
        return (
            _areas[bottom + right] - _areas[bottom + left] - _areas[top + right] + _areas[top + left],
            _counts[bottom + right] - _counts[bottom + left] - _counts[top + right] + _counts[top + left]
        );
    }

    /// <summary>The negative log-likelihood of the scored tiles under the antennas' own variances, times the factor that suits them best.</summary>
    private double CostWithoutCorrelation()
    {
        double misses = 0,
            values = 0;
        for (int i = 0; i < _rows * _subcarriers; i += ScoredEvery)
        {
            misses += _tiles[i].OwnMisses;
            values += 2 * _tiles[i].Count;
        }

        return values * (Math.Log(misses / values) + 1);
    }

    /// <summary>The same with each tile under the mean of the others in its rectangle.</summary>
    private double Cost((int Rows, int Subcarriers) reach)
    {
        double cost = 0;
        for (int i = 0; i < _rows * _subcarriers; i += ScoredEvery)
        {
            Tile tile = _tiles[i];
            if (tile.Count == 0)
            {
                continue;
            }

            var (sums, count) = Around(i / _subcarriers, i % _subcarriers, reach);
            if (count - tile.Count < FewestSamples)
            {
                cost += tile.OwnMisses;
                continue;
            }

            var (first, coupling, rest) = Factors.Of(sums - tile.Wide, count - tile.Count);
            Vector128<float> own = tile.Sums;
            float left = own[1] + (coupling.Power * own[0]) - (2 * ((coupling.Re * own[2]) + (coupling.Im * own[3])));
            cost += (tile.Count * MathF.Log(first * rest)) + (own[0] / first) + (left / rest);
        }

        return cost;
    }

    /// <summary>The covariance as L·D·Lᴴ: the second antenna's noise is a multiple of the first's, plus an independent rest.</summary>
    /// <param name="First">The variance on the first antenna.</param>
    /// <param name="Rest">The variance of that rest.</param>
    internal readonly record struct Factors(float First, Iq Coupling, float Rest)
    {
        /// <remarks>The rest is measured on the samples that the coupling was fitted to, so other cells have (n + 1)/(n − 2) of it.</remarks>
        public static Factors Of(Vector256<double> sums, int count)
        {
            double first = Math.Max(1e-15, sums[0]),
                rest = sums[1] - (((sums[2] * sums[2]) + (sums[3] * sums[3])) / first);
            rest = Math.Max(1e-15, Math.Max(rest, LeastShare * sums[1])) * (count + 1) / (count - 2);
            return new Factors(
                (float)(first / count),
                new Iq((float)(sums[2] / first), (float)(sums[3] / first)),
                (float)(rest / count)
            );
        }
    }

    private struct Tile
    {
        /// <summary>The two powers, and the real and imaginary parts of the second times the first's conjugate.</summary>
        public Vector128<float> Sums;

        /// <summary>The power of that product.</summary>
        public float Chance;

        /// <summary>The two powers over the variances that the antennas claim.</summary>
        public float OwnMisses;

        public int Count;

        public readonly Vector256<double> Wide => Vector256.WidenLower(Sums.ToVector256());
    }
}
