using System.Text.RegularExpressions;
using System.Xml.Linq;
using Mono.Cecil;

namespace RobustNtc.Tests.Support;

/// <summary>One of the product's projects: its project file, its source files and its compiled assembly.</summary>
internal sealed partial class SourceProject
{
    /// <summary>Each file's code without comments, by its path inside the project.</summary>
    private readonly Dictionary<string, string> _code;

    private SourceProject(string projectFile)
    {
        string folder = Path.GetDirectoryName(projectFile);
        var xml = XDocument.Load(projectFile);
        Name = Path.GetFileNameWithoutExtension(projectFile);
        References =
        [
            .. xml.Descendants("ProjectReference").Select(r => Path.GetFileNameWithoutExtension(r.Attribute("Include").Value)),
        ];
        Packages = [.. xml.Descendants("PackageReference").Select(package => package.Attribute("Include").Value)];
        Module = Il.Module(xml.Descendants("AssemblyName").SingleOrDefault()?.Value ?? Name);
        _code = Directory
            .GetFiles(folder, "*.cs", SearchOption.AllDirectories)
            .ToDictionary(
                file => Path.GetRelativePath(folder, file).Replace('\\', '/'),
                file => Comment().Replace(File.ReadAllText(file), "")
            );

        // The compiler's own types, such as <Module>, have no source file.
        Types =
        [
            .. from file in _code
            let space = NamespaceDeclaration().Match(file.Value).Groups[1].Value
            from declaration in TypeDeclaration().Matches(file.Value)
            from type in Module.Types
            where type.Namespace == space && type.Name.Split('`')[0] == declaration.Groups[1].Value
            select (file.Key, type),
        ];
    }

    public static IReadOnlyList<SourceProject> All { get; } =
    [
        .. from root in (string[])["src", "loopback"]
        from file in Directory.GetFiles(Path.Combine(Shared.Repository, root), "*.csproj", SearchOption.AllDirectories)
        select new SourceProject(file),
    ];

    public string Name { get; }

    public string[] References { get; }

    public string[] Packages { get; }

    public ModuleDefinition Module { get; }

    /// <summary>Each outermost type, with the file that declares it.</summary>
    public IReadOnlyList<(string File, TypeDefinition Type)> Types { get; }

    public static SourceProject Named(string name) => All.Single(project => project.Name == name);

    /// <summary>Every pair of files of which the first uses a type that the second declares.</summary>
    public IEnumerable<(string From, string To)> FileDependencies()
    {
        ILookup<string, string> filesOf = Types.ToLookup(declared => declared.Type.FullName, declared => declared.File);
        var compiled =
            from user in Types
            from used in Il.TypesUsedBy(user.Type)
            from file in filesOf[used.FullName]
            select (user.File, file);

        // The compiler copies a constant's value and leaves no trace of its type, so Type.Constant is looked for in the source.
        ILookup<string, string> constants = (
            from declared in Types
            from member in declared.Type.Fields
            where member.IsLiteral
            select (Name: $"{declared.Type.Name}.{member.Name}", declared.File)
        ).ToLookup(constant => constant.Name, constant => constant.File);
        var inlined =
            from user in _code
            from access in MemberAccess().Matches(user.Value)
            from file in constants[access.Value]
            select (user.Key, file);
        return compiled.Concat(inlined).Distinct();
    }

    [GeneratedRegex(@"(?<=^|\s)//.*", RegexOptions.Multiline)]
    private static partial Regex Comment();

    [GeneratedRegex(@"^namespace ([\w.]+);", RegexOptions.Multiline)]
    private static partial Regex NamespaceDeclaration();

    [GeneratedRegex(@"^(?:\w+ )*(?:class|struct|interface|enum|record|delegate \S+) (\w+)", RegexOptions.Multiline)]
    private static partial Regex TypeDeclaration();

    [GeneratedRegex(@"(?<![\w.])\w+\.\w+")]
    private static partial Regex MemberAccess();
}
