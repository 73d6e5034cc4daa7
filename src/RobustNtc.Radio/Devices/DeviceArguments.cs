namespace RobustNtc.Radio.Devices;

/// <summary>Reads and writes SoapySDR's device arguments, which are key=value pairs with commas between them.</summary>
internal static class DeviceArguments
{
    /// <summary>The keys by which SoapySDR's drivers single out one radio among several.</summary>
    private static readonly string[] UnitKeys = ["serial", "uri", "hostname", "addr", "label", "name", "index", "instance"];

    /// <summary>A key that comes twice keeps its first value.</summary>
    public static Dictionary<string, string> Parse(string arguments) =>
        arguments
            .Split(',', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
            .Select(pair => pair.Split('=', 2, StringSplitOptions.TrimEntries))
            .DistinctBy(pair => pair[0])
            .ToDictionary(pair => pair[0], pair => pair.ElementAtOrDefault(1) ?? "");

    public static string Join(IEnumerable<KeyValuePair<string, string>> pairs) =>
        string.Join(',', pairs.Select(pair => $"{pair.Key}={pair.Value}"));

    public static string Without(string arguments, params string[] keys) =>
        Join(Parse(arguments).Where(pair => !keys.Contains(pair.Key)));

    /// <summary>Those that can be passed to a second radio too: all but such as a serial number.</summary>
    public static string Shareable(string arguments) => Without(arguments, UnitKeys);
}
