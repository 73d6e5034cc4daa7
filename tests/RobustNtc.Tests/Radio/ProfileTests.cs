using System.Text;
using RobustNtc.Radio.Devices;

namespace RobustNtc.Tests.Radio;

public class ProfileTests
{
    private const string Good = "device = \"driver=uhd\"\nsample_rate_hz = 7.68e6\nduplex = \"half\"\n[tx]\ngain_db = 3\n";

    [Fact]
    public void A_profile_reads_the_same_however_it_was_saved()
    {
        RadioProfile plain = Read(Encoding.UTF8.GetBytes(Good));
        Assert.Equal((256, true, 3, null), (plain.FftSize, plain.HalfDuplex, plain.Tx.GainDb, plain.Rx));
        foreach (Encoding encoding in new[] { Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode })
        {
            Assert.Equal(
                plain,
                Read([
                    .. encoding.GetPreamble(),
                    .. encoding.GetBytes(Good.Replace("\n", "\r\n").Replace("[tx]", "[TX]").Replace("half", "Half")),
                ])
            );
        }
    }

    [Theory]
    [InlineData("gain_db", "gian_db", "line 5: there is no key 'gian_db'; the nearest is 'gain_db'")]
    [InlineData("[tx]", "[txx]", "line 4: there is no table 'txx'; the nearest is 'tx'")]
    [InlineData("half", "haf", "line 3: 'duplex' cannot be 'haf'; the nearest is 'half'")]
    [InlineData("= 3", "= \"loud\"", "line 5: 'gain_db' must be a number")]
    [InlineData("= 3", "= nan", "line 5: 'gain_db' must be a number")]
    [InlineData("7.68e6", "1e6", "line 2: 'sample_rate_hz' is wrong")]
    [InlineData("driver=", "serial=", "line 1: 'device' must name a driver")]
    [InlineData("\"half\"", "half", "line 3: it is not valid TOML")]
    [InlineData("duplex = \"half\"", "format = 2", "line 3: 'format' is newer")]
    public void A_mistake_is_refused_with_its_line(string right, string wrong, string message) =>
        Assert.StartsWith(
            message,
            Assert.Throws<InvalidDataException>(() => Read(Encoding.UTF8.GetBytes(Good.Replace(right, wrong)))).Message
        );

    private static RadioProfile Read(byte[] bytes) => ProfileFile.Read(new MemoryStream(bytes), "mine");
}
