using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace RobustNtc.Phy.Vectors;

/// <summary>Sixteen FFTs at once, one in each lane, in place and unscaled.</summary>
/// <remarks>
/// Radix 4, with no shuffles. The time domain is in natural order and the frequency domain in bit-reversed order, which
/// <see cref="Slot"/> hides; so neither direction needs a reordering pass.
/// </remarks>
internal sealed class LaneFft
{
    private const int FloatsPerPoint = 2 * IqLanes.Count,
        CachedPoints = 128;

    private readonly Twiddle[] _twiddles;
    private readonly int[] _slots;

    public LaneFft(int size)
    {
        if (size < 2 || !BitOperations.IsPow2(size))
        {
            throw new ArgumentOutOfRangeException(nameof(size), size, "The size must be a power of two.");
        }

        _twiddles = [.. Enumerable.Range(0, size).Select(i => new Twiddle(Iq.Phasor(-2 * Math.PI * i / size)))];
        _slots = new int[size];
        for (int i = 1; i < size; i++)
        {
            _slots[i] = (_slots[i >> 1] >> 1) | ((i & 1) * (size >> 1));
        }
    }

    public int Size => _slots.Length;

    /// <summary>Where a frequency bin, positive or negative, is kept.</summary>
    public int Slot(int bin) => _slots[bin & (_slots.Length - 1)];

    /// <summary>X[k] = Σ x[n] · e^(−j2πkn/N).</summary>
    public void Forward(Span<IqLanes> data) => Forward(ref MemoryMarshal.GetReference(data[..Size]), Size, 1);

    /// <summary>x[n] = Σ X[k] · e^(+j2πkn/N).</summary>
    public void Inverse(Span<IqLanes> data) => Inverse(ref MemoryMarshal.GetReference(data[..Size]), Size, 1);

    /// <summary>The same, of some cells that it gathers as it goes, while each part is in the cache. It leaves them at zero.</summary>
    /// <param name="sources">For each slot, the index of its cell, or −1 for zero.</param>
    public void Inverse(Span<IqLanes> cells, ReadOnlySpan<int> sources, float scale, Span<IqLanes> data)
    {
        int length = Size > CachedPoints ? Size / 4 : Size;
        for (int first = 0; first < Size; first += length)
        {
            Span<IqLanes> part = data.Slice(first, length);
            ReadOnlySpan<int> own = sources.Slice(first, length);
            for (int i = 0; i < part.Length; i++)
            {
                if (own[i] < 0)
                {
                    part[i] = default;
                    continue;
                }

                ref IqLanes cell = ref cells[own[i]];
                part[i] = cell * scale;
                (cell.Re, cell.Im) = (Lanes.Zero, Lanes.Zero);
            }

            Inverse(ref part[0], length, Size / length);
        }

        if (length < Size)
        {
            InverseStage(ref data[0], Size, Size, 1);
        }
    }

    /// <summary>The last two stages of an odd power of two, in one pass. Their twiddles are eighths of a turn.</summary>
    private static void ForwardEighths<T>(ref IqLanes data, int length)
        where T : unmanaged
    {
        float root = MathF.Sqrt(0.5f),
            minusRoot = -root;
        for (nint i = 0; i < length; i += 8)
        {
            for (nint lane = 0; lane < IqLanes.Count; lane += IqPart<T>.Count)
            {
                ref float x = ref Unsafe.Add(ref Unsafe.As<IqLanes, float>(ref Unsafe.Add(ref data, i)), lane);
                IqPart<T> p = Load<T>(ref x, 1),
                    q = Load<T>(ref x, 5),
                    r = Load<T>(ref x, 3),
                    s = Load<T>(ref x, 7),
                    a = (p + q) + (r + s),
                    b = (p + q) - (r + s),
                    c = (p - q).MinusJ(r - s).Times(in root, in minusRoot, in root),
                    d = (p - q).PlusJ(r - s).Times(in minusRoot, in minusRoot, in root);
                (p, q, r, s) = (Load<T>(ref x, 0), Load<T>(ref x, 4), Load<T>(ref x, 2), Load<T>(ref x, 6));
                (p, q, r, s) = (p + q, p - q, r + s, r - s);
                Store(ref x, 0, p + r + a, p + r - a);
                Store(ref x, 2, (p - r).MinusJ(b), (p - r).PlusJ(b));
                Store(ref x, 4, q.MinusJ(s) + c, q.MinusJ(s) - c);
                Store(ref x, 6, q.PlusJ(s) + d, q.PlusJ(s) - d);
            }
        }
    }

    /// <summary>Undoes <see cref="ForwardEighths"/>.</summary>
    private static void InverseEighths<T>(ref IqLanes data, int length)
        where T : unmanaged
    {
        float root = MathF.Sqrt(0.5f),
            minusRoot = -root;
        for (nint i = 0; i < length; i += 8)
        {
            for (nint lane = 0; lane < IqLanes.Count; lane += IqPart<T>.Count)
            {
                ref float x = ref Unsafe.Add(ref Unsafe.As<IqLanes, float>(ref Unsafe.Add(ref data, i)), lane);
                IqPart<T> p = Load<T>(ref x, 4),
                    q = Load<T>(ref x, 5),
                    r = Load<T>(ref x, 6),
                    s = Load<T>(ref x, 7),
                    c = (p - q).Times(in root, in root, in minusRoot),
                    d = (r - s).Times(in minusRoot, in root, in minusRoot),
                    sum = (p + q) + (r + s),
                    difference = (p + q) - (r + s);
                (c, d) = (c + d, c - d);
                (p, q, r, s) = (Load<T>(ref x, 0), Load<T>(ref x, 1), Load<T>(ref x, 2), Load<T>(ref x, 3));
                (p, q, r, s) = (p + q, p - q, r + s, r - s);
                Store(ref x, 0, p + r + sum, q.PlusJ(s) + c);
                Store(ref x, 4, p + r - sum, q.PlusJ(s) - c);
                Store(ref x, 2, (p - r).PlusJ(difference), q.MinusJ(s).PlusJ(d));
                Store(ref x, 6, (p - r).MinusJ(difference), q.MinusJ(s).MinusJ(d));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static IqPart<T> Load<T>(ref float first, int point)
        where T : unmanaged => IqPart<T>.Load(ref Unsafe.Add(ref first, point * FloatsPerPoint));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store<T>(ref float first, int point, IqPart<T> value, IqPart<T> next)
        where T : unmanaged
    {
        value.Store(ref Unsafe.Add(ref first, point * FloatsPerPoint));
        next.Store(ref Unsafe.Add(ref first, (point + 1) * FloatsPerPoint));
    }

    /// <summary>The whole transform of two points.</summary>
    private static void Butterfly(ref IqLanes data) =>
        (data, Unsafe.Add(ref data, 1)) = (data + Unsafe.Add(ref data, 1), data - Unsafe.Add(ref data, 1));

    // Quarters are taken one at a time while they outgrow the first-level cache, and stage by stage after that.
    private void Forward(ref IqLanes data, int length, int step)
    {
        if (length > CachedPoints)
        {
            ForwardStage(ref data, length, length, step);
            for (int quarter = 0; quarter < 4; quarter++)
            {
                Forward(ref Unsafe.Add(ref data, quarter * length / 4), length / 4, step * 4);
            }

            return;
        }

        int span = length;
        for (; span is 4 or > 8; span /= 4, step *= 4)
        {
            ForwardStage(ref data, length, span, step);
        }

        if (span == 2)
        {
            Butterfly(ref data);
        }
        else if (span == 8 && Vector512.IsHardwareAccelerated)
        {
            ForwardEighths<Lanes>(ref data, length);
        }
        else if (span == 8)
        {
            ForwardEighths<Vector<float>>(ref data, length);
        }
    }

    private void Inverse(ref IqLanes data, int length, int step)
    {
        if (length > CachedPoints)
        {
            for (int quarter = 0; quarter < 4; quarter++)
            {
                Inverse(ref Unsafe.Add(ref data, quarter * length / 4), length / 4, step * 4);
            }

            InverseStage(ref data, length, length, step);
            return;
        }

        bool odd = BitOperations.Log2((uint)length) % 2 == 1;
        if (length == 2)
        {
            Butterfly(ref data);
        }
        else if (odd && Vector512.IsHardwareAccelerated)
        {
            InverseEighths<Lanes>(ref data, length);
        }
        else if (odd)
        {
            InverseEighths<Vector<float>>(ref data, length);
        }

        for (int span = odd ? 32 : 4; span <= length; span *= 4)
        {
            InverseStage(ref data, length, span, step * length / span);
        }
    }

    private void ForwardStage(ref IqLanes data, int length, int span, int step)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            ForwardStage<Lanes>(ref data, length, span, step);
        }
        else
        {
            ForwardStage<Vector<float>>(ref data, length, span, step);
        }
    }

    private void InverseStage(ref IqLanes data, int length, int span, int step)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            InverseStage<Lanes>(ref data, length, span, step);
        }
        else
        {
            InverseStage<Vector<float>>(ref data, length, span, step);
        }
    }

    /// <summary>One stage of radix-4 decimation-in-frequency butterflies, on every block of <paramref name="span"/> points.</summary>
    private void ForwardStage<T>(ref IqLanes data, int length, int span, int step)
        where T : unmanaged
    {
        nint quarter = span / 4 * FloatsPerPoint;
        for (int j = 0; j < span / 4; j++)
        {
            ref readonly Twiddle w1 = ref _twiddles[j * step],
                w2 = ref _twiddles[2 * j * step],
                w3 = ref _twiddles[3 * j * step];
            for (nint i = j; i < length; i += span)
            {
                for (nint lane = 0; lane < IqLanes.Count; lane += IqPart<T>.Count)
                {
                    ref float a = ref Unsafe.Add(ref Unsafe.As<IqLanes, float>(ref Unsafe.Add(ref data, i)), lane),
                        b = ref Unsafe.Add(ref a, quarter);
                    ref float c = ref Unsafe.Add(ref b, quarter),
                        d = ref Unsafe.Add(ref c, quarter);
                    IqPart<T> p = IqPart<T>.Load(ref a),
                        q = IqPart<T>.Load(ref c),
                        even = p + q,
                        evenDifference = p - q;
                    IqPart<T> r = IqPart<T>.Load(ref b),
                        s = IqPart<T>.Load(ref d),
                        odd = r + s,
                        oddDifference = r - s;
                    (even + odd).Store(ref a);
                    (even - odd).Times(in w2.Re, in w2.Im, in w2.MinusIm).Store(ref b);
                    evenDifference.MinusJ(oddDifference).Times(in w1.Re, in w1.Im, in w1.MinusIm).Store(ref c);
                    evenDifference.PlusJ(oddDifference).Times(in w3.Re, in w3.Im, in w3.MinusIm).Store(ref d);
                }
            }
        }
    }

    /// <summary>One stage of radix-4 decimation-in-time butterflies with conjugate twiddles, which undoes a forward stage.</summary>
    private void InverseStage<T>(ref IqLanes data, int length, int span, int step)
        where T : unmanaged
    {
        nint quarter = span / 4 * FloatsPerPoint;
        for (int j = 0; j < span / 4; j++)
        {
            ref readonly Twiddle w1 = ref _twiddles[j * step],
                w2 = ref _twiddles[2 * j * step],
                w3 = ref _twiddles[3 * j * step];
            for (nint i = j; i < length; i += span)
            {
                for (nint lane = 0; lane < IqLanes.Count; lane += IqPart<T>.Count)
                {
                    ref float a = ref Unsafe.Add(ref Unsafe.As<IqLanes, float>(ref Unsafe.Add(ref data, i)), lane),
                        b = ref Unsafe.Add(ref a, quarter);
                    ref float c = ref Unsafe.Add(ref b, quarter),
                        d = ref Unsafe.Add(ref c, quarter);
                    IqPart<T> p = IqPart<T>.Load(ref a),
                        q = IqPart<T>.Load(ref b).Times(in w2.Re, in w2.MinusIm, in w2.Im),
                        even = p + q,
                        evenDifference = p - q;
                    IqPart<T> r = IqPart<T>.Load(ref c).Times(in w1.Re, in w1.MinusIm, in w1.Im),
                        s = IqPart<T>.Load(ref d).Times(in w3.Re, in w3.MinusIm, in w3.Im),
                        odd = r + s,
                        oddDifference = r - s;
                    (even + odd).Store(ref a);
                    evenDifference.PlusJ(oddDifference).Store(ref b);
                    (even - odd).Store(ref c);
                    evenDifference.MinusJ(oddDifference).Store(ref d);
                }
            }
        }
    }

    private readonly struct Twiddle(Iq value)
    {
        public readonly float Re = value.Re,
            Im = value.Im,
            MinusIm = -value.Im;
    }
}
