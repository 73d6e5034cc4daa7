namespace RobustNtc.Radio.Commissioning;

/// <summary>The report of rntc check, which is filled in as the check goes. docs/reports.md describes its keys.</summary>
internal sealed class CheckReport
{
    public int FormatVersion { get; } = 1;

    public bool Works { get; set; }

    /// <summary>Null if the search was cut short.</summary>
    public SearchEnd? SearchEnd { get; set; }

    /// <summary>The gain to keep. This and the next are null unless the link works.</summary>
    public double? TxGainDb => Works ? Readings[^1].TxGainDb : null;

    public double? RxGainDb => Works ? Readings[^1].RxGainDb : null;

    /// <summary>Of each test picture that arrived in the last reading.</summary>
    public double[] PsnrDb { get; set; } = [];

    public Dictionary<string, object> Settings { get; } = [];

    /// <summary>The notes and the error that were printed.</summary>
    public required IReadOnlyList<string> Notes { get; init; }

    /// <summary>One for each row of the table.</summary>
    public List<Reading> Readings { get; } = [];
}
