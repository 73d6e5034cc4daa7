using RobustNtc.Phy;
using RobustNtc.Radio.NumPy;

namespace RobustNtc.Tests.Radio;

/// <summary>NumPy itself writes what is read here, and reads what is written.</summary>
public class NumPyTests : PythonTool
{
    [SkippableFact]
    public void Every_type_order_and_container_gives_the_same_values()
    {
        Python(
            """
            a = np.arange(24).reshape(2, 3, 4)
            forms = {t + order: np.asarray(a, t, order) for t in '<f2 <f4 >f8 i1 >i2 <i4 <i8 u1 <u2 >u4 <u8'.split() for order in 'CF'}
            forms.update({t + order: np.asarray(a - 2j * a, t, order) for t in '<c8 >c8 <c16'.split() for order in 'CF'})
            np.savez('plain.npz', **forms)
            np.savez_compressed('packed.npz', **forms)
            np.save('one.npy', np.float32(-2.5))
            with open('v3.npy', 'wb') as f: np.lib.format.write_array(f, np.int16([-7, 7]), (3, 0))
            """
        );
        foreach (string name in (string[])["plain.npz", "packed.npz"])
        {
            NpyArray[] arrays = NumPyFile.Read(At(name), file => file.Names.Select(each => file.Get(each)).ToArray());
            Assert.Equal(28, arrays.Length);
            foreach (NpyArray array in arrays)
            {
                Assert.Equal([2, 3, 4], array.Shape);
                Assert.Equal(
                    Enumerable.Range(0, 24).Select(i => new Iq(i, array.Type.IsComplex ? -2 * i : 0)),
                    array.ToComplex()
                );
            }
        }

        Assert.Equal([-2.5], NumPyFile.Read(At("one.npy"), file => file.GetOnlyOr("x").ToReal()));
        Assert.Equal([-7.0, 7], NumPyFile.Read(At("v3.npy"), file => file.GetOnlyOr("x").ToReal()));
    }

    [SkippableFact]
    public void NumPy_reads_what_is_written()
    {
        NumPyFile.Write(
            Out("out.npz"),
            ("z", NpyArray.Of([new Iq(1, 2), new Iq(3, -4)], 2, 1)),
            ("f", NpyArray.Of([0.5f, 1f], 2)),
            ("d", NpyArray.Of([0.1])),
            ("n", NpyArray.Of(ReadOnlySpan<long>.Empty, 0, 3))
        );
        Assert.Equal(
            "complex64 [[(1+2j)], [(3-4j)]]\nfloat32 [0.5, 1.0]\nfloat64 0.1\nint64 []\n",
            Python("for a in np.load('out.npz').values(): print(a.dtype, a.tolist())")
        );
    }

    [SkippableFact]
    public void A_bad_file_is_refused_with_its_cause_and_takes_no_memory()
    {
        Python(
            """
            import pickle
            np.save('objects.npy', np.array([[1], [2, 3]], object))
            np.save('text.npy', np.array(['a']))
            np.save('records.npy', np.zeros(2, 'f4,f4'))
            np.save('nan.npy', np.asfortranarray([[0, 0, 0], [np.nan, 0, 0]]))
            np.save('huge.npy', np.array([1e300j]))
            np.savez('other.npz', a=1, b=2)
            open('pickle.npy', 'wb').write(pickle.dumps([1]))
            np.savez('flipped.npz', np.frombuffer(b'abcd', 'u1'))
            flipped = open('flipped.npz', 'rb').read().replace(b'abcd', b'abce')
            open('flipped.npz', 'wb').write(flipped)
            open('empty.npy', 'wb')
            open('cut.npz', 'wb').write(open('other.npz', 'rb').read()[:200])
            open('head.npy', 'wb').write(open('nan.npy', 'rb').read()[:40])
            for name, shape in ('vast.npy', (10**15, 10**15)), ('cut.npy', (60_000_000,)):
                with open(name, 'wb') as f: np.lib.format.write_array_header_1_0(f, dict(descr='<c16', fortran_order=False, shape=shape))
            """
        );
        (string Name, string Cause)[] cases =
        [
            ("objects.npy", "pickled Python objects"),
            ("text.npy", "text, not numbers"),
            ("records.npy", "named fields"),
            ("nan.npy", "the value at [1, 0] is not finite"),
            ("huge.npy", "too large for complex64"),
            ("other.npz", "no array named x, only: a, b"),
            ("pickle.npy", "it is a pickle"),
            ("empty.npy", "it is empty"),
            ("cut.npz", "damaged or cut short"),
            ("flipped.npz", "fails the archive's check"),
            ("head.npy", "inside its header"),
            ("vast.npy", "past the limit"),
            ("cut.npy", "cut short"),
            ("card.png", "not a NumPy array"),
        ];
        long before = GC.GetAllocatedBytesForCurrentThread();
        foreach (var (name, cause) in cases)
        {
            var refusal = Assert.Throws<InvalidDataException>(() =>
                NumPyFile.Read(At(name), file => file.GetOnlyOr("x").ToComplex())
            );
            Assert.StartsWith(At(name), refusal.Message);
            Assert.Contains(cause, refusal.Message);
        }

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 10_000_000);
    }
}
