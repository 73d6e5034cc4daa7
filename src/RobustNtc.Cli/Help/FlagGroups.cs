using System.CommandLine;

namespace RobustNtc.Cli.Help;

/// <summary>Sorts a command's flags under the headings of its help.</summary>
internal static class FlagGroups
{
    /// <summary>The heading of a flag that <see cref="Groups"/> lacks. A test fails if any command shows it.</summary>
    public const string Ungrouped = "Other";

    private const string CommonTitle = "Common flags";

    /// <summary>For each command with a long help, the flags that most runs use. They come first, and are not repeated.</summary>
    public static IReadOnlyDictionary<string, string[]> Common { get; } =
        new Dictionary<string, string[]>
        {
            ["loopback"] = Names("--snr --scheme --air-time --quality --out --report --view"),
            ["link"] = Names("--radio --frequency --scheme --air-time --quality --out --report --view"),
            ["tx"] = Names("--radio --frequency --iq-out --plan-snr --scheme --air-time --quality --report"),
            ["rx"] = Names("--radio --frequency --iq-in --out --report --view"),
            ["channel"] = Names("--iq-in --iq-out --snr --channel"),
            ["latency"] = Names("--size --fps --frames --snr --scheme --report"),
            ["train"] = Names("--out --steps --preset --from"),
        };

    /// <summary>In the order of the help. A name such as rx:--fps places the flag for that command alone.</summary>
    public static IReadOnlyList<(string Title, string[] Names)> Groups { get; } =
    [
        (
            "Input",
            Names(
                """
                --iq-in --format rx:--rate channel:--rate --offset --signal-level --frames --timeout --fps --size --stretch --symbols
                --data --runs --reconnect
                """
            )
        ),
        ("Picture", Names("--scheme --air-time --quality --cbr --inter-frame --stripes --model --qam --schemes")),
        (
            "Radio",
            Names(
                """
                --radio --frequency --tx-gain --rx-gain --max-tx-gain --device --rate --fft-size --rx-radio --rx-device --require-radio
                """
            )
        ),
        (
            "Channel",
            Names(
                """
                --snr --channel --doppler --seed --delay-spread --fade-every --cell-snr --snr-trace --snr-step --echo-delay
                --echo-level --interference --receivers loopback:--rate --grid
                """
            )
        ),
        ("Feedback", Names("--feedback --open-loop --plan-snr tx:--snr --feedback-delay --csi --csi-out --return-frequency")),
        ("Link", Names("--key --link-id --run-id --backoff --lead-in --long-prefix")),
        ("Antennas", Names("--tx-antennas --rx-antennas --antenna-mode --antenna-correlation")),
        (
            "Impairments",
            Names(
                """
                --cfo --cfo-drift --clock-ppm --phase-noise --amplifier --tx-image --rx-image --dc --tone --tone-offset --gain
                --gain-step --adc-bits --swap-iq
                """
            )
        ),
        ("Scores", Names("--reference rx:--size rx:--stretch --metric")),
        ("Experiment", Names("--time --quick --jobs --shard --merge --slurm --serve --sender")),
        (
            "Training",
            Names("--steps --batch --crop --learning-rate train:--seed --checkpoint-every --threads train:--device train:--slurm")
        ),
        ("Model design", Names("--preset --from --width --blocks --hyper-width")),
        (
            "The paper's networks",
            Names("train:--scheme --lambda-y --lambda-z --sigma-max --latents --bits --flip-rate train:--snr")
        ),
        (
            "Output",
            Names(
                """
                --out rx:--fps --report --plot --svg --view --view-port --iq-out --out-format --bursts-only --channel-out --symbols-out
                --data-out
                """
            )
        ),
    ];

    /// <summary>Each of the command's flags once, without the groups that would be empty.</summary>
    public static IEnumerable<(string Title, Option[] Flags)> Of(Command command)
    {
        string[] common = Common.GetValueOrDefault(command.Name, []);
        var byEntry = command.Options.ExceptBy(common, flag => flag.Name).ToDictionary(flag => EntryOf(command, flag));
        (string Title, Option[] Flags)[] groups =
        [
            (CommonTitle, [.. common.SelectMany(name => command.Options.Where(flag => flag.Name == name))]),
            .. Groups.Select(group =>
                (group.Title, group.Names.Where(byEntry.ContainsKey).Select(name => byEntry[name]).ToArray())
            ),
            (Ungrouped, [.. byEntry.Where(entry => !IsListed(entry.Key)).Select(entry => entry.Value)]),
        ];
        return groups.Where(group => group.Flags.Length > 0);
    }

    /// <summary>The name under which <see cref="Groups"/> places this command's flag.</summary>
    public static string EntryOf(Command command, Option flag) =>
        $"{command.Name}:{flag.Name}" is var own && IsListed(own) ? own : flag.Name;

    private static bool IsListed(string name) => Groups.Any(group => group.Names.Contains(name));

    private static string[] Names(string list) => list.Split([' ', '\r', '\n'], StringSplitOptions.RemoveEmptyEntries);
}
