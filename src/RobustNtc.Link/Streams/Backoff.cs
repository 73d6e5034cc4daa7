using System.Globalization;

namespace RobustNtc.Link.Streams;

/// <summary>How far a sender's mean power may lie below that of a full-scale tone: one value, or a range that it chooses from.</summary>
internal sealed record Backoff(double LeastDb, double MostDb)
{
    public const double LowestDb = 3,
        HighestDb = 30;

    public const string AutoName = "auto";

    public static Backoff Auto { get; } = new(LowestDb, AirInterface.DefaultBackoffDb);

    public bool IsAuto => LeastDb < MostDb;

    /// <exception cref="ArgumentException">It is out of range.</exception>
    public static Backoff Of(double decibels)
    {
        SettingRange.Require("the back-off", decibels, LowestDb, HighestDb, "dB");
        return new Backoff(decibels, decibels);
    }

    public override string ToString() => IsAuto ? AutoName : LeastDb.ToString(CultureInfo.InvariantCulture);
}
