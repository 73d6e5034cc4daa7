global using Lanes = System.Runtime.Intrinsics.Vector512<float>;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Phy.Vectors;

/// <summary>Sixteen complex values. Most of the modem puts one OFDM symbol in each lane.</summary>
/// <remarks>Where the processor has narrower vectors, the runtime splits each operation into two or four.</remarks>
internal struct IqLanes(Lanes re, Lanes im)
{
    public const int Count = 16;

    public Lanes Re = re,
        Im = im;

    /// <summary>A mask of lanes 0, 2, 4 and so on.</summary>
    public static Lanes EvenLanes => Vector512.Create((ulong)uint.MaxValue).AsSingle();

    public readonly Lanes Power
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Vector512.MultiplyAddEstimate(Re, Re, Im * Im);
    }

    public readonly IqLanes Conjugate
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(Re, -Im);
    }

    /// <summary>Each value at unit magnitude, to within 4%; a zero stays zero.</summary>
    /// <remarks>Halving and negating a float's exponent, in its bits, gives its inverse square root. The constant is Lomont's.</remarks>
    public readonly IqLanes Direction
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => this * (Vector512.Create(0x5F37_642F) - ((Power + Vector512.Create(1e-30f)).AsInt32() >> 1)).AsSingle();
    }

    public Iq this[int lane]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        readonly get =>
            new(
                Unsafe.Add(ref Unsafe.As<Lanes, float>(ref Unsafe.AsRef(in Re)), lane & 15),
                Unsafe.Add(ref Unsafe.As<Lanes, float>(ref Unsafe.AsRef(in Im)), lane & 15)
            );
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        set
        {
            Unsafe.Add(ref Unsafe.As<Lanes, float>(ref Re), lane & 15) = value.Re;
            Unsafe.Add(ref Unsafe.As<Lanes, float>(ref Im), lane & 15) = value.Im;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IqLanes operator +(IqLanes a, IqLanes b) => new(a.Re + b.Re, a.Im + b.Im);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IqLanes operator -(IqLanes a, IqLanes b) => new(a.Re - b.Re, a.Im - b.Im);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IqLanes operator *(IqLanes a, IqLanes b) =>
        new(Vector512.MultiplyAddEstimate(a.Re, b.Re, -(a.Im * b.Im)), Vector512.MultiplyAddEstimate(a.Re, b.Im, a.Im * b.Re));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IqLanes operator *(IqLanes a, Lanes scale) => new(a.Re * scale, a.Im * scale);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IqLanes operator *(IqLanes a, float scale) => a * Vector512.Create(scale);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IqLanes All(Iq value) => new(Vector512.Create(value.Re), Vector512.Create(value.Im));

    /// <summary>e^(j·radians), to about 10⁻⁶.</summary>
    /// <remarks>Taylor series of half the angle, which lies within ±π/2, and then the double-angle formulas.</remarks>
    public static IqLanes Phasor(Lanes radians)
    {
        Lanes cycles = radians * (0.5f / MathF.PI);
        Lanes half = (cycles - Vector512.Round(cycles)) * MathF.PI;
        Lanes square = half * half;
        Lanes sin =
            half
            * Term(
                2 * 3,
                Term(4 * 5, Term(6 * 7, Term(8 * 9, Term(10 * 11, Lanes.One, square), square), square), square),
                square
            );
        Lanes cos = Term(
            1 * 2,
            Term(3 * 4, Term(5 * 6, Term(7 * 8, Term(9 * 10, Lanes.One, square), square), square), square),
            square
        );
        return new IqLanes(Lanes.One - (2 * sin * sin), 2 * sin * cos);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static Lanes Term(float divisor, Lanes rest, Lanes square) =>
            Vector512.MultiplyAddEstimate(square * (-1 / divisor), rest, Lanes.One);
    }

    /// <summary>Each lane from <paramref name="set"/> where the mask is set, and else from <paramref name="clear"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IqLanes Select(Lanes mask, IqLanes set, IqLanes clear) =>
        new(Vector512.ConditionalSelect(mask, set.Re, clear.Re), Vector512.ConditionalSelect(mask, set.Im, clear.Im));

    /// <summary>Lanes 2i and 2i + 1 changed over, by turning each pair through 32 bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Lanes SwapPairs(Lanes x) => ((x.AsUInt64() << 32) | (x.AsUInt64() >> 32)).AsSingle();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static IqLanes SwapPairs(IqLanes x) => new(SwapPairs(x.Re), SwapPairs(x.Im));

    /// <summary>Vectors needed for so many values.</summary>
    public static int For(int values) => (values + Count - 1) / Count;

    /// <summary>A mask of the lanes from one up to, but not including, another.</summary>
    public static Lanes Between(int from, int to) =>
        Vector512.GreaterThanOrEqual(Lanes.Indices, Vector512.Create((float)from))
        & Vector512.LessThan(Lanes.Indices, Vector512.Create((float)to));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly IqLanes TimesConjugate(IqLanes b) =>
        new(Vector512.MultiplyAddEstimate(Re, b.Re, Im * b.Im), Vector512.MultiplyAddEstimate(Im, b.Re, -(Re * b.Im)));

    /// <summary>this + value · scale.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly IqLanes PlusScaled(IqLanes value, Lanes scale) =>
        new(Vector512.MultiplyAddEstimate(value.Re, scale, Re), Vector512.MultiplyAddEstimate(value.Im, scale, Im));

    /// <summary>this + a · b.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly IqLanes PlusProduct(IqLanes a, IqLanes b) =>
        new(
            Vector512.MultiplyAddEstimate(a.Re, b.Re, Vector512.MultiplyAddEstimate(-a.Im, b.Im, Re)),
            Vector512.MultiplyAddEstimate(a.Re, b.Im, Vector512.MultiplyAddEstimate(a.Im, b.Re, Im))
        );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Iq Sum() => new(Vector512.Sum(Re), Vector512.Sum(Im));
}
