using System.Text.RegularExpressions;

namespace RobustNtc.Tests;

/// <summary>References point one way, between the projects and between the folders of each.</summary>
public partial class ArchitectureTests
{
    private const string Cli = "RobustNtc.Cli";
    private const string Lab = "RobustNtc.Lab";
    private const string Radio = "RobustNtc.Radio";
    private const string Link = "RobustNtc.Link";
    private const string Torch = "RobustNtc.Torch";
    private const string Codec = "RobustNtc.Codec";
    private const string Phy = "RobustNtc.Phy";
    private const string Emulator = "RobustNtc.Loopback";
    private const string Soapy = "SoapySDRSharp";

    private static readonly Dictionary<string, string[]> References = new()
    {
        [Cli] = [Lab],
        [Lab] = [Radio],
        [Radio] = [Link, Torch, Emulator, Soapy],
        [Link] = [Codec, Phy],
        [Torch] = [Codec],
        [Codec] = [],
        [Phy] = [],
        [Emulator] = [],
        [Soapy] = [],
    };

    public static TheoryData<string> Projects => [.. SourceProject.All.Select(project => project.Name)];

    [Theory]
    [MemberData(nameof(Projects))]
    public void A_project_has_the_references_of_the_layout(string name) =>
        Assert.Equal(References[name].Order(), SourceProject.Named(name).References.Order());

    /// <summary>Radio references the Torch project only so that it ships. Codec loads it by name, for a model that needs it.</summary>
    [Theory]
    [InlineData(Codec, false)]
    [InlineData(Phy, false)]
    [InlineData(Link, false)]
    [InlineData(Radio, false)]
    [InlineData(Torch, true)]
    public void The_link_runs_without_TorchSharp(string name, bool usesTorch)
    {
        var project = SourceProject.Named(name);
        Assert.Equal(usesTorch, project.Packages.Any(IsTorch));
        Assert.Equal(usesTorch, project.Module.AssemblyReferences.Any(assembly => IsTorch(assembly.Name)));

        static bool IsTorch(string name) => name.Contains("Torch", StringComparison.OrdinalIgnoreCase);
    }

    [Fact]
    public void Link_uses_no_files_sockets_or_processes()
    {
        Assert.Empty(OutsideWorld(Link));
        Assert.Superset(new HashSet<string> { "System.IO.File", "System.Net.IPEndPoint" }, OutsideWorld(Radio));

        static HashSet<string> OutsideWorld(string name) =>
            [
                .. SourceProject
                    .Named(name)
                    .Module.GetTypeReferences()
                    .Select(type => type.FullName)
                    .Where(type => OutsideType().IsMatch(type)),
            ];
    }

    [Fact]
    public void Link_names_no_flag_and_nothing_is_ambient()
    {
        string[] files = Directory.GetFiles(Path.Combine(Shared.Repository, "src"), "*.cs", SearchOption.AllDirectories);
        IEnumerable<string> Matching(string project, string pattern) =>
            files.Where(file =>
                file.Contains(project, StringComparison.Ordinal) && Regex.IsMatch(File.ReadAllText(file), pattern)
            );
        Assert.NotEmpty(Matching(Cli, @"\s--[a-z]{2}"));
        Assert.Empty(Matching(Link, @"\s--[a-z]{2}"));
        Assert.Empty(((string[])[Cli, Lab, Radio, Link]).SelectMany(project => Matching(project, "AsyncLocal")));
    }

    [Fact]
    public void Devices_do_not_depend_on_the_emulator()
    {
        var uses = (
            from declared in SourceProject.Named(Radio).Types
            where declared.File.StartsWith("Devices/", StringComparison.Ordinal)
            from used in Il.TypesUsedBy(declared.Type)
            select (declared.File, Assembly: used.Scope.Name)
        ).ToList();
        Assert.Contains(uses, use => use.Assembly == Soapy);
        Assert.DoesNotContain(uses, use => use.Assembly == Emulator);
    }

    [Theory]
    [MemberData(nameof(Projects))]
    public void The_folders_of_a_project_form_no_cycle(string name)
    {
        var project = SourceProject.Named(name);

        // A type that was not traced to its file would hide its dependencies.
        Assert.DoesNotContain(project.Module.Types.Except(project.Types.Select(declared => declared.Type)), type =>
            type.Namespace.StartsWith(name, StringComparison.Ordinal)
        );
        string[] cycles = [.. FolderCycles.Find(project.FileDependencies())];
        Assert.True(cycles.Length == 0, string.Join('\n', cycles));
    }

    [Theory]
    [InlineData("A/a>B/a B/b>A/b", "A/ B/")]
    [InlineData("A/a>B/a B/a>C/a C/a>A/a D/a>A/a", "A/ B/ C/")]
    [InlineData("Top/A/a>Top/Ab/a Top/Ab/a>Top/A/b", "Top/A/ Top/Ab/")]
    [InlineData("loose>A/a A/b>loose", "A/")]
    [InlineData("first>A/a A/a>second", "")]
    [InlineData("first>second second>first A/a>A/b A/b>A/a first>A/a", "")]
    public void The_cycle_finder_finds_cycles_through_folders_and_no_others(string dependencies, string folders)
    {
        var pairs = dependencies.Split(' ').Select(pair => pair.Split('>')).Select(files => (files[0], files[1]));
        Assert.Equal(folders, string.Join(' ', FolderCycles.Find(pairs).Select(cycle => cycle.Split(':')[0])));
    }

    /// <summary>The real dependencies are seen: Model.cs calls into Lapped/, which uses Entropy/ only for a constant.</summary>
    [Theory]
    [InlineData("Lapped/LappedTransforms.cs", "Model.cs")]
    [InlineData("Kernels/Tiles.cs", "Resampling/PictureResampler.cs")]
    public void One_reference_back_would_make_a_cycle_in_the_real_code(string from, string to) =>
        Assert.NotEmpty(FolderCycles.Find(SourceProject.Named(Codec).FileDependencies().Append((from, to))));

    [GeneratedRegex(
        @"^(System\.IO\.(File|Directory|Path|Drive|RandomAccess|Stream(Reader|Writer)|Pipes\.|MemoryMapped)|System\.Net\.|System\.Console|System\.Diagnostics\.Process|CliWrap\.)"
    )]
    private static partial Regex OutsideType();
}
