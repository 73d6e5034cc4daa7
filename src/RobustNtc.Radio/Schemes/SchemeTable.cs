namespace RobustNtc.Radio.Schemes;

/// <summary>The schemes by their names on the command line and in reports.</summary>
internal static class SchemeTable
{
    private static readonly Dictionary<Scheme, (string Name, IScheme Scheme)> Entries = new()
    {
        [Scheme.RobustNtc] = ("robust-ntc", new RobustNtcScheme()),
    };

    public static IReadOnlyDictionary<string, Scheme> ByName { get; } =
        Entries.ToDictionary(entry => entry.Value.Name, entry => entry.Key);

    public static string Name(Scheme scheme) => Entries.TryGetValue(scheme, out var entry) ? entry.Name : $"scheme {(int)scheme}";

    /// <exception cref="PictureLostException">There is no such scheme.</exception>
    public static IScheme Get(Scheme scheme) =>
        Entries.TryGetValue(scheme, out var entry)
            ? entry.Scheme
            : throw new PictureLostException(
                $"the burst uses {Name(scheme)}, which this release does not know: update the receiver"
            );
}
