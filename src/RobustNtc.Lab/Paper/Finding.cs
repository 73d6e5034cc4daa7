using RobustNtc.Lab.Sweeps;

namespace RobustNtc.Lab.Paper;

/// <summary>A figure of ours that bears on one of the paper's claims.</summary>
/// <param name="Ci95">Half the width of its 95% confidence interval.</param>
internal sealed record Finding(string Claim, string Data, double? SnrDb, string Measure, double? Value, double? Ci95 = null)
{
    /// <summary>Each measure's mean over independent parts of a test set, with its interval. It is null if a part has none.</summary>
    public static List<Finding> Pool(IEnumerable<IEnumerable<Finding>> parts) =>
        [
            .. from finding in parts.SelectMany(part => part)
            group finding.Value by finding with
            {
                Value = null,
            } into values
            let estimate = values.Contains(null) ? null : Estimate.Of(values)
            select values.Key with
            {
                Value = estimate?.Mean,
                Ci95 = estimate?.Ci95,
            },
        ];

    /// <summary>The same for what is read off a sweep, each of whose seeds had its own part. So comparisons are paired.</summary>
    public static List<Finding> Pool(IEnumerable<SweepRow> rows, Func<List<SweepSummary>, IEnumerable<Finding>> read) =>
        Pool(rows.GroupBy(row => row.Seed).Select(part => read(SweepSummary.Of(part))));
}
