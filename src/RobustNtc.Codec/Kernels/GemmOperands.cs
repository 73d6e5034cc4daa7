namespace RobustNtc.Codec.Kernels;

/// <summary>The left factor of a matrix product. Element (r, c) lies at Data + r·RowStride + c·ColumnStride.</summary>
internal readonly unsafe struct GemmInput(float* data, int rows, int columns, nint rowStride, nint columnStride = 1)
{
    public float* Data => data;

    public int Rows => rows;

    public int Columns => columns;

    public nint RowStride => rowStride;

    public nint ColumnStride => columnStride;
}

/// <summary>Where one panel's results go. Each is sum × row scale × column scale + bias, and only integer sums have scales.</summary>
/// <param name="bias">One value for each column of the panel.</param>
/// <param name="finish">The kernel applies <see cref="Finish.Add"/> and <see cref="Finish.Relu"/>.</param>
internal readonly unsafe struct GemmOutput(
    float* data,
    nint rowStride,
    float* bias,
    Finish finish,
    float* rowScales = null,
    float* columnScales = null
)
{
    public float* Data => data;

    public nint RowStride => rowStride;

    public float* Bias => bias;

    public Finish Finish => finish;

    public float* RowScales => rowScales;

    public float* ColumnScales => columnScales;
}
