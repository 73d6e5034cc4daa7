using RobustNtc.Radio.Files;
using SoapySDRSharp;

namespace RobustNtc.Tests.Radio;

public class PlatformTests
{
    [Theory]
    [InlineData("nul", true)]
    [InlineData(@"\\.\pipe\samples", true)]
    [InlineData("//./pipe/samples", true)]
    [InlineData(@"\\.\C:\samples.iq", false)]
    [InlineData(@"C:\null.png", false)]
    [InlineData(@"\\server\share\a.png", false)]
    public void Windows_devices_are_known_by_name(string path, bool isDevice) =>
        Assert.Equal(isDevice, SpecialFile.IsWindowsDevice(path));

    [Fact]
    public void SoapySDR_is_sought_where_installers_put_it_and_never_in_the_working_folder()
    {
        string conda = Path.GetFullPath("conda");
        string[] folders = [.. Soapy.Folders(name => name == "CONDA_PREFIX" ? conda : "")];
        Assert.Contains(Path.Combine(conda, "lib"), folders);
        Assert.DoesNotContain(folders, folder => folder.Contains("radioconda") || folder.Contains("Pothos"));
    }
}
