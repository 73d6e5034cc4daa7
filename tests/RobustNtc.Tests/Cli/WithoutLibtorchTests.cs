namespace RobustNtc.Tests.Cli;

/// <summary>The tool as the archives for other platforms have it.</summary>
public class WithoutLibtorchTests : Tool
{
    [Fact]
    public void The_link_runs_and_what_needs_libtorch_says_so_in_one_line()
    {
        string tool = $"'{Environment.ProcessPath}' tool/rntc.dll";
        Outcome link = Shell(
            $"""
            mkdir tool && to=$PWD/tool && (cd '{AppContext.BaseDirectory}' && cp --parents *.dll rntc.*.json runtimes/linux-*/native/libSkiaSharp.so "$to")
            {tool} loopback card.png --report report.json
            """
        );
        Assert.Equal(1, link.Finished().Received);

        Outcome training = Shell($"{tool} train received --steps 1 2>&1 | tee said.txt >&2");
        training.Refused(2, "need libtorch");
        Assert.Single(File.ReadAllLines(At("said.txt")));
    }
}
