using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.RegularExpressions;

namespace RobustNtc.Tests.Support;

/// <summary>Follows a page of docs/guides as its reader does: in one shell, from the top of a clone that has nothing beside it.</summary>
/// <remarks>
/// A block of sh is run, and a block after "Save this as `name`:" is saved. A block of text is a line that the commands must print,
/// unless it comes before any command. Any other block fails the test, so that no step goes unchecked.
/// </remarks>
public abstract partial class GuideTool : PythonTool
{
    /// <summary>Returns what the commands printed. The first that fails ends the test.</summary>
    /// <param name="interludes">Commands of the test's own, each to run just before the heading that starts so.</param>
    protected string Follow(string guide, params (string Heading, string Commands)[] interludes)
    {
        NeedFfmpeg();
        string page = File.ReadAllText(Path.Combine(Shared.Repository, "docs", "guides", $"{guide}.md"));
        foreach (var (heading, commands) in interludes)
        {
            Assert.Contains(heading, page);
            page = page.Replace(heading, $"```sh\n{commands}\n```\n{heading}");
        }

        var script = new StringBuilder();
        List<string> promised = [];
        foreach (Match block in Block().Matches(OnFreePorts(page)))
        {
            string body = block.Groups["body"].Value;
            switch (block.Groups["file"].Value, block.Groups["language"].Value)
            {
                case ("", "sh"):
                    Assert.All(Address().Matches(body), address => Assert.Equal("127.0.0.1", address.Value));
                    script.Append(body);
                    break;
                case ("", "text"):
                    promised.AddRange(script.Length > 0 ? [body] : []);
                    break;
                case ("", _):
                    Assert.Fail($"{guide} does not say what to do with this block: {body}");
                    break;
                case var (file, _):
                    script.Append("cat > " + file + " <<'END_OF_FILE'\n" + body + "END_OF_FILE\n");
                    break;
            }
        }

        string output = Shell($"{FreshClone()}\n{script}").Finished().Output;
        Assert.All(promised, line => Assert.Contains(line, output));
        return output;
    }

    /// <summary>A column of a CSV file.</summary>
    protected string[] Column(string table, string name)
    {
        string[][] rows = Table(table);
        return [.. rows.Skip(1).Select(row => row[Array.IndexOf(rows[0], name)])];
    }

    protected double[] Numbers(string table, string name) => [.. Column(table, name).Select(cell => cell.Number())];

    /// <summary>Gives each port of the page a number that is free, since other tests run at the same time.</summary>
    private static string OnFreePorts(string page)
    {
        List<IDisposable> held = [];
        foreach (string port in Port().Matches(page).Select(match => match.Groups[1].Value).Distinct())
        {
            var socket = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
            held.Add(socket);
            page = Regex.Replace(page, $@"\b{port}\b", $"{((IPEndPoint)socket.Client.LocalEndPoint).Port}");
        }

        held.ForEach(socket => socket.Dispose());
        return page;
    }

    [GeneratedRegex(@"(Save\sthis\sas\s`(?<file>[\w.]+)`:\s+)?```(?<language>\w*)\n(?<body>.*?)```", RegexOptions.Singleline)]
    private static partial Regex Block();

    [GeneratedRegex(@"\d+\.\d+\.\d+\.\d+")]
    private static partial Regex Address();

    [GeneratedRegex(@"127\.0\.0\.1:(\d+)")]
    private static partial Regex Port();

    /// <summary>
    /// Makes the test's folder look like a clone. Its two builds only link to what is built already, since other tests are using
    /// that. SoapySDR finds no driver until the guide points it at the virtual radio.
    /// </summary>
    private string FreshClone() =>
        $$"""
            set -eu; exec </dev/null; unset -f rntc
            trap 'status=$?; kill $(jobs -p) 2>/dev/null || true; wait; exit $status' EXIT
            trap 'echo "this failed: $BASH_COMMAND" >&2' ERR
            cp -r '{{Shared.Repository}}/firmware-config' .
            mkdir -p artifacts/bin/RobustNtc.Cli loopback/virtual-radio
            dotnet() { [ "$*" = 'build src/RobustNtc.Cli -c Release' ] && ln -s '{{AppContext.BaseDirectory}}' artifacts/bin/RobustNtc.Cli/release; }
            echo "ln -s '${SOAPY_SDR_PLUGIN_PATH-}' '$PWD/artifacts/virtual-radio'" > loopback/virtual-radio/build.sh
            chmod +x loopback/virtual-radio/build.sh
            unset SOAPY_SDR_PLUGIN_PATH
            export SOAPY_SDR_ROOT=$PWD DOTNET_ROOT='{{Path.GetDirectoryName(
                Environment.ProcessPath
            )}}' RNTC_PYTHON={{Interpreter}}
            """;
}
