using System.Text.Json.Nodes;
using System.Text.Json.Serialization.Metadata;
using System.Text.RegularExpressions;
using RobustNtc.Cli.Output;
using RobustNtc.Lab.Figures;
using RobustNtc.Lab.Paper;
using RobustNtc.Lab.Training;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Commissioning;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Tests.Docs;

/// <summary>docs/reports.md has every key that the program can write, and no other.</summary>
/// <remarks>A record's keys come from the serialiser, so those that few runs have count too. All other keys come from real runs.</remarks>
public partial class ReportReferenceTests : PythonTool
{
    /// <summary>The records that have a table of their own, by its heading. Any other is spelled out in the table of its owner.</summary>
    private static readonly Dictionary<string, Type> Records = new()
    {
        ["The top level"] = typeof(RunReport),
        ["Each picture"] = typeof(PictureResult),
        ["Stages"] = typeof(StageTimes),
        ["The summary"] = typeof(Summary),
        ["Percentiles"] = typeof(Percentiles),
        ["Symbols and data"] = typeof(PayloadCount),
        ["The sender's settings"] = typeof(SendSettings),
        ["The emulator's settings"] = typeof(ChannelSettings),
        ["A radio's profile"] = typeof(RadioProfile),
        ["One direction of a profile"] = typeof(ChainProfile),
        ["The report of check"] = typeof(CheckReport),
        ["The report of measure"] = typeof(MeasureReport),
        ["The report of bench"] = typeof(BenchReport),
        ["Claims"] = typeof(Finding),
        ["Losses"] = typeof(LossStep),
    };

    private readonly MarkdownPage _page = MarkdownPage.Doc("reports.md");

    public ReportReferenceTests() => PictureFile.Save(TestCard.Draw(32, 32), At("small.png"));

    public static TheoryData<string> Headings => [.. Records.Keys];

    [Theory]
    [MemberData(nameof(Headings))]
    public void A_record_has_the_keys_of_its_table(string heading) => Documented.Matches(KeysOf(Records[heading]), Keys(heading));

    [Fact]
    public void A_run_as_a_table_adds_the_columns_that_are_listed()
    {
        Run("tx ~small.png --iq-out ~sent.cf32 --report ~run.csv").Finished();
        string[] header = Table("run.csv")[0];
        Documented.Matches(header.Except(Keys("Each picture")), Keys("A run as a table"));
        Assert.Equal(
            ["antennas[].level_dbfs", "antennas[].snr_db", "metrics", "stages_ms"],
            Keys("Each picture").Except(header).Order()
        );
    }

    [SkippableFact]
    public void Runs_have_the_settings_that_are_listed()
    {
        NeedVirtualRadio();
        File.WriteAllText(
            At("own.py"),
            "import numpy as np\ndef encode(picture, snr): return np.ones(8, complex), b''\ndef score(sent, received): return {}\n"
        );
        File.WriteAllText(
            At("radio.toml"),
            "device = 'driver=virtual'\nclock_source = 'internal'\n[tx]\nantenna = 'Auto'\n[rx]\nantenna = 'Auto'\n"
        );
        MakePipes("cable");
        const string Radio = "--frequency 1GHz --rate 1.92MHz --radio";
        JsonNode both = Run(
                $"link ~small.png --require-radio {Radio} ~radio.toml --device tx=~cable,rx=~cable,serial=1 --rx-radio ~radio.toml --rx-device tx=~cable,rx=~cable,serial=2"
            )
            .Finished()
            .Report["settings"];
        JsonNode[] others =
        [
            Run("loopback ~small.png").Finished().Report,
            Run($"rx {Radio} driver=virtual --device serial=1,rx=~small.png --device serial=2,rx=~card.png --timeout 0.01")
                .Finished()
                .Report,
            Shell(
                    $"RNTC_PYTHON={Interpreter} rntc tx small.png --iq-out x.cf32 --scheme python:own.py --metric python:own.py --report report.json"
                )
                .Finished()
                .Report,
        ];

        // A setting that none of these runs has is found in the source.
        IEnumerable<string> written = Directory
            .GetFiles(Path.Combine(Shared.Repository, "src", "RobustNtc.Cli"), "*.cs", SearchOption.AllDirectories)
            .SelectMany(file => SettingName().Matches(File.ReadAllText(file)))
            .Select(found => found.Groups[1].Value);
        Documented.Matches(
            [.. Names(both), .. others.SelectMany(report => Names(report["settings"])), .. written],
            Keys("Settings")
        );
        Documented.Matches(
            from radio in (JsonNode[])[both["radio"], both["rx_radio"]]
            from name in Names(radio)
            from key in name == "read_back" ? Names(radio[name]).Select(inner => $"{name}.{inner}") : [name]
            select key,
            Keys("A radio")
        );
    }

    [Fact]
    public void A_sweep_on_the_emulator_writes_the_columns_that_are_listed()
    {
        File.WriteAllText(
            At("grid.toml"),
            "data = 'small.png'\ngrid = 'paper'\nscheme = 'robust-ntc'\nbd_reference = 'robust-ntc'\n"
        );
        Run("sweep ~grid.toml --out ~results --svg").Finished();
        string[] settings = Keys("The setting of a trial"),
            measures = Keys("The measures of a trial");
        Documented.Matches(Table("results/trials.csv")[0], [.. settings.Where(name => name != "seeds"), .. measures]);
        Documented.Matches(
            Table("results/summary.csv")[0],
            [.. settings.Where(name => name != "seed"), .. WithIntervals(measures)]
        );
        Documented.Matches(Table("results/bd_rate.csv")[0], Keys("Rate differences"));
    }

    [SkippableFact]
    public void A_sweep_on_a_radio_writes_the_columns_that_are_listed()
    {
        NeedVirtualRadio();
        MakePipes("cable");
        File.WriteAllText(
            At("air.toml"),
            $"""
            data = 'small.png'
            radio = 'driver=virtual,tx={At("cable")},rx={At("cable")},loss=60'
            frequency_hz = 1e9
            rate_hz = 1920000
            tx_gain_db = 30
            max_tx_gain_db = 30
            rounds = 1
            """
        );
        Run("sweep ~air.toml --out ~results --svg").Finished();
        string[] shared = Keys("Columns of both tables");
        Documented.Matches(Table("results/trials.csv")[0], [.. shared, .. Keys("Columns for each picture")]);
        Documented.Matches(Table("results/summary.csv")[0], [.. shared, .. Keys("Columns for each gain")]);
        Documented.Matches(Names(JsonNode.Parse(File.ReadAllText(At("results/radios.json")))), Keys("The radios of a sweep"));
    }

    [Fact]
    public void A_figure_and_a_loss_curve_have_the_columns_that_are_listed()
    {
        new Figure([new Panel("", "", "", [new Series("", [new Point(0, 0)])])]).SaveCsv(Out("figure.csv"));
        Documented.Matches(Table("figure.csv")[0], Keys("The points of a figure"));
        Documented.Matches(Trainer.CurveHeader.Split(','), Keys("The loss curve of train"));
    }

    private static IEnumerable<string> WithIntervals(string[] measures) =>
        measures.Concat(measures.Select(name => $"{name}_ci95"));

    private static IEnumerable<string> Names(JsonNode node) => node.AsObject().Select(property => property.Key);

    private static JsonTypeInfo InfoOf(Type type)
    {
        JsonFile.Options.MakeReadOnly(populateMissingResolver: true);
        return JsonFile.Options.GetTypeInfo(Nullable.GetUnderlyingType(type) ?? type);
    }

    private static IEnumerable<string> KeysOf(Type record) =>
        InfoOf(record)
            .Properties.Where(property => property.Get is not null)
            .SelectMany(property => Paths(property.Name, property.PropertyType));

    private static IEnumerable<string> Paths(string name, Type type)
    {
        bool isList = InfoOf(type).Kind == JsonTypeInfoKind.Enumerable;
        JsonTypeInfo value = InfoOf(isList ? InfoOf(type).ElementType : type);
        return value.Kind == JsonTypeInfoKind.Object && !Records.ContainsValue(value.Type)
            ? KeysOf(value.Type).Select(inner => $"{name}{(isList ? "[]" : "")}.{inner}")
            : [name];
    }

    private string[] Keys(string heading) =>
        [.. _page.Rows("Key", heading).Concat(_page.Rows("Column", heading)).Select(row => row[0])];

    [GeneratedRegex(@"Settings\[""(\w+)""\]")]
    private static partial Regex SettingName();
}
