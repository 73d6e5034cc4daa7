using RobustNtc.Codec;
using RobustNtc.Radio.Schemes.Beyond;
using RobustNtc.Radio.Schemes.Bpg;
using RobustNtc.Radio.Schemes.Learned;

namespace RobustNtc.Radio.Schemes;

/// <summary>The schemes by their names on the command line and in reports.</summary>
internal static class SchemeTable
{
    private static readonly Dictionary<Scheme, (string Name, IScheme Scheme)> Entries = new()
    {
        [Scheme.RobustNtc] = ("robust-ntc", new RobustNtcScheme()),
        [Scheme.RobustNtcSoft] = ("robust-ntc-soft", new SoftScheme()),
        [Scheme.Coded] = ("coded", new CodedScheme()),
        [Scheme.Hybrid] = ("hybrid", new HybridScheme()),
        [Scheme.Auto] = ("auto", new AutoScheme()),
        [Scheme.BpgLdpc] = ("bpg-ldpc", new BpgLdpcScheme()),
        [Scheme.FixedQuant] = ("fixed-quant", new FixedQuantScheme()),
        [Scheme.E2eQam] = ("e2e-qam", new E2eScheme()),
        [Scheme.MdjcmEqual] = ("mdjcm-equal", new MdjcmScheme()),
        [Scheme.MdjcmOpt] = ("mdjcm-opt", new MdjcmScheme()),
    };

    public static IReadOnlyDictionary<string, Scheme> ByName { get; } =
        Entries.ToDictionary(entry => entry.Value.Name, entry => entry.Key);

    public static string Name(Scheme scheme) => Entries.TryGetValue(scheme, out var entry) ? entry.Name : $"scheme {(int)scheme}";

    /// <summary>A learned baseline has the one rate that it was trained for.</summary>
    public static bool HasQuality(Scheme scheme) => Entries.GetValueOrDefault(scheme).Scheme?.Family is null or NtcCodec.Name;

    /// <summary>Says why a scheme cannot use a model, or null when it can.</summary>
    public static string? ModelProblem(Scheme scheme, Model model) =>
        Get(scheme).Family is { } family && family != model.Codec.Family
            ? $"{Name(scheme)} needs a model trained as {family}, and model {model.Identity} was trained as {model.Codec.Family}"
            : null;

    /// <exception cref="PictureLostException">There is no such scheme.</exception>
    public static IScheme Get(Scheme scheme) =>
        Entries.TryGetValue(scheme, out var entry)
            ? entry.Scheme
            : throw new PictureLostException(
                $"the burst uses {Name(scheme)}, which this release does not know: update the receiver"
            );
}
