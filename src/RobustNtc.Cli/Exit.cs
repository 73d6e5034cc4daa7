namespace RobustNtc.Cli;

/// <summary>The exit codes that scripts rely on.</summary>
internal enum Exit
{
    /// <summary>The run finished. A picture lost to the channel is a result.</summary>
    Finished = 0,

    /// <summary>It could not do its job. What was received until then is kept.</summary>
    Failed = 1,

    /// <summary>Some input was bad; the good inputs were done.</summary>
    BadInput = 2,
}
