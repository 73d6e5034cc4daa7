using System.Runtime.CompilerServices;

namespace RobustNtc.Phy;

/// <summary>One complex baseband sample, laid out as cf32. Full scale is ±1 on each axis.</summary>
/// <param name="Re">The in-phase part.</param>
/// <param name="Im">The quadrature part.</param>
public readonly record struct Iq(float Re, float Im)
{
    internal float Power => (Re * Re) + (Im * Im);

    internal float Angle => MathF.Atan2(Im, Re);

    internal Iq Conjugate => new(Re, -Im);

    /// <summary>The sum.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Iq operator +(Iq a, Iq b) => new(a.Re + b.Re, a.Im + b.Im);

    /// <summary>The difference.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Iq operator -(Iq a, Iq b) => new(a.Re - b.Re, a.Im - b.Im);

    /// <summary>The complex product.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Iq operator *(Iq a, Iq b) => new((a.Re * b.Re) - (a.Im * b.Im), (a.Re * b.Im) + (a.Im * b.Re));

    /// <summary>The sample scaled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Iq operator *(Iq a, float scale) => new(a.Re * scale, a.Im * scale);

    internal static Iq Phasor(double radians)
    {
        var (sin, cos) = Math.SinCos(radians);
        return new Iq((float)cos, (float)sin);
    }
}
