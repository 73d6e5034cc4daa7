using System.Text.Json;
using System.Text.Json.Nodes;

namespace RobustNtc.Radio.Recordings;

/// <summary>Where the samples and bursts that were heard lie in a recording that lacks some, as SigMF's captures and annotations.</summary>
/// <remarks>One thread adds the samples and another the bursts. The metadata is made when both have ended.</remarks>
internal sealed class HeardTimeline(Recording description)
{
    private const string SlowDisk = "gap: the disk was too slow";
    private const string RadioLoss = "gap: the source lost samples";

    private readonly List<Stretch> _stretches = [];
    private readonly List<(Annotation Place, double SnrDb)> _bursts = [];

    /// <summary>When the first sample was heard. Null if the samples did not come in real time.</summary>
    public DateTime? StartUtc { get; set; }

    public long Written { get; private set; }

    /// <param name="heardStart">The first one's number among those that were heard.</param>
    /// <param name="radioGaps">How often the source had lost samples before them.</param>
    public void AddSamples(long heardStart, int count, int radioGaps, bool followsDrop)
    {
        Stretch? last = _stretches.LastOrDefault();
        if (last is not null && last.HeardEnd == heardStart && last.RadioGaps == radioGaps)
        {
            last.Count += count;
        }
        else
        {
            string? radioGap = last is not null && last.RadioGaps != radioGaps ? RadioLoss : null;
            _stretches.Add(new Stretch(heardStart, Written, radioGaps, followsDrop ? SlowDisk : radioGap) { Count = count });
        }

        Written += count;
    }

    /// <param name="heard">Its place among the samples that were heard. Bursts come in order.</param>
    public void AddBurst(Annotation heard, double snrDb) => _bursts.Add((heard, snrDb));

    /// <param name="endsInDrop">The last samples did not reach the disk.</param>
    public JsonElement Metadata(bool endsInDrop)
    {
        IEnumerable<Annotation> gaps = _stretches
            .Where(stretch => stretch.Gap is not null)
            .Select(stretch => new Annotation(stretch.FileStart, 0, stretch.Gap!))
            .Concat(endsInDrop ? [new Annotation(Written, 0, SlowDisk)] : []);
        IEnumerable<JsonNode> annotations = gaps.Select(gap => (Place: gap, SnrDb: (double?)null))
            .Concat(BurstsInFile())
            .OrderBy(note => note.Place.Start)
            .Select(note => Describe(note.Place, note.SnrDb));
        return JsonSerializer.SerializeToElement(
            new JsonObject
            {
                ["captures"] = new JsonArray([.. _stretches.Select(Describe)]),
                ["annotations"] = new JsonArray([.. annotations]),
            }
        );
    }

    private static JsonObject Describe(Annotation place, double? snrDb)
    {
        var annotation = new JsonObject
        {
            ["core:sample_start"] = place.Start,
            ["core:sample_count"] = place.Count,
            ["core:label"] = place.Label,
        };
        if (snrDb is { } known)
        {
            annotation["core:comment"] = FormattableString.Invariant($"SNR {known:F1} dB");
        }

        return annotation;
    }

    private JsonObject Describe(Stretch stretch)
    {
        // A source does not say how many samples it lost. Each loss counts as one, so that a reader sees the break.
        var capture = new JsonObject
        {
            ["core:sample_start"] = stretch.FileStart,
            ["core:global_index"] = stretch.HeardStart + stretch.RadioGaps,
        };
        if (description.FrequencyHz is { } frequencyHz)
        {
            capture["core:frequency"] = frequencyHz;
        }

        if (StartUtc is { } start && stretch.RadioGaps == 0)
        {
            capture["core:datetime"] = start.AddSeconds(stretch.HeardStart / description.SampleRateHz!.Value);
        }

        return capture;
    }

    /// <summary>Each burst's first part that is in the file, if any is.</summary>
    private IEnumerable<(Annotation Place, double? SnrDb)> BurstsInFile()
    {
        int next = 0;
        foreach (var (heard, snrDb) in _bursts)
        {
            while (next < _stretches.Count && _stretches[next].HeardEnd <= heard.Start)
            {
                next++;
            }

            if (next < _stretches.Count && _stretches[next] is var stretch && stretch.HeardStart < heard.Start + heard.Count)
            {
                long start = Math.Max(heard.Start, stretch.HeardStart);
                long end = Math.Min(heard.Start + heard.Count, stretch.HeardEnd);
                yield return (new Annotation(stretch.FileStart + start - stretch.HeardStart, end - start, heard.Label), snrDb);
            }
        }
    }

    /// <summary>Samples that follow each other both on air and in the file.</summary>
    /// <param name="Gap">Why samples are missing before it; null if they were left out on purpose.</param>
    private sealed record Stretch(long HeardStart, long FileStart, int RadioGaps, string? Gap)
    {
        public long Count { get; set; }

        public long HeardEnd => HeardStart + Count;
    }
}
