using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Phy.Vectors;

/// <summary>As many lanes of an <see cref="IqLanes"/> as one register holds. A kernel with many live values would spill whole ones.</summary>
/// <typeparam name="T"><see cref="Lanes"/> with AVX-512, and else <see cref="Vector{T}"/> of floats.</typeparam>
internal readonly struct IqPart<T>(T re, T im)
    where T : unmanaged
{
    private readonly T _re = re,
        _im = im;

    /// <summary>The lanes in a part.</summary>
    public static int Count => Unsafe.SizeOf<T>() / sizeof(float);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IqPart<T> operator +(IqPart<T> a, IqPart<T> b) => new(Add(a._re, b._re), Add(a._im, b._im));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IqPart<T> operator -(IqPart<T> a, IqPart<T> b) => new(Subtract(a._re, b._re), Subtract(a._im, b._im));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IqPart<T> operator *(IqPart<T> a, IqPart<T> b) =>
        new(Subtract(Multiply(a._re, b._re), Multiply(a._im, b._im)), Add(Multiply(a._re, b._im), Multiply(a._im, b._re)));

    /// <summary>The part of some values that starts at a lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IqPart<T> Of(in IqLanes values, int lane) =>
        Load(ref Unsafe.Add(ref Unsafe.As<IqLanes, float>(ref Unsafe.AsRef(in values)), lane));

    /// <param name="first">The real part of its first lane.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IqPart<T> Load(ref float first) =>
        new(Unsafe.As<float, T>(ref first), Unsafe.As<float, T>(ref Unsafe.Add(ref first, IqLanes.Count)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Store(ref float first)
    {
        Unsafe.As<float, T>(ref first) = _re;
        Unsafe.As<float, T>(ref Unsafe.Add(ref first, IqLanes.Count)) = _im;
    }

    /// <summary>this + j·b.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public IqPart<T> PlusJ(IqPart<T> b) => new(Subtract(_re, b._im), Add(_im, b._re));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public IqPart<T> MinusJ(IqPart<T> b) => new(Add(_re, b._im), Subtract(_im, b._re));

    /// <summary>Every lane times re + j·im.</summary>
    /// <param name="minusIm">Given too, as a load is cheaper than a negation.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public IqPart<T> Times(in float re, in float im, in float minusIm) =>
        new(Combine(_re, re, _im, minusIm), Combine(_im, re, _re, im));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Add(T a, T b) =>
        typeof(T) == typeof(Lanes)
            ? Unsafe.BitCast<Lanes, T>(Wide(a) + Wide(b))
            : Unsafe.BitCast<Vector<float>, T>(Narrow(a) + Narrow(b));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Subtract(T a, T b) =>
        typeof(T) == typeof(Lanes)
            ? Unsafe.BitCast<Lanes, T>(Wide(a) - Wide(b))
            : Unsafe.BitCast<Vector<float>, T>(Narrow(a) - Narrow(b));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Multiply(T a, T b) =>
        typeof(T) == typeof(Lanes)
            ? Unsafe.BitCast<Lanes, T>(Wide(a) * Wide(b))
            : Unsafe.BitCast<Vector<float>, T>(Narrow(a) * Narrow(b));

    /// <summary>a·x + b·y.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Combine(T a, in float x, T b, in float y) =>
        typeof(T) == typeof(Lanes)
            ? Unsafe.BitCast<Lanes, T>(Vector512.MultiplyAddEstimate(Wide(a), Vector512.Create(x), Wide(b) * Vector512.Create(y)))
            : Unsafe.BitCast<Vector<float>, T>(
                Vector.MultiplyAddEstimate(Narrow(a), new Vector<float>(x), Narrow(b) * new Vector<float>(y))
            );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Lanes Wide(T value) => Unsafe.BitCast<T, Lanes>(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<float> Narrow(T value) => Unsafe.BitCast<T, Vector<float>>(value);
}
