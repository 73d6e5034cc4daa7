using static TorchSharp.torch;

namespace RobustNtc.Torch.Tensors;

/// <summary>Moves values between the positions and the channels of [batch, row, column, channel].</summary>
internal static class Rearrange
{
    /// <summary>im2col: every side×side window as channels, row by row. The result is side − 1 smaller each way.</summary>
    public static Tensor Windows(Tensor x, int side) =>
        cat(
            [
                .. Enumerable
                    .Range(0, side * side)
                    .Select(tap => x.narrow(1, tap / side, x.shape[1] - side + 1).narrow(2, tap % side, x.shape[2] - side + 1)),
            ],
            3
        );

    /// <summary>Adds a border of zeros.</summary>
    public static Tensor PadZeros(Tensor x) => PadAxis(PadAxis(x, 1, edge => edge.Times(0)), 2, edge => edge.Times(0));

    /// <summary>Adds a border that repeats the edge.</summary>
    public static Tensor PadEdges(Tensor x) => PadAxis(PadAxis(x, 1, edge => edge), 2, edge => edge);

    /// <summary>Each 2×2 group of positions becomes one, row by row.</summary>
    public static Tensor SpaceToDepth(Tensor x)
    {
        long n = x.shape[0];
        long h = x.shape[1] / 2;
        long w = x.shape[2] / 2;
        long c = x.shape[3];
        return x.reshape(n, h, 2, w, 2 * c).transpose(2, 3).reshape(n, h, w, 4 * c);
    }

    /// <summary>The inverse of <see cref="SpaceToDepth"/>: a pixel shuffle.</summary>
    public static Tensor DepthToSpace(Tensor x)
    {
        long n = x.shape[0];
        long h = x.shape[1];
        long w = x.shape[2];
        long c = x.shape[3] / 4;
        return x.reshape(n, h, w, 2, 2 * c).transpose(2, 3).reshape(n, 2 * h, 2 * w, c);
    }

    /// <summary>Appends zero channels up to the given count.</summary>
    public static Tensor Widen(Tensor x, long channels) =>
        cat([x, zeros([x.shape[0], x.shape[1], x.shape[2], channels - x.shape[3]], device: x.device)], 3);

    private static Tensor PadAxis(Tensor x, int axis, Func<Tensor, Tensor> border) =>
        cat([border(x.narrow(axis, 0, 1)), x, border(x.narrow(axis, x.shape[axis] - 1, 1))], axis);
}
