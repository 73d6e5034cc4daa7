using System.CommandLine;
using System.CommandLine.Parsing;
using RobustNtc.Codec;
using RobustNtc.Lab;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that say which bursts a receiver decodes.</summary>
internal sealed class PolicyFlags
{
    private readonly Option<HashSet<Scheme>?> _schemes = new("--schemes")
    {
        Description = "Decode only these schemes, named with commas between them. Default: all.",
        HelpName = "names",
        Arity = ArgumentArity.ExactlyOne,
        CustomParser = ParseSchemes,
    };

    public PolicyFlags(Command command) => command.Add(_schemes);

    /// <summary>For a receiver that has the model of the transmitter beside it.</summary>
    public ReceivePolicy ReadSchemes(ParseResult parsed) => new() { Schemes = parsed.GetValue(_schemes) };

    /// <summary>For a receiver by itself, which also looks up the model that a burst names.</summary>
    /// <param name="modelPath">What --model named, which is then the only model, but that the two real-time models go together. Null allows every shipped one.</param>
    /// <param name="note">Told once of each other model that comes into use.</param>
    public ReceivePolicy Read(ParseResult parsed, string? modelPath, Action<string> note)
    {
        HashSet<string> inUse = [];
        bool isBuiltIn = modelPath?.ToLowerInvariant() is ShippedModels.RealTime or ShippedModels.Complete;
        return new ReceivePolicy
        {
            Schemes = parsed.GetValue(_schemes),
            FindModel =
                modelPath is null ? FindShipped
                : isBuiltIn ? FindBuiltIn
                : null,
        };

        Model? FindBuiltIn(string digits) => Model.BuiltIn(digits) is null ? null : FindShipped(digits);

        Model? FindShipped(string digits)
        {
            if (ShippedModels.NameOf(digits) is not { } name)
            {
                return null;
            }

            bool isNew = inUse.Add(name);
            if (isNew)
            {
                note($"a burst names the shipped model {name} ({ShippedModels.Get(name).Identity}), which is used for it");
            }

            return ShippedModels.Get(name);
        }
    }

    private static HashSet<Scheme>? ParseSchemes(ArgumentResult result)
    {
        string[] names = result.Tokens[^1].Value.ToLowerInvariant().Split(',', StringSplitOptions.TrimEntries);
        if (names.FirstOrDefault(name => !SchemeTable.ByName.ContainsKey(name)) is { } unknown)
        {
            result.AddError($"--schemes takes some of {string.Join(", ", SchemeTable.ByName.Keys)}, not '{unknown}'");
            return null;
        }

        return [.. names.Select(name => SchemeTable.ByName[name])];
    }
}
