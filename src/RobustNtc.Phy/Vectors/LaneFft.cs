using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace RobustNtc.Phy.Vectors;

/// <summary>Sixteen FFTs at once, one in each lane, in place and unscaled.</summary>
/// <remarks>
/// Radix 4, with no shuffles. The time domain is in natural order and the frequency domain in bit-reversed order, which
/// <see cref="Slot"/> hides; so neither direction needs a reordering pass.
/// </remarks>
internal sealed class LaneFft
{
    private readonly Iq[] _twiddles;
    private readonly int[] _slots;

    public LaneFft(int size)
    {
        if (size < 2 || !BitOperations.IsPow2(size))
        {
            throw new ArgumentOutOfRangeException(nameof(size), size, "The size must be a power of two.");
        }

        _twiddles = [.. Enumerable.Range(0, size).Select(i => Iq.Phasor(-2 * Math.PI * i / size))];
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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static IqLanes PlusJ(IqLanes a, IqLanes b) => new(a.Re - b.Im, a.Im + b.Re);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static IqLanes MinusJ(IqLanes a, IqLanes b) => new(a.Re + b.Im, a.Im - b.Re);

    /// <summary>The radix-2 stage that an odd power of two needs.</summary>
    private static void Radix2Stage(ref IqLanes data, int length)
    {
        for (int i = 0; i < length; i += 2)
        {
            IqLanes a = Unsafe.Add(ref data, i),
                b = Unsafe.Add(ref data, i + 1);
            Unsafe.Add(ref data, i) = a + b;
            Unsafe.Add(ref data, i + 1) = a - b;
        }
    }

    // Quarters are taken one at a time while they outgrow the first-level cache, and stage by stage after that.
    private void Forward(ref IqLanes data, int length, int step)
    {
        if (length > 128)
        {
            ForwardStage(ref data, length, length, step);
            for (int quarter = 0; quarter < 4; quarter++)
            {
                Forward(ref Unsafe.Add(ref data, quarter * length / 4), length / 4, step * 4);
            }

            return;
        }

        int span = length;
        for (; span >= 4; span /= 4, step *= 4)
        {
            ForwardStage(ref data, length, span, step);
        }

        if (span == 2)
        {
            Radix2Stage(ref data, length);
        }
    }

    private void Inverse(ref IqLanes data, int length, int step)
    {
        if (length > 128)
        {
            for (int quarter = 0; quarter < 4; quarter++)
            {
                Inverse(ref Unsafe.Add(ref data, quarter * length / 4), length / 4, step * 4);
            }

            InverseStage(ref data, length, length, step);
            return;
        }

        bool odd = BitOperations.Log2((uint)length) % 2 == 1;
        if (odd)
        {
            Radix2Stage(ref data, length);
        }

        for (int span = odd ? 8 : 4; span <= length; span *= 4)
        {
            InverseStage(ref data, length, span, step * length / span);
        }
    }

    /// <summary>One stage of radix-4 decimation-in-frequency butterflies, on every block of <paramref name="span"/> points.</summary>
    private void ForwardStage(ref IqLanes data, int length, int span, int step)
    {
        nint quarter = span / 4;
        for (int j = 0; j < quarter; j++)
        {
            IqLanes w1 = IqLanes.All(_twiddles[j * step]),
                w2 = IqLanes.All(_twiddles[2 * j * step]),
                w3 = IqLanes.All(_twiddles[3 * j * step]);
            for (nint i = j; i < length; i += span)
            {
                ref IqLanes a = ref Unsafe.Add(ref data, i),
                    b = ref Unsafe.Add(ref a, quarter);
                ref IqLanes c = ref Unsafe.Add(ref b, quarter),
                    d = ref Unsafe.Add(ref c, quarter);
                IqLanes even = a + c,
                    evenDifference = a - c,
                    odd = b + d,
                    oddDifference = b - d;
                a = even + odd;
                b = (even - odd) * w2;
                c = MinusJ(evenDifference, oddDifference) * w1;
                d = PlusJ(evenDifference, oddDifference) * w3;
            }
        }
    }

    /// <summary>One stage of radix-4 decimation-in-time butterflies with conjugate twiddles, which undoes a forward stage.</summary>
    private void InverseStage(ref IqLanes data, int length, int span, int step)
    {
        nint quarter = span / 4;
        for (int j = 0; j < quarter; j++)
        {
            IqLanes w1 = IqLanes.All(_twiddles[j * step]),
                w2 = IqLanes.All(_twiddles[2 * j * step]),
                w3 = IqLanes.All(_twiddles[3 * j * step]);
            for (nint i = j; i < length; i += span)
            {
                ref IqLanes a = ref Unsafe.Add(ref data, i),
                    b = ref Unsafe.Add(ref a, quarter);
                ref IqLanes c = ref Unsafe.Add(ref b, quarter),
                    d = ref Unsafe.Add(ref c, quarter);
                IqLanes p = b.TimesConjugate(w2),
                    q = c.TimesConjugate(w1),
                    r = d.TimesConjugate(w3);
                IqLanes even = a + p,
                    evenDifference = a - p,
                    odd = q + r,
                    oddDifference = q - r;
                a = even + odd;
                b = PlusJ(evenDifference, oddDifference);
                c = even - odd;
                d = MinusJ(evenDifference, oddDifference);
            }
        }
    }
}
