using System.Numerics;

namespace RobustNtc.Link.Services.Control;

/// <summary>One subcarrier's Stokes vector s in three bytes: how far apart the two eigenmodes are, and the stronger one's direction.</summary>
/// <remarks>
/// The bytes are the eigenvalues' ratio (1 + |s|)/(1 − |s|) in quarter decibels, the angle from the z axis in 255ths of π, and the
/// azimuth in 256ths of a turn.
/// </remarks>
internal static class StokesCode
{
    public const int Bytes = 3;

    private const double StepsPerDecade = 40;

    public static byte[] Write(Vector3 stokes)
    {
        double length = Math.Min(1, stokes.Length());
        return
        [
            (byte)Math.Min(byte.MaxValue, Math.Round(StepsPerDecade * Math.Log10((1 + length) / (1 - length)))),
            (byte)Math.Round(Math.Atan2(double.Hypot(stokes.X, stokes.Y), stokes.Z) * 255 / Math.PI),
            (byte)((int)Math.Round(Math.Atan2(stokes.Y, stokes.X) * 128 / Math.PI) & 255),
        ];
    }

    public static Vector3 Read(byte[] code)
    {
        double ratio = Math.Pow(10, code[0] / StepsPerDecade);
        var (sin, cos) = MathF.SinCos(code[1] * MathF.PI / 255);
        var (y, x) = MathF.SinCos(code[2] * MathF.PI / 128);
        return new Vector3(sin * x, sin * y, cos) * (float)((ratio - 1) / (ratio + 1));
    }
}
