using System.Reflection;
using System.Security.Cryptography;
using RobustNtc.Codec;
using RobustNtc.Link.Ends;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio;

namespace RobustNtc.Lab.Sweeps;

/// <summary>Names the build that is running, so that a resumed sweep can tell its own rows from those of other code.</summary>
internal static class CodeVersion
{
    /// <summary>The release's number and a hash of the compiled code, such as 0.1.0+3fa9c01e.</summary>
    /// <remarks>
    /// A release's number or a commit would miss edits that are not committed yet, which is how a researcher works. The compiler
    /// derives each assembly's module version ID from its contents, so the hash changes with any of them and not with a rebuild.
    /// </remarks>
    public static string Current { get; } = Describe();

    private static string Describe()
    {
        Type[] oneFromEachAssembly =
        [
            typeof(Model),
            typeof(Iq),
            typeof(Transmitter),
            typeof(ChannelSettings),
            typeof(LoopbackLink),
            typeof(Sweep),
        ];
        byte[] modules = [.. oneFromEachAssembly.SelectMany(type => type.Module.ModuleVersionId.ToByteArray())];
        AssemblyName lab = typeof(Sweep).Assembly.GetName();
        return $"{lab.Version?.ToString(3)}+{Convert.ToHexStringLower(SHA256.HashData(modules))[..8]}";
    }
}
