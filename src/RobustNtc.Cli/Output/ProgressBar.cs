using Spectre.Console;

namespace RobustNtc.Cli.Output;

/// <summary>A bar with the time left, on a terminal that can draw one.</summary>
internal static class ProgressBar
{
    /// <param name="work">Gets a function to call with how much is done.</param>
    public static T Run<T>(Terminal terminal, string title, double total, Func<Action<double>, T> work) =>
        terminal.Live is not { } console
            ? work(_ => { })
            : console
                .Progress()
                .AutoClear(true)
                .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn(), new RemainingTimeColumn())
                .Start(context =>
                {
                    ProgressTask task = context.AddTask(Markup.Escape(title), maxValue: total);
                    return work(done => task.Value = done);
                });
}
