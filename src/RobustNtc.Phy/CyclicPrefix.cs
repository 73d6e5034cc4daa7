namespace RobustNtc.Phy;

/// <summary>The length of the body's cyclic prefix. Each value's number is its code in the header.</summary>
internal enum CyclicPrefix
{
    /// <summary>For echoes within 2.1 µs on the widest grid, and 4.2 µs on the narrowest.</summary>
    Normal,

    /// <summary>For echoes within 6.2 µs or more on every grid.</summary>
    Long,
}
