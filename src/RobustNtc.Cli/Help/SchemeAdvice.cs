using RobustNtc.Link.Schemes;
using RobustNtc.Radio.Python;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Cli.Help;

/// <summary>When to pick each scheme. docs/schemes.md explains how they work.</summary>
internal static class SchemeAdvice
{
    private static readonly (Scheme Scheme, string Advice)[] Advice =
    [
        (
            Scheme.Default,
            "You get this with no --scheme. It is robust-ntc on a still, freshly measured channel, and auto on any other."
        ),
        (Scheme.Auto, "Pick it for the best picture in most cases. It chooses coded or hybrid for each picture."),
        (Scheme.Hybrid, "Pick it when the SNR may fall without warning, since the picture then softens gradually."),
        (Scheme.Coded, "Pick it for the same pixels every time, on a channel that holds still."),
        (Scheme.RobustNtc, "Pick it to study the paper's method, which sends bits with no error correction."),
        (Scheme.RobustNtcSoft, "Pick it for the best picture from bits with no error correction."),
        (Scheme.HevcWaterfill, "Pick it to compare with a strong conventional link: HEVC and LDPC. It needs ffmpeg."),
        (Scheme.X265Ldpc, "Pick it to compare video with a conventional link. It needs ffmpeg and libx265."),
        (Scheme.BpgLdpc, "Pick it for the paper's conventional baseline, with HEVC in place of BPG. It needs ffmpeg."),
        (Scheme.FixedQuant, "Pick it for the paper's learned baseline with one fixed quantiser."),
        (Scheme.E2eQam, "Pick it for the paper's learned baseline that is trained through the channel."),
        (Scheme.MdjcmEqual, "Pick it for the paper's MDJCM baseline on all the subcarriers."),
        (Scheme.MdjcmOpt, "Pick it for the paper's MDJCM baseline on the best subcarriers alone."),
        (Scheme.Python, "Pick it to send with your own encode and decode functions."),
    ];

    /// <summary>Under the names that --scheme takes.</summary>
    public static IEnumerable<(string Name, string Advice)> All =>
        Advice.Select(each =>
            (each.Scheme == Scheme.Python ? $"{PythonFile.Prefix}FILE" : SchemeTable.Name(each.Scheme), each.Advice)
        );
}
