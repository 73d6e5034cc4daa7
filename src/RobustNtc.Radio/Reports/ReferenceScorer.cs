using RobustNtc.Codec;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services;
using RobustNtc.Link.Services.Pictures;
using static System.FormattableString;

namespace RobustNtc.Radio.Reports;

/// <summary>Scores a lone receiver's pictures against what the sender was given, and knows which pictures are still owed.</summary>
internal sealed class ReferenceScorer(ReferenceSet references)
{
    // A reference is doubted if the PSNR is this far below the receiver's own estimate; with no estimate, if it is under the second.
    private const double DoubtBelowEstimateDb = 3;
    private const double DoubtBelowDb = 22;

    // A doubted one is refused if the pictures are less alike than this, or the next reference gives so much more PSNR.
    private const double LeastLikeness = 0.2;
    private const double NeighbourAdvantageDb = 3;

    // A longer run of losses is never counted, as in SenderPeer.
    private const int MaxOwed = 10_000;

    private readonly HashSet<SenderId> _runs = [];
    private Sighting? _last;
    private bool _lastMismatched;
    private bool _anyMatched;

    /// <summary>The pictures that were not scored because their reference is another picture.</summary>
    public int Mismatches { get; private set; }

    /// <summary>What was wrong with the first of them.</summary>
    public string? FirstMismatch { get; private set; }

    /// <summary>Whether the run was cut short, so that the pictures after the last one are not owed.</summary>
    public CancellationToken Interrupted { get; init; }

    /// <summary>Adds the PSNR, or a warning that the reference does not match. Returns the original, if it does.</summary>
    public (PictureResult Result, Picture? Original) Score(PictureResult result, Reception received)
    {
        if (received.Sequence is not { } sequence)
        {
            return (result, null);
        }

        Frame reference = references.At(sequence);
        if (Mismatch(sequence, reference, received) is { } cause)
        {
            string warning = $"the reference {reference.Name} does not match what was sent: {cause}";
            Mismatches++;
            FirstMismatch ??= $"picture {result.Name}: {warning}";
            _lastMismatched = true;
            return (result with { Warning = Diagnosis.Join(warning, result.Warning) }, null);
        }

        // Nothing tells whether the reference of a lost picture or a damaged frame is right, so it goes by the picture before.
        bool isEvidence = received is { Picture: not null, IsDamagedFrame: false };
        _lastMismatched &= !isEvidence;
        if (_lastMismatched)
        {
            return (result, null);
        }

        _anyMatched |= isEvidence;
        Picture original = reference.Picture;
        PictureResult scored = result with
        {
            Reference = reference.Name,
            Width = original.Width,
            Height = original.Height,
            PsnrDb = original.PsnrDb(PictureResult.Shown(original, received)),
        };
        return (scored, original);
    }

    /// <summary>Where every picture that came showed the reference to be wrong, the scores of those lost before it are no mean to give.</summary>
    public Summary Vet(Summary summary) =>
        Mismatches > 0 && !_anyMatched ? summary with { PsnrDb = null, PsnrP5Db = null, MsSsim = null } : summary;

    /// <summary>The pictures that a run sent before the first that was heard, unless the receiver joined it late.</summary>
    /// <remarks>It did if they are more than a cycle, and would not fit in the time that it had been listening for them.</remarks>
    public List<uint> OwedBefore(SenderId sender, Sighting seen)
    {
        TimeSpan listened = seen.Time - (_last?.Time ?? TimeSpan.Zero);
        _last = seen;
        bool isNewRun = _runs.Add(sender);
        bool wasListening = seen.Sequence < references.KnownCount || listened >= seen.Sequence * seen.AirTime;
        return isNewRun && wasListening && seen.Sequence <= MaxOwed ? Range(0, seen.Sequence) : [];
    }

    /// <summary>The pictures after the last that was heard.</summary>
    /// <param name="stillExpected">How many more --frames asked for. Null owes the rest of the first cycle.</param>
    public List<uint> OwedAtEnd(int? stillExpected)
    {
        if (Interrupted.IsCancellationRequested)
        {
            return [];
        }

        long next = _last?.Sequence + 1L ?? 0;
        return Range(next, stillExpected ?? references.Count() - next);
    }

    private static List<uint> Range(long first, long count) =>
        [.. Enumerable.Range(0, (int)Math.Clamp(count, 0, MaxOwed)).Select(step => (uint)(first + step))];

    private static bool SameSize(Picture one, Picture other) => one.Width == other.Width && one.Height == other.Height;

    /// <summary>Null if the reference may be what was sent.</summary>
    private string? Mismatch(uint sequence, Frame reference, Reception received)
    {
        Picture original = reference.Picture;
        if ((received.Picture ?? received.StandIn) is { } shown && !SameSize(shown, original))
        {
            return $"it is {original.Width}x{original.Height}, and the picture is {shown.Width}x{shown.Height}";
        }

        if (received is not { Picture: { } picture, IsDamagedFrame: false })
        {
            return null;
        }

        double psnrDb = original.PsnrDb(picture);
        if (psnrDb >= (received.EstimatedPsnrDb - DoubtBelowEstimateDb ?? DoubtBelowDb))
        {
            return null;
        }

        Frame? closer = references
            .Neighbours(sequence)
            .FirstOrDefault(other =>
                SameSize(other.Picture, picture)
                && other.Picture.PsnrDb(picture) > Math.Max(DoubtBelowDb, psnrDb + NeighbourAdvantageDb)
            );
        if (closer is not null)
        {
            return $"the picture is more like {closer.Name}, so the order differs";
        }

        return psnrDb < DoubtBelowDb && Likeness.Of(original, picture) < LeastLikeness
            ? Invariant($"it is another picture, {psnrDb:F1} dB from this one")
            : null;
    }
}
