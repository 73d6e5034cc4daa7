namespace RobustNtc.Cli;

/// <summary>The exit codes that scripts rely on.</summary>
internal enum Exit
{
    /// <summary>The run finished. A picture lost to the channel is a result.</summary>
    Finished = 0,
    Failed = 1,

    /// <summary>Some input was bad; the good inputs were done.</summary>
    BadInput = 2,
}
