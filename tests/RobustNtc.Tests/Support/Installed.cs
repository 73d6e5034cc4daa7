namespace RobustNtc.Tests.Support;

/// <summary>For tests that need a program or a library which tests/run.sh installs or builds.</summary>
internal static class Installed
{
    /// <summary>Without the tool, the test is skipped on a developer's machine. In CI it fails, so that no check is lost unnoticed.</summary>
    public static void Require(bool present, string tool)
    {
        bool inCi = !string.IsNullOrEmpty(Environment.GetEnvironmentVariable("CI"));
        Assert.True(present || !inCi, $"needs {tool}, and CI must have every tool");
        Skip.IfNot(present, $"needs {tool}");
    }
}
