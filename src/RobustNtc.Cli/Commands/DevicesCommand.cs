using System.CommandLine;
using RobustNtc.Cli.Output;
using RobustNtc.Radio.Devices;
using RobustNtc.Radio.Files;
using SoapySDRSharp;

namespace RobustNtc.Cli.Commands;

/// <summary>rntc devices: lists the SoapySDR drivers, the radios that they find and the shipped profiles.</summary>
internal sealed class DevicesCommand()
    : CliCommand("devices", "List radios, drivers and profiles. Some drivers search the network.", "")
{
    public override Exit Run(ParseResult parsed, Terminal terminal, OutputGuard guard, CancellationToken stop)
    {
        bool hasLibrary = ListRadios(terminal);
        terminal.Line("Profiles:");
        foreach (RadioProfile profile in ProfileFile.ShippedNames.Select(ProfileFile.Resolve))
        {
            string driver = profile.Driver ?? "";
            string state =
                hasLibrary && Drivers.IsInstalled(driver) ? "driver installed" : $"no driver: {Drivers.Remedy(driver)}";
            terminal.Line(
                FormattableString.Invariant(
                    $"  {profile.Name,-13} {profile.Description,-33} {profile.SampleRateHz / 1e6,5} MS/s  {state}"
                )
            );
        }

        return Exit.Finished;
    }

    /// <summary>Returns false if libSoapySDR cannot be loaded.</summary>
    private static bool ListRadios(Terminal terminal)
    {
        try
        {
            terminal.Line($"SoapySDR {Soapy.Version}");
            List("Drivers", Soapy.Modules());
            List("Radios", Soapy.Find("").Select(DeviceArguments.Join));
            return true;
        }
        catch (SoapyException e)
        {
            terminal.Line($"{e.Message}. Everything but real radios works without it.");
            return false;
        }

        void List(string title, IEnumerable<string> items)
        {
            terminal.Line($"{title}:");
            foreach (string item in items.DefaultIfEmpty("none"))
            {
                terminal.Line($"  {item}");
            }
        }
    }
}
