using RobustNtc.Codec;
using RobustNtc.Codec.Baselines;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Schemes.Baselines;
using RobustNtc.Link.Schemes.Layered;
using RobustNtc.Link.Schemes.Paper;
using RobustNtc.Link.Schemes.User;
using RobustNtc.Radio;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes;

/// <summary>Every scheme: its name on the command line and in reports, the model that it needs, and how to make its two ends.</summary>
internal static class SchemeTable
{
    private static readonly Dictionary<Scheme, Entry> Entries = new()
    {
        [Scheme.Default] = Entry.Of("default", NtcCodec.Name, with => new DefaultScheme(with.Model)),
        [Scheme.RobustNtc] = Entry.Of("robust-ntc", NtcCodec.Name, with => new RobustNtcScheme(with.Model)),
        [Scheme.RobustNtcSoft] = Entry.Of("robust-ntc-soft", NtcCodec.Name, with => new SoftScheme(with.Model)),
        [Scheme.Coded] = Entry.Of("coded", NtcCodec.Name, with => new CodedScheme(with.Model)),
        [Scheme.Hybrid] = Entry.Of("hybrid", NtcCodec.Name, with => new HybridScheme(with.Model)),
        [Scheme.Auto] = Entry.Of("auto", NtcCodec.Name, with => new AutoScheme(with.Model)),
        [Scheme.BpgLdpc] = Entry.Of("bpg-ldpc", family: null, with => new BpgLdpcScheme(RequireHevc(with))),
        [Scheme.HevcWaterfill] = Entry.Of("hevc-waterfill", family: null, with => new HevcWaterfillScheme(RequireHevc(with))),
        [Scheme.X265Ldpc] = Entry.Of("x265-ldpc", family: null, with => new X265LdpcScheme(RequireHevc(with))),
        [Scheme.FixedQuant] = Entry.Of("fixed-quant", BaselineShape.FixedQuant, with => new FixedQuantScheme(with.Model)),
        [Scheme.E2eQam] = Entry.Of("e2e-qam", BaselineShape.E2eQam, with => new E2eScheme(with.Model)),
        [Scheme.MdjcmEqual] = Entry.Of("mdjcm-equal", BaselineShape.Mdjcm, with => new MdjcmScheme(with.Model)),
        [Scheme.MdjcmOpt] = Entry.Of("mdjcm-opt", BaselineShape.Mdjcm, with => new MdjcmScheme(with.Model)),
        [Scheme.Python] = Entry.Of("python", family: null, with => new UserScheme(RequireUserCodec(with))),
    };

    /// <summary>Those that a name is enough for.</summary>
    public static IReadOnlyDictionary<string, Scheme> ByName { get; } =
        Entries.Where(entry => entry.Key != Scheme.Python).ToDictionary(entry => entry.Value.Name, entry => entry.Key);

    public static string Name(Scheme scheme) =>
        Entries.TryGetValue(scheme, out Entry? entry) ? entry.Name : $"scheme {(int)scheme}";

    /// <summary>False for the HEVC baselines, which run without a learned model.</summary>
    /// <exception cref="PictureLostException">There is no such scheme.</exception>
    public static bool UsesModel(Scheme scheme) => Find(scheme).Family is not null;

    /// <summary>False for the learned baselines, which have the one rate that they were trained for.</summary>
    public static bool HasQuality(Scheme scheme) =>
        scheme != Scheme.Python && Entries.GetValueOrDefault(scheme)?.Family is null or NtcCodec.Name;

    public static bool CarriesVideo(Scheme scheme) =>
        scheme is Scheme.Default or Scheme.Auto or Scheme.Hybrid or Scheme.Coded or Scheme.X265Ldpc;

    /// <summary>Says why a sender cannot use a model, or null when it can.</summary>
    public static string? ModelProblem(SendSettings settings, Model model) =>
        ModelProblem(settings.Scheme, model)
        ?? (
            settings.Predicts && model.Codec is not CompleteCodec
                ? $"inter-frame video needs a model of the preset complete, such as realtime-2, and {model.Identity} is not one"
                : null
        );

    /// <summary>Says why a scheme cannot use a model, or null when it can.</summary>
    public static string? ModelProblem(Scheme scheme, Model model) =>
        Find(scheme).Family is { } family && family != model.Codec.Family
            ? $"the scheme {Name(scheme)} needs a model trained as {family}, and model {model.Identity} was trained as {model.Codec.Family}"
            : null;

    public static IPictureEncoder CreateEncoder(Scheme scheme, SchemeResources resources) =>
        Find(scheme).CreateEncoder(resources);

    /// <exception cref="PictureLostException">There is no such scheme, or it needs a program that this receiver may not start.</exception>
    public static IPictureDecoder CreateDecoder(Scheme scheme, SchemeResources resources) =>
        Find(scheme).CreateDecoder(resources);

    /// <exception cref="ArgumentException">A setting is out of range, or does not go with the scheme.</exception>
    public static void Validate(this SendSettings settings)
    {
        Scheme scheme = settings.Scheme;
        if (!Enum.IsDefined(scheme))
        {
            throw new ArgumentException($"there is no {Name(scheme)}");
        }

        if (settings.Quality is not null && !HasQuality(scheme))
        {
            throw new ArgumentException(
                scheme == Scheme.Python
                    ? "a Python scheme takes no quality: give a bandwidth ratio or an air time"
                    : $"{Name(scheme)} has the one rate that it was trained for, and takes no quality"
            );
        }

        if (scheme == Scheme.Python && settings.UserCodec is null)
        {
            throw new ArgumentException("a Python scheme needs its file, which only rntc can name");
        }

        if (settings.InterFrame && !CarriesVideo(scheme))
        {
            throw new ArgumentException(
                $"inter-frame video goes with the schemes auto, hybrid and coded, and not with {Name(scheme)}"
            );
        }

        bool takesQam = scheme is Scheme.MdjcmEqual or Scheme.MdjcmOpt;
        if (settings.Qam is { } points && !(takesQam && points is 4 or 16 or 64 or 256 or 1024))
        {
            throw new ArgumentException("only mdjcm-equal and mdjcm-opt take a constellation, of 4, 16, 64, 256 or 1024 points");
        }

        if (settings.Quality is not null && settings.AirTimeMs is not null)
        {
            throw new ArgumentException("give a quality or an air time, not both");
        }

        if (settings.Cbr is not null && (settings.Quality ?? settings.AirTimeMs) is not null)
        {
            throw new ArgumentException("a bandwidth ratio is a budget: give no quality or air time beside it");
        }

        if (
            settings.Stripes > 1
            && scheme
                is not (
                    Scheme.Default
                    or Scheme.RobustNtc
                    or Scheme.RobustNtcSoft
                    or Scheme.Coded
                    or Scheme.Hybrid
                    or Scheme.Auto
                )
        )
        {
            throw new ArgumentException($"{Name(scheme)} sends each picture whole, and takes no stripes");
        }

        SettingRange.Require("the number of stripes", settings.Stripes, 1, PictureHeader.MaxStripes);
        SettingRange.Require("the bandwidth ratio", settings.Cbr ?? 1, 1e-5, 10);
        SettingRange.Require("the quality", settings.Quality ?? 0, 0, 100);
        SettingRange.Require("the air time", settings.AirTimeMs ?? 1, 0.001, 9000, "ms");
        SettingRange.Require("the lead-in", settings.LeadInUs ?? 0, 0, 10_000, "µs");
        SettingRange.Require("the frame rate", settings.Fps ?? 1, 0.01, 10_000, "per second");
    }

    private static IHevcCodec RequireHevc(SchemeResources resources) =>
        resources.Hevc ?? throw new PictureLostException("the HEVC baselines run ffmpeg, which only rntc and LoopbackLink start");

    private static IUserCodec RequireUserCodec(SchemeResources resources) =>
        resources.UserCodec
        ?? throw new PictureLostException("the burst uses a Python scheme: name its file as this receiver's scheme, python:FILE");

    private static Entry Find(Scheme scheme) =>
        Entries.GetValueOrDefault(scheme)
        ?? throw new PictureLostException(
            $"the burst uses {Name(scheme)}, which this release does not know: update the receiver"
        );

    /// <param name="Family">The <see cref="ICodec.Family"/> of the model that it needs; null if it needs none.</param>
    private sealed record Entry(
        string Name,
        string? Family,
        Func<SchemeResources, IPictureEncoder> CreateEncoder,
        Func<SchemeResources, IPictureDecoder> CreateDecoder
    )
    {
        /// <summary>For a scheme whose two ends are one class. Each end still gets an instance of its own.</summary>
        public static Entry Of<T>(string name, string? family, Func<SchemeResources, T> create)
            where T : class, IPictureEncoder, IPictureDecoder => new(name, family, create, create);
    }
}
