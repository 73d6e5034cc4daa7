using System.Runtime.InteropServices;
using System.Text;
using static System.FormattableString;

namespace RobustNtc.Radio.Hevc;

/// <summary>One encoder of the system's libx265, with no delay, that is told each frame's QP. No program that wraps x265 allows that.</summary>
internal sealed unsafe class X265 : IDisposable
{
    // In x265_picture, these come so many ints after the bit depth.
    private const int SliceTypeAt = 1,
        ForcedQpAt = 4,
        IdrType = 1;

    private static readonly Lazy<X265Library> Library = new(X265Library.Load);

    private readonly Yuv420 _layout;
    private readonly nint _parameters,
        _encoder,
        _input,
        _output;
    private readonly int _bitDepthAt;

    /// <param name="settings">As on x265's command line: name=value, with colons between.</param>
    /// <exception cref="IOException">The library is missing, or refuses the settings.</exception>
    public X265(Yuv420 layout, string preset, string settings)
    {
        _layout = layout;
        _parameters = ((delegate* unmanaged<nint>)Find("param_alloc"))();
        Call("param_default_preset", preset, "zerolatency");
        string all = Invariant(
            $"input-res={layout.PaddedWidth}x{layout.PaddedHeight}:fps=30:aq-mode=1:aq-strength=0.01:qg-size=64:ref=1:repeat-headers=1:info=0:vui-timing-info=0:pools=1:log-level=none:{settings}"
        );
        foreach (string[] pair in all.Split(':').Select(setting => setting.Split('=')))
        {
            Call("param_parse", pair[0], pair[1]);
        }

        _encoder = ((delegate* unmanaged<nint, nint>)Find($"encoder_open_{Library.Value.Build}"))(_parameters);
        (_input, _output) = (NewPicture(), NewPicture());

        // The planes and their strides come just before the bit depth, which is the first field that is not 0.
        _bitDepthAt = new ReadOnlySpan<int>((void*)_input, 32).IndexOfAnyExcept(0);
        if (_encoder == 0 || _bitDepthAt < 15 || ((int*)_input)[_bitDepthAt] != 8)
        {
            throw new IOException("this version of libx265 does not take the settings of x265-ldpc");
        }
    }

    /// <summary>Up to x265 3.6 a picture has three planes, and its bit depth is the 16th int. Later it has four.</summary>
    private int PlaneCount => _bitDepthAt == 15 ? 3 : 4;

    /// <summary>The byte of quantOffsets, which follows the forced QP and the analysis data. x265_api's fifth int is the size of that.</summary>
    private int OffsetsAt =>
        (8 * ((_bitDepthAt + ForcedQpAt + 2) / 2))
        + ((delegate* unmanaged<int, int*>)Find($"api_get_{Library.Value.Build}"))(0)[4];

    /// <summary>The frame's NAL units, each with its type and its start code.</summary>
    /// <param name="qp">A fraction is shared out among the tree blocks: on a still scene, one whole step can take four times the bits.</param>
    public List<(int Type, byte[] Bytes)> Encode(byte[] planes, double qp, bool idr)
    {
        Unit* units = null;
        uint count = 0;
        fixed (byte* first = planes)
        fixed (float* offsets = QpOffsets(Math.Ceiling(qp) - qp))
        {
            for (int plane = 0; plane < 3; plane++)
            {
                Planes(_input)[plane] = first + _layout.Plane(plane).Start;
                Strides(_input)[plane] = _layout.Plane(plane).Width;
            }

            ((int*)_input)[_bitDepthAt + SliceTypeAt] = idr ? IdrType : 0;
            ((int*)_input)[_bitDepthAt + ForcedQpAt] = (int)Math.Ceiling(qp) + 1;
            *(float**)(_input + OffsetsAt) = offsets;

            // With more than one slice x265 holds a frame back until its next call, which needs no picture.
            var encode = (delegate* unmanaged<nint, Unit**, uint*, nint, nint, int>)Find("encoder_encode");
            nint* layers = stackalloc nint[] { _output, 0 };
            nint output = Library.Value.TakesLayerArray ? (nint)layers : _output;
            if (encode(_encoder, &units, &count, _input, output) != 1 && encode(_encoder, &units, &count, 0, output) != 1)
            {
                throw new IOException("x265 gave no frame");
            }
        }

        List<(int, byte[])> result = [];
        for (int i = 0; i < count; i++)
        {
            result.Add(((int)units[i].Type, new ReadOnlySpan<byte>(units[i].Payload, (int)units[i].Bytes).ToArray()));
        }

        return result;
    }

    /// <summary>The last frame as it decodes.</summary>
    public byte[] Reconstruction()
    {
        var planes = new byte[_layout.Bytes];
        for (int plane = 0; plane < 3; plane++)
        {
            var (start, width, height) = _layout.Plane(plane);
            for (int row = 0; row < height; row++)
            {
                new ReadOnlySpan<byte>(Planes(_output)[plane] + (row * Strides(_output)[plane]), width).CopyTo(
                    planes.AsSpan(start + (row * width))
                );
            }
        }

        return planes;
    }

    public void Dispose()
    {
        foreach (
            var (function, handle) in ((string, nint)[])
                [("encoder_close", _encoder), ("picture_free", _input), ("picture_free", _output), ("param_free", _parameters)]
        )
        {
            ((delegate* unmanaged<nint, void>)Find(function))(handle);
        }
    }

    private static nint Find(string function) => Library.Value.Find(function);

    private int* Strides(nint picture) => (int*)picture + _bitDepthAt - PlaneCount;

    private byte** Planes(nint picture) => (byte**)Strides(picture) - PlaneCount;

    /// <summary>For each 16×16 block: −1 in a share of the tree blocks, which are taken from all over the picture.</summary>
    private float[] QpOffsets(double share)
    {
        const double GoldenRatio = 0.618034;
        int columns = (_layout.PaddedWidth + 15) / 16,
            rows = (_layout.PaddedHeight + 15) / 16;
        int TreeOf(int block) => (block / columns / 4 * ((columns + 3) / 4)) + (block % columns / 4);
        return [.. Enumerable.Range(0, rows * columns).Select(block => TreeOf(block) * GoldenRatio % 1 < share ? -1f : 0)];
    }

    private nint NewPicture()
    {
        nint picture = ((delegate* unmanaged<nint>)Find("picture_alloc"))();
        ((delegate* unmanaged<nint, nint, void>)Find("picture_init"))(_parameters, picture);
        return picture;
    }

    private void Call(string function, string first, string second)
    {
        fixed (
            byte* a = Encoding.ASCII.GetBytes(first + '\0'),
                b = Encoding.ASCII.GetBytes(second + '\0')
        )
        {
            if (((delegate* unmanaged<nint, byte*, byte*, int>)Find(function))(_parameters, a, b) != 0)
            {
                throw new IOException($"x265 refused {first} with {second}");
            }
        }
    }

    /// <summary>x265_nal.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private readonly struct Unit
    {
        public readonly uint Type,
            Bytes;
        public readonly byte* Payload;
    }
}
