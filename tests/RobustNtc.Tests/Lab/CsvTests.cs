using RobustNtc.Lab.Figures;

namespace RobustNtc.Tests.Lab;

public class CsvTests : Tool
{
    [Theory]
    [InlineData("plain λ", "plain λ")]
    [InlineData(" padded ", " padded ")]
    [InlineData(null, "")]
    [InlineData(-1.23456789, "-1.234568")]
    [InlineData("a,b", "\"a,b\"")]
    [InlineData("a;=b", "\"a;=b\"")]
    [InlineData("a\t=b", "\"a\t=b\"")]
    [InlineData("say \"a\"\r\n", "\"say \"\"a\"\"\r\n\"")]
    [InlineData("-1", "'-1")]
    [InlineData("@name", "'@name")]
    [InlineData("=SUM(1,2)", "\"'=SUM(1,2)\"")]
    public void Text_stays_text_and_numbers_stay_numbers(object? value, string cell)
    {
        Csv.Save(
            Out("table.csv"),
            [
                [("row", 1), ("value", value)],
                [("row", 2), ("value", value)],
            ]
        );
        Assert.Equal($"row,value\n1,{cell}\n2,{cell}\n", System.Text.Encoding.UTF8.GetString(File.ReadAllBytes(At("table.csv"))));
    }
}
