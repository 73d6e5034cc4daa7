namespace RobustNtc.Codec;

/// <summary>What a model file holds: Robust-NTC's networks and tables, or a learned baseline's.</summary>
internal interface ICodec
{
    /// <summary>The scheme that it was trained for.</summary>
    string Family { get; }

    /// <summary>Any limit of its own that a size is past.</summary>
    string? SizeProblem(int width, int height);
}
