namespace RobustNtc.Codec;

/// <summary>What a model file holds: Robust-NTC's networks and tables, or a learned baseline's.</summary>
internal interface ICodec
{
    /// <summary>The scheme that it was trained for.</summary>
    string Family { get; }

    /// <summary>Says why these networks refuse a picture of this size, or null when they take it.</summary>
    string? SizeProblem(int width, int height);
}
