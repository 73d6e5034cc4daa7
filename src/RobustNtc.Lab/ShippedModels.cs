using System.Collections.Concurrent;
using System.Text;
using RobustNtc.Codec;
using RobustNtc.Radio;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Lab;

/// <summary>The models that come with the tool, by name. models/README.md describes them.</summary>
internal static class ShippedModels
{
    public const string RealTime = "realtime",
        Complete = "realtime-2",
        Fine = "cifar10-128",
        Coarse = "cifar10-192";

    private const string Extension = ".rntc";

    private static readonly ConcurrentDictionary<string, Lazy<Model>> Loaded = new();

    public static IReadOnlyList<string> Names { get; } =
    [
        RealTime,
        Complete,
        .. typeof(ShippedModels)
            .Assembly.GetManifestResourceNames()
            .Where(name => name.EndsWith(Extension, StringComparison.Ordinal))
            .Select(name => name[..^Extension.Length])
            .Order(),
    ];

    /// <summary>The model that a scheme uses when none is named.</summary>
    public static string For(SendSettings sending, double snrDb) =>
        sending.Scheme switch
        {
            Scheme.FixedQuant => "cifar10-fixed-quant",
            Scheme.E2eQam => $"cifar10-e2e-qam-{((int[])[5, 10, 15]).MinBy(trained => Math.Abs(trained - snrDb))}",
            Scheme.MdjcmEqual or Scheme.MdjcmOpt => "cifar10-mdjcm",
            _ => Complete,
        };

    /// <summary>A file, or else a shipped model's name.</summary>
    /// <param name="folder">What a relative path starts from.</param>
    /// <exception cref="InvalidDataException">It is neither, or the file is damaged.</exception>
    public static Model Load(string name, string folder = "")
    {
        string path = Path.Combine(folder, name);
        return File.Exists(path) || Path.HasExtension(name) || Path.GetFileName(name) != name ? FileErrors.Read(path, Model.Read)
            : Names.FirstOrDefault(known => known.Equals(name, StringComparison.OrdinalIgnoreCase)) is { } shipped ? Get(shipped)
            : throw new InvalidDataException($"{name}: no such file or shipped model{Spelling.Suggest(name, Names)}");
    }

    /// <summary>The name of the shipped model whose identity starts with the digits in a burst's header; null if none does.</summary>
    /// <remarks>It loads no weights but the built-in ones: a model file states its SHA-256, which its identity begins, in its first bytes.</remarks>
    public static string? NameOf(string digits)
    {
        if (Model.BuiltIn(digits) is { } builtIn)
        {
            return builtIn == Model.Default ? Complete : RealTime;
        }

        byte[] digestField = Encoding.ASCII.GetBytes($"\"sha256\":\"{digits}");
        var start = new byte[128];
        foreach (string name in Names)
        {
            using Stream? stream = typeof(ShippedModels).Assembly.GetManifestResourceStream(name + Extension);
            stream?.ReadExactly(start);
            if (stream is not null && start.AsSpan().IndexOf(digestField) >= 0)
            {
                return name;
            }
        }

        return null;
    }

    /// <summary>A shipped model, whatever files the working folder holds. Each is read once.</summary>
    public static Model Get(string shippedName) => Loaded.GetOrAdd(shippedName, key => new(() => Read(key))).Value;

    private static Model Read(string name)
    {
        using Stream? stream = typeof(ShippedModels).Assembly.GetManifestResourceStream(name + Extension);
        return stream is not null ? Model.Read(stream)
            : name == RealTime ? Model.RealTime
            : Model.Default;
    }
}
