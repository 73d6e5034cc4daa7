using MathNet.Numerics.LinearAlgebra;

namespace RobustNtc.Codec.Lapped;

/// <summary>The filter across each block boundary that makes a DCT into a lapped transform.</summary>
/// <remarks>See Tran, Liang and Tu, IEEE Trans. Signal Processing 51(6), 2003.</remarks>
internal static class BoundaryFilter
{
    private const int Half = BlockDct.Side / 2;

    /// <summary>
    /// Tran's pre-filter ½·W·diag(I, V)·W, with the butterfly W = [I J; J −I], the reversal J, and V = J·C₂ᵀ·S·C₄·J. C₂ and C₄
    /// are the DCT-II and DCT-IV.
    /// </summary>
    /// <param name="firstScale">
    /// The first entry of the diagonal S: √2 for analysis and 1/√2 for synthesis. 1 would make it orthogonal.
    /// </param>
    public static Matrix<double> Of(double firstScale)
    {
        MatrixBuilder<double> build = Matrix<double>.Build;
        Matrix<double> identity = build.DenseIdentity(Half),
            flip = build.Dense(Half, Half, (r, c) => r + c == Half - 1 ? 1 : 0);
        var dct2 = build.Dense(Half, Half, (k, n) => BlockDct.Cosine(Half, k, n) * (k == 0 ? firstScale : 1));
        var dct4 = build.Dense(Half, Half, (k, n) => Math.Sqrt(2.0 / Half) * Math.Cos(Math.PI * (k + 0.5) * (n + 0.5) / Half));
        Matrix<double> butterfly = identity.Append(flip).Stack(flip.Append(-identity));
        return 0.5 * butterfly * identity.DiagonalStack(flip * dct2.Transpose() * dct4 * flip) * butterfly;
    }
}
