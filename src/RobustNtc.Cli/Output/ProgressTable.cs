using System.Collections.Concurrent;
using System.Globalization;
using RobustNtc.Link;
using RobustNtc.Radio.Reports;
using Spectre.Console;
using static System.FormattableString;

namespace RobustNtc.Cli.Output;

/// <summary>Shows pictures as they are settled: a live table of the latest on a terminal, and elsewhere a line each or a <see cref="StatusLine"/>.</summary>
/// <remarks>It draws on the calling thread, so a slow terminal never holds up the link.</remarks>
internal sealed class ProgressTable(Terminal terminal)
{
    private const int RowsShown = 12;
    private const int RedrawMs = 100;

    // The SNR is measured on each burst, so it differs from the mean that --snr sets.
    private static readonly string[] Headings = ["picture", "PSNR dB", "air ms", "BER", "target", "fade SNR dB", "latency ms"];

    private readonly ConcurrentQueue<PictureResult> _fresh = new();
    private readonly Queue<PictureResult> _shown = new();
    private int _count;

    /// <summary>A run's totals as one line, without those that it does not know.</summary>
    public static string Describe(Summary summary)
    {
        string?[] parts =
        [
            summary switch
            {
                { Sent: null or 0, Received: null or 0, Lost: 0 } when (summary.Symbols ?? summary.Data) is not null => null,
                { Sent: { } sent, Received: { } received } => $"{received} of {sent} received",
                { Sent: { } sent } => $"{sent - summary.Lost} of {sent} sent",
                _ => $"{summary.Received} received, {summary.Lost} lost",
            },
            summary.PsnrDb is { } psnr ? Invariant($"{psnr:F2} dB") : null,
            summary is { IsVideo: true, PsnrP5Db: { } low } ? Invariant($"{low:F2} dB at the 5th percentile") : null,
            summary is { IsVideo: true, LongestFreezeFrames: > 0 and var frozen } ? $"frozen for up to {frozen} in a row" : null,
            summary.MsSsim is { } msSsim ? Invariant($"MS-SSIM {msSsim:F4}") : null,
            .. summary.Metrics?.Select(score => Invariant($"{score.Key} {score.Value:G4}")) ?? [],
            summary.AirTimeMs is { } air ? Invariant($"{air:F2} ms on air each") : null,
            summary switch
            {
                { Ber: { } ber, BerTarget: { } target } => Invariant($"BER {ber:G2} for a target of {target:G2}"),
                { Ber: { } ber } => Invariant($"BER {ber:G2}"),
                _ => null,
            },
            summary.FramesPerSecond is > 0 and var rate ? Invariant($"{rate:F1} a second") : null,
            summary.Dropped > 0 ? $"{summary.Dropped} dropped" : null,
            Describe(summary.Symbols, "rows of symbols"),
            Describe(summary.Data, "datagrams"),
            Describe(summary.ReturnData, "datagrams back"),
            summary.Overflows > 0 ? $"{summary.Overflows} overflows" : null,
            summary.Underflows > 0 ? $"{summary.Underflows} underflows" : null,
        ];
        return string.Join(", ", parts.OfType<string>());
    }

    /// <summary>Any thread may call it.</summary>
    public void Add(PictureResult result) => _fresh.Enqueue(result);

    /// <summary>Runs the work on another thread, and draws until it ends.</summary>
    /// <param name="status">Takes the place of the pictures' own lines, if it is given.</param>
    public void While(Action work, StatusLine? status)
    {
        Task running = Task.Factory.StartNew(work, TaskCreationOptions.LongRunning);
        if (terminal.Live is { } console)
        {
            console.Live(Draw()).Start(context => Poll(running, () => context.UpdateTarget(Draw())));
        }
        else
        {
            Poll(running, status is null ? Print : () => Print(status));
        }

        running.GetAwaiter().GetResult();
    }

    private static string? Describe(PayloadCount? count, string things) =>
        count switch
        {
            null => null,
            { Received: { } received } => $"{received} of {received + count.Lost} {things} received",
            _ => $"{count.Sent - count.Lost} of {count.Sent} {things} sent",
        };

    /// <summary>Shows the new results at intervals, and once more after the end.</summary>
    private static void Poll(Task running, Action show)
    {
        bool ended;
        do
        {
            ended = Task.WaitAny([running], RedrawMs) == 0;
            show();
        } while (!ended);
    }

    private static string[] Cells(PictureResult r) =>
        [
            r.Receiver is { } receiver ? $"{r.Name} at {receiver}" : r.Name,
            Number(r.PsnrDb, "F2"),
            Number(r.AirTimeMs, "F2"),
            Number(r.Ber, "F5"),
            Number(r.BerTarget, "F5"),
            Number(r.SnrDb, "F1"),
            Number(r.LatencyMs, "F1"),
        ];

    private static string Number(double? value, string format) => value?.ToString(format, CultureInfo.InvariantCulture) ?? "-";

    private static string Remark(PictureResult result) => result.Reason is { } reason ? $"lost: {reason}" : result.Warning ?? "";

    private static string Align(string[] cells) =>
        cells[0].PadRight(20)
        + string.Concat(cells.Zip(Headings, (cell, heading) => cell.PadLeft(Math.Max(10, heading.Length + 2))).Skip(1));

    /// <summary>A line for each result since the last call, under one line of headings.</summary>
    private void Print()
    {
        while (_fresh.TryDequeue(out PictureResult? result))
        {
            _count++;
            if (_count == 1)
            {
                terminal.Line(Align(Headings));
            }

            terminal.Line($"{Align(Cells(result))}  {Remark(result)}".TrimEnd());
        }
    }

    private void Print(StatusLine status)
    {
        while (_fresh.TryDequeue(out PictureResult? result))
        {
            status.Add(result);
        }

        if (status.Take(Clock.Now) is { } line)
        {
            terminal.Line(line);
        }
    }

    /// <summary>The table of the latest results.</summary>
    private Table Draw()
    {
        while (_fresh.TryDequeue(out PictureResult? result))
        {
            _count++;
            _shown.Enqueue(result);
            if (_shown.Count > RowsShown)
            {
                _shown.Dequeue();
            }
        }

        var table = new Table().Border(TableBorder.Simple).Caption($"{_count} so far");
        table.AddColumns([
            .. Headings.Select((heading, i) => new TableColumn(heading) { Alignment = i == 0 ? Justify.Left : Justify.Right }),
            new TableColumn(""),
        ]);
        foreach (PictureResult result in _shown)
        {
            var style = new Style(result.Reason is null ? Color.Default : Color.Red);
            table.AddRow(Cells(result).Append(Remark(result)).Select(cell => new Text(Terminal.Printable(cell), style)));
        }

        return table;
    }
}
