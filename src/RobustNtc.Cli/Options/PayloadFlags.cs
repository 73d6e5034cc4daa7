using System.CommandLine;
using System.CommandLine.Parsing;
using RobustNtc.Radio.Payloads;

namespace RobustNtc.Cli.Options;

/// <summary>What the command line says of the user's own payloads. Each is null where its flag is not given.</summary>
internal sealed record PayloadSetup(string? Symbols, string? SymbolsOut, string? Data, string? DataOut)
{
    public static PayloadSetup None { get; } = new(null, null, null, null);

    public bool Sends => Symbols is not null || Data is not null;

    public bool Saves => SymbolsOut is not null || DataOut is not null;

    public bool UsesStandardOutput => SymbolsOut == PayloadStream.Standard || DataOut == PayloadStream.Standard;
}

/// <summary>The flags for the user's own symbols and bytes.</summary>
internal static class PayloadFlags
{
    private const string Symbols = "--symbols";
    private const string SymbolsOut = "--symbols-out";
    private const string Data = "--data";
    private const string DataOut = "--data-out";

    // These say how a picture is coded, so with --symbols they would be passed over in silence.
    private static readonly string[] ForPictures = ["--scheme", "--quality", "--air-time", "--qam", "--size", "--stretch"];

    public static void AddSending(Command command)
    {
        command.Add(
            Flags.Text(
                Symbols,
                "file",
                "Send your own symbols in place of pictures: each row of this complex NumPy "
                    + "array is one burst. The name - reads one .npy after another from standard input."
            )
        );
        command.Add(
            Flags.Text(
                Data,
                "source",
                "Send bytes beside the pictures: a file, or the datagrams that arrive at udp://127.0.0.1:PORT."
            )
        );
    }

    public static void AddReceiving(Command command)
    {
        command.Add(
            Flags.Text(
                SymbolsOut,
                "folder",
                "Write each received row of symbols into this folder, as 000000.npz and so on. The name - means standard output."
            )
        );
        command.Add(
            Flags.Text(
                DataOut,
                "target",
                "Deliver the bytes of the sender's --data to a file or to udp://127.0.0.1:PORT. The name - means standard output."
            )
        );
    }

    /// <summary>For a receiver alone, whose bytes go the other way.</summary>
    public static void AddReturnSending(Command command) =>
        command.Add(
            Flags.Text(
                Data,
                "source",
                "Send bytes back to the sender: a file, or the datagrams that "
                    + "arrive at udp://127.0.0.1:PORT. It needs --feedback air."
            )
        );

    /// <summary>The same for a sender alone.</summary>
    public static void AddReturnReceiving(Command command) =>
        command.Add(
            Flags.Text(
                DataOut,
                "target",
                "Deliver the bytes that receivers send back to a file, to "
                    + "udp://127.0.0.1:PORT, or to - for standard output. It needs --feedback air."
            )
        );

    /// <summary>Of any command.</summary>
    /// <exception cref="ArgumentException">They clash with each other, or with another flag.</exception>
    public static PayloadSetup Read(ParseResult parsed)
    {
        // Other commands have a --data of another meaning.
        if (!parsed.CommandResult.Command.Options.Any(flag => flag.Name is Symbols or SymbolsOut))
        {
            return PayloadSetup.None;
        }

        Dictionary<string, string?> given = parsed
            .CommandResult.Children.OfType<OptionResult>()
            .Where(flag => !flag.Implicit)
            .ToDictionary(flag => flag.Option.Name, flag => flag.Tokens is [.., var last] ? last.Value : null);
        var setup = new PayloadSetup(
            given.GetValueOrDefault(Symbols),
            given.GetValueOrDefault(SymbolsOut),
            given.GetValueOrDefault(Data),
            given.GetValueOrDefault(DataOut)
        );
        return Problem(setup, given) is { } problem ? throw new ArgumentException(problem) : setup;
    }

    private static string? Problem(PayloadSetup setup, Dictionary<string, string?> given)
    {
        string[] toStandardOutput =
        [
            .. given.Keys.Where(flag => flag.EndsWith("-out", StringComparison.Ordinal) && given[flag] == PayloadStream.Standard),
        ];
        if (setup.UsesStandardOutput && toStandardOutput.Length > 1)
        {
            return $"{string.Join(" and ", toStandardOutput)} cannot share standard output";
        }

        if (setup.Symbols is not null && ForPictures.FirstOrDefault(given.ContainsKey) is { } idle)
        {
            return $"{idle} is for pictures, and {Symbols} sends none";
        }

        if (setup.SymbolsOut is "" || setup.DataOut is "")
        {
            return $"the path of {(setup.SymbolsOut is "" ? SymbolsOut : DataOut)} is empty";
        }

        if (File.Exists(setup.SymbolsOut) && !PayloadStream.IsStream(setup.SymbolsOut))
        {
            return $"{setup.SymbolsOut} is a file, and {SymbolsOut} takes a folder";
        }

        if (Directory.Exists(setup.DataOut))
        {
            return $"{setup.DataOut} is a folder, and {DataOut} takes a file";
        }

        return UdpAddress.Parse(setup.DataOut) is { } target && target.Equals(UdpAddress.Parse(setup.Data))
            ? $"{Data} and {DataOut} name the same port, so every datagram would go round for ever"
            : null;
    }
}
