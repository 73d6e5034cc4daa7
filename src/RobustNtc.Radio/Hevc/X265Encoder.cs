using RobustNtc.Codec;
using RobustNtc.Link.Schemes;
using static System.FormattableString;

namespace RobustNtc.Radio.Hevc;

/// <summary>Low-delay x265, tuned for PSNR over RGB: no B-frames, intra refresh, two slices, and each frame within its own bits.</summary>
/// <remarks><see cref="SkippedSlices"/> relies on the tools that are switched on and off here.</remarks>
internal sealed class X265Encoder(Yuv420 layout, int refreshFrames) : IHevcVideoEncoder
{
    // A chroma sample counts for four pixels of RGB, so it is quantised more finely.
    private const string Tuning = "scenecut=0:psy-rd=0:psy-rdoq=0:weightp=0:cbqpoffs=-4:crqpoffs=-4";

    // The parameter sets go with the first frames, and then once in so many, for a receiver that joins.
    private const int FirstFramesWithSets = 4,
        SetsEvery = 30,
        SetsBits = 8 * 80;

    // NAL unit types: slices lie below the first, and the VPS, SPS and PPS from it to the second (H.265, table 7-1).
    private const int Vps = 32,
        Pps = 34;

    private readonly X265 _x265 = new(
        layout,
        "veryslow",
        Invariant(
            $"{Tuning}:keyint={refreshFrames}:intra-refresh=1:slices=2:ctu=64:min-cu-size=8:wpp=1:sao=1:temporal-mvp=1:log2-max-poc-lsb=8"
        )
    );
    private readonly X265RateControl _rate = new(layout, Tuning);
    private byte[] _sets = [];
    private long _frames;

    public HevcFrame Encode(Picture picture, double leastQp, double? bits)
    {
        byte[] planes = layout.FromRgb(picture);
        long order = _frames++;
        bool withSets = order < FirstFramesWithSets || order % SetsEvery == 0;
        double fitting = bits is { } room
            ? _rate.Choose(planes, order == 0 ? null : _x265.Reconstruction(), Math.Max(1, room - (withSets ? SetsBits : 0)))
            : -1;
        List<(int Type, byte[] Bytes)> units = _x265.Encode(planes, Math.Max(leastQp, fitting), idr: false);
        if (units.FindAll(unit => unit.Type < Vps) is not [var upper, var lower])
        {
            throw new IOException("x265 did not make two slices");
        }

        if (fitting >= leastQp)
        {
            _rate.Learn(8 * (upper.Bytes.Length + lower.Bytes.Length));
        }

        _sets = order == 0 ? [.. units.Where(unit => unit.Type is >= Vps and <= Pps).SelectMany(unit => unit.Bytes)] : _sets;
        return new HevcFrame((ushort)order, withSets ? _sets : [], upper.Bytes, lower.Bytes) { Qp = Math.Max(leastQp, fitting) };
    }

    public void Dispose()
    {
        _x265.Dispose();
        _rate.Dispose();
    }
}
