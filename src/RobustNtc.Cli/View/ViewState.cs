using System.Buffers;
using System.IO.Pipelines;
using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using RobustNtc.Cli.Output;
using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Schemes;
using RobustNtc.Phy;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Monitoring;

namespace RobustNtc.Cli.View;

/// <summary>What the page is sent. page/types.js describes the same from its side.</summary>
internal static class ViewState
{
    // A larger picture is thinned, and a larger map of the latents is left out.
    private const int LongestSide = 1024;
    private const int MaxMapPositions = 1 << 16;

    // A subcarrier in a null is drawn at −30 dB.
    private const double SnrFloor = 1e-3;

    public static JsonSerializerOptions Json { get; } =
        new(JsonFile.Options) { WriteIndented = false, Converters = { new FiniteNumbers() } };

    /// <param name="after">How many results the page has had.</param>
    /// <param name="burstNumber">The picture that the page has stepped to; 0 for the latest.</param>
    public static object Of(LiveView view, long after, long burstNumber)
    {
        // In this order, a finished run has all its results, and they include that of the burst.
        string[]? notes = view.FinalNotes;
        Snapshot? shown = view.Monitor.Find(burstNumber);
        LinkStatus status = view.Monitor.Look(after);
        LinkFacts? link = view.Link;
        var (peers, outflow) = view.Peers.Look(Clock.Now);
        return new
        {
            view.Run,
            Finished = notes is not null,
            Notes = notes,
            link?.Radio,
            link?.Model,
            link?.Grid.SampleRateHz,
            Keyed = view.IsKeyed,
            TwoWay = view.IsTwoWay,
            Peers = peers,
            Outflow = outflow,
            status.Count,
            status.Lost,
            SilenceS = Math.Round(status.Silence.TotalSeconds, 1),
            Overdue = status.IsOverdue,
            Pictures = status.Results,
            status.Input,
            Controls = view.Controls?.State,
            Kept = view.Monitor.KeepsEveryPicture ? status.Snapshots.Select(snapshot => snapshot.Number) : null,
            Burst = link is not null && shown is not null ? Describe(shown, link.Grid) : null,
        };
    }

    /// <summary>The received picture, then the sent one if it is known: each is its width and height in 32 bits, then RGB.</summary>
    public static async Task WritePictures(Picture received, Picture? sent, PipeWriter writer)
    {
        foreach (Picture whole in new[] { received, sent }.OfType<Picture>())
        {
            Picture picture = Thin(whole);
            writer.Write(MemoryMarshal.AsBytes<int>([picture.Width, picture.Height]));
            writer.Write(picture.Rgb);
            await writer.FlushAsync();
        }
    }

    /// <summary>Power and bits are loaded by groups of subcarriers, and are given here for each one. A second eigenmode's follow the first's.</summary>
    /// <remarks>A frame that was made from the one before it has no cells, and so its lists are empty.</remarks>
    private static object Describe(Snapshot snapshot, Grid grid)
    {
        BurstInsight insight = snapshot.Insight ?? new BurstInsight();
        Loading? loading = insight.Loading;
        IEnumerable<int> subcarriers = Enumerable.Range(0, grid.Used),
            groups = Enumerable.Range(0, loading?.Grid.Used ?? 0).Select(k => k / grid.Group);
        return new
        {
            snapshot.Number,
            snapshot.Result,
            snapshot.Input,
            FrequenciesMhz = subcarriers.Select(k => Tidy(grid.Bin(k) * Grid.SpacingHz / 1e6)),
            SnrDb = insight.Snr.Select(snr => Tidy(10 * Math.Log10(snr + SnrFloor))),
            Power = groups.Select(group => Tidy(loading!.Powers[group])),
            Bits = groups.Select(group => loading!.BitsPerCell[group]),
            Constellations = insight.Constellations.ToDictionary(
                order => order.Key,
                order => order.Value.SelectMany(cell => new[] { Tidy(cell.Re), Tidy(cell.Im) })
            ),
            Map = insight.Map is var (columns, bits) && bits.Length <= MaxMapPositions
                ? new { Columns = columns, Bits = bits.Select(value => Tidy(value)) }
                : null,
        };
    }

    /// <summary>Two decimals keep the JSON short, and JSON has no infinity.</summary>
    private static float Tidy(double value) => double.IsFinite(value) ? (float)Math.Round(value, 2) : 0;

    /// <summary>Takes every so-many-th pixel, which costs the link's processors next to nothing.</summary>
    private static Picture Thin(Picture picture)
    {
        int step = ((Math.Max(picture.Width, picture.Height) - 1) / LongestSide) + 1;
        if (step == 1)
        {
            return picture;
        }

        int width = ((picture.Width - 1) / step) + 1;
        int height = ((picture.Height - 1) / step) + 1;
        var rgb = new byte[3 * width * height];
        for (int i = 0; i < width * height; i++)
        {
            var (y, x) = Math.DivRem(i, width);
            picture.Rgb.Slice(3 * step * ((y * picture.Width) + x), 3).CopyTo(rgb.AsSpan(3 * i));
        }

        return new Picture(width, height, rgb);
    }

    /// <summary>Writes a figure that is not finite as null. One such figure must not take the whole state with it.</summary>
    private sealed class FiniteNumbers : JsonConverter<double>
    {
        public override double Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            reader.GetDouble();

        public override void Write(Utf8JsonWriter writer, double value, JsonSerializerOptions options)
        {
            if (double.IsFinite(value))
            {
                writer.WriteNumberValue(value);
            }
            else
            {
                writer.WriteNullValue();
            }
        }
    }
}
