using System.Runtime.Intrinsics;
using V = System.Runtime.Intrinsics.Vector512<float>;

namespace RobustNtc.Torch.Fused;

/// <summary>Multi-head self-attention in one window, O = softmax(QKᵀ/√d + bias)·V, and its gradients.</summary>
/// <remarks>
/// The scores are held transposed, with a query in each lane, so that the softmax needs no sum across a vector. The backward
/// pass computes them again, as FlashAttention does. A bias is [head, key, query], with the queries padded to whole vectors.
/// </remarks>
internal sealed unsafe class WindowAttention
{
    private readonly int _heads,
        _tokens,
        _headWidth;
    private readonly float _scale;

    // [channel, query]
    private readonly Matrix _queries,
        _mixed,
        _dQueries;

    // [key, query]
    private readonly Matrix _weights,
        _dScores;

    // [token, a head's channels padded to whole vectors]
    private readonly Matrix _product;

    public WindowAttention(Scratch scratch, int tokens, int width, int heads)
    {
        _heads = heads;
        _tokens = tokens;
        _headWidth = width / heads;
        _scale = 1 / MathF.Sqrt(_headWidth);
        _queries = scratch.Take(width, RowMath.Lanes(tokens));
        _mixed = scratch.Take(width, RowMath.Lanes(tokens));
        _dQueries = scratch.Take(width, RowMath.Lanes(tokens));
        _weights = scratch.Take(tokens, RowMath.Lanes(tokens));
        _dScores = scratch.Take(tokens, RowMath.Lanes(tokens));
        _product = scratch.Take(tokens, RowMath.Lanes(_headWidth));
    }

    /// <param name="qkv">[token, Q K V].</param>
    /// <param name="mask">Added to every head's scores.</param>
    public void Forward(Matrix qkv, Matrix bias, Matrix mask, Matrix output)
    {
        qkv.ColumnRange(0, _queries.Rows).CopyTo(_queries.Transposed);
        for (int head = 0; head < _heads; head++)
        {
            Weigh(qkv, bias, mask, head);
            Gemm.Exact.Multiply(Head(qkv, 2, head).Transposed, _weights, Rows(_mixed, head));
        }

        _mixed.Transposed.RowRange(0, _tokens).CopyTo(output);
    }

    /// <summary>Writes the gradient of Q, K and V, and adds to that of the bias.</summary>
    public void Backward(Matrix qkv, Matrix bias, Matrix mask, Matrix dOutput, Matrix dQkv, Matrix dBias)
    {
        qkv.ColumnRange(0, _queries.Rows).CopyTo(_queries.Transposed);
        dOutput.CopyTo(_mixed.Transposed);
        for (int head = 0; head < _heads; head++)
        {
            Weigh(qkv, bias, mask, head);
            Gemm.Exact.Multiply(Head(qkv, 2, head), Rows(_mixed, head), _dScores);
            SoftmaxBackward(dBias.RowRange(head * _tokens, _tokens));
            Gemm.Exact.Multiply(Head(qkv, 1, head).Transposed, _dScores, Rows(_dQueries, head));
            SumOverQueries(_dScores, qkv, head, Head(dQkv, 1, head));
            SumOverQueries(_weights, dOutput, head, Head(dQkv, 2, head));
        }

        _dQueries.Transposed.RowRange(0, _tokens).CopyTo(dQkv);
    }

    /// <param name="part">0 for Q, 1 for K and 2 for V.</param>
    private Matrix Head(Matrix qkv, int part, int head) => qkv.ColumnRange(((part * _heads) + head) * _headWidth, _headWidth);

    private Matrix Rows(Matrix byChannel, int head) => byChannel.RowRange(head * _headWidth, _headWidth);

    /// <summary>destination = scores · one head's columns. It takes its neighbours' columns too, to fill whole vectors.</summary>
    private void SumOverQueries(Matrix scores, Matrix byQuery, int head, Matrix destination)
    {
        int first = Math.Min(head * _headWidth, byQuery.Columns - _product.Columns);
        Gemm.Exact.Multiply(scores.ColumnRange(0, _tokens), byQuery.ColumnRange(first, _product.Columns), _product);
        _product.ColumnRange((head * _headWidth) - first, _headWidth).CopyTo(destination);
    }

    /// <summary>One head's attention weights.</summary>
    private void Weigh(Matrix qkv, Matrix bias, Matrix mask, int head)
    {
        Gemm.Exact.Multiply(Head(qkv, 1, head), Rows(_queries, head), _weights);
        nint stride = _weights.Columns / V.Count,
            end = _tokens * stride;
        V* scores = (V*)_weights.Data,
            offsets = (V*)bias[head * _tokens],
            seams = (V*)mask.Data;
        V scale = Vector512.Create(_scale);
        for (nint first = 0; first < stride; first++)
        {
            V largest = Vector512.Create(float.MinValue),
                sum = default;
            for (nint i = first; i < end; i += stride)
            {
                V score = Vector512.MultiplyAddEstimate(scores[i], scale, offsets[i] + seams[i]);
                scores[i] = score;
                largest = Vector512.MaxNative(largest, score);
            }

            for (nint i = first; i < end; i += stride)
            {
                V weight = Activations.Exp(scores[i] - largest);
                scores[i] = weight;
                sum += weight;
            }

            sum = V.One / sum;
            for (nint i = first; i < end; i += stride)
            {
                scores[i] *= sum;
            }
        }
    }

    /// <summary>From the gradient of the weights p to that of QKᵀ, in place: p·(dp − Σ p·dp)/√d.</summary>
    private void SoftmaxBackward(Matrix dBias)
    {
        nint stride = _weights.Columns / V.Count,
            end = _tokens * stride;
        V* weights = (V*)_weights.Data,
            gradient = (V*)_dScores.Data,
            sums = (V*)dBias.Data;
        V scale = Vector512.Create(_scale);
        for (nint first = 0; first < stride; first++)
        {
            V mean = default;
            for (nint i = first; i < end; i += stride)
            {
                mean += weights[i] * gradient[i];
            }

            for (nint i = first; i < end; i += stride)
            {
                V dScore = weights[i] * (gradient[i] - mean);
                sums[i] += dScore;
                gradient[i] = dScore * scale;
            }
        }
    }
}
