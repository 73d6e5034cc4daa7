namespace RobustNtc.Link.Access;

/// <summary>Sorts out receivers that answer an open poll together, as slotted ALOHA does with a probability that the sender sets.</summary>
/// <remarks>A series of open polls ends with a silent one that every newcomer had to answer.</remarks>
internal sealed class Contention
{
    public const int MaxLevel = 3;

    // A series also ends when so many polls in a row have brought nobody, as with a receiver that is too weak to be read.
    private const int MaxFruitless = 8;

    private int _fruitless;

    /// <inheritdoc cref="Framing.PollHeader.Contention"/>
    public int Level { get; private set; }

    /// <summary>Whether the next open poll should follow at once.</summary>
    public bool IsOn { get; private set; }

    /// <summary>An open poll's window has ended.</summary>
    /// <param name="wasGarbled">A burst was heard in it whose header failed.</param>
    public void Add(bool hasJoined, bool wasGarbled)
    {
        int level = hasJoined ? Level : Math.Min(MaxLevel, Level + (wasGarbled ? 1 : -1));
        _fruitless = hasJoined ? 0 : _fruitless + 1;
        IsOn = level >= 0 && _fruitless < MaxFruitless;
        (Level, _fruitless) = IsOn ? (level, _fruitless) : (0, 0);
    }
}
