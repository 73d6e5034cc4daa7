using System.Buffers;
using System.IO.Pipelines;
using System.Runtime.InteropServices;
using System.Text.Json;
using RobustNtc.Cli.Output;
using RobustNtc.Codec;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Monitoring;

namespace RobustNtc.Cli.View;

/// <summary>What the page is sent. page/types.js describes the same from its side.</summary>
internal static class ViewState
{
    private const int LongestSide = 1024;

    public static JsonSerializerOptions Json { get; } = new(JsonFile.Options) { WriteIndented = false };

    /// <param name="after">How many results the page has had.</param>
    public static object Of(LinkFacts? link, LinkMonitor monitor, ViewControls? controls, long after)
    {
        var (count, lost, results, input) = monitor.Look(after);
        return new
        {
            link?.Radio,
            link?.Model,
            link?.Grid.SampleRateHz,
            Count = count,
            Lost = lost,
            Pictures = results,
            Input = input,
            Controls = controls?.State,
            Burst = link is not null && monitor.Snapshots is [var latest, ..] ? Describe(latest, link.Grid) : null,
        };
    }

    /// <summary>The received picture, then the sent one if it is known: each is its width and height in 32 bits, then RGB.</summary>
    public static async Task WritePictures(Snapshot? snapshot, PipeWriter writer)
    {
        foreach (Picture whole in new[] { snapshot?.Received, snapshot?.Sent }.OfType<Picture>())
        {
            Picture picture = Thin(whole);
            writer.Write(MemoryMarshal.AsBytes<int>([picture.Width, picture.Height]));
            writer.Write(picture.Rgb);
            await writer.FlushAsync();
        }
    }

    private static object Describe(Snapshot snapshot, Grid grid)
    {
        var (insight, subcarriers) = (snapshot.Insight, Enumerable.Range(0, grid.Used).ToArray());
        return new
        {
            snapshot.Number,
            snapshot.Result,
            FrequenciesMhz = subcarriers.Select(k => Tidy(grid.Bin(k) * Grid.SpacingHz / 1e6)),
            SnrDb = insight.Snr.Select(snr => Tidy(10 * Math.Log10(snr + 1e-3))),
            Power = subcarriers.Select(k => Tidy(insight.Loading!.Powers[k / grid.Group])),
            Bits = subcarriers.Select(k => insight.Loading!.BitsPerCell[k / grid.Group]),
            Constellations = insight.Constellations.ToDictionary(
                order => order.Key,
                order => order.Value.SelectMany(cell => new[] { Tidy(cell.Re), Tidy(cell.Im) })
            ),
            Map = insight.Map is var (columns, bits) && bits.Length <= 1 << 16
                ? new { Columns = columns, Bits = bits.Select(value => Tidy(value)) }
                : null,
        };
    }

    private static float Tidy(double value) => double.IsFinite(value) ? (float)Math.Round(value, 2) : 0;

    /// <summary>Takes every so-many-th pixel, which costs the link's processors next to nothing.</summary>
    private static Picture Thin(Picture picture)
    {
        int step = ((Math.Max(picture.Width, picture.Height) - 1) / LongestSide) + 1;
        if (step == 1)
        {
            return picture;
        }

        var (width, height) = (((picture.Width - 1) / step) + 1, ((picture.Height - 1) / step) + 1);
        var rgb = new byte[3 * width * height];
        for (int i = 0; i < width * height; i++)
        {
            picture.Rgb.Slice(3 * step * ((i / width * picture.Width) + (i % width)), 3).CopyTo(rgb.AsSpan(3 * i));
        }

        return new Picture(width, height, rgb);
    }
}
