using RobustNtc.Link.Acquisition;
using RobustNtc.Link.Streams;
using RobustNtc.Radio.Recordings;
using static System.FormattableString;

namespace RobustNtc.Cli.Commands;

/// <summary>What rx tells the user of its samples once it has ended: a fault of the file, or why no burst was decoded.</summary>
/// <remarks>A wrong setting that is proved is bad input for a recording, and only a note for a radio.</remarks>
internal static class InputNotes
{
    /// <param name="loudest">What was kept of the radio's samples.</param>
    /// <param name="air">How they were read.</param>
    /// <param name="frequencyHz">The carrier.</param>
    public static void OnRadio(Session session, LoudestStretch loudest, AirInterface air, double frequencyHz)
    {
        if (!RefuseKey(session) && DecodedNothing(session))
        {
            var silent = SilentRun.Of(loudest.Finish(), air);
            session.Notes.Note($"no burst was found: {Explain(silent, air, centreHz: frequencyHz - air.OffsetHz)}");
        }
    }

    /// <summary>For a recording that has been read.</summary>
    public static void OnRecording(Session session, RecordingInput opened)
    {
        Recording recording = opened.Recording;
        if (opened.Realignments > 0)
        {
            session.Notes.Note(
                $"I and Q fell out of step {opened.Realignments} time(s), as when a byte is lost, and were paired anew"
            );
        }

        SilentRun? silent =
            !RefuseKey(session) && DecodedNothing(session) ? SilentRun.Of(opened.Loudest.Finish(), opened.Input.Air) : null;

        // Signed bytes read as unsigned are the signal through a limiter, which headers and even pictures can survive.
        string? otherFormat = silent is { Working: null } ? opened.OtherFormat() : opened.LooksLike;
        if (otherFormat is not null)
        {
            string doubt = $"it looks like {otherFormat}, not {recording.Format.Name}";
            if (!session.Results.Log.Any(result => result.Reason is null))
            {
                session.Notes.Refuse($"{recording.DataPath}: wrong sample format: {doubt}");
                return;
            }

            session.Notes.Note($"{recording.DataPath}: check the sample format: {doubt}");
        }

        if (silent is { Working: not null })
        {
            session.Notes.Refuse(
                $"{recording.DataPath}: no burst was decoded: {Explain(silent, opened.Input.Air, recording.FrequencyHz)}"
            );
        }
        else if (silent is not null)
        {
            session.Notes.Note($"no burst was decoded: {silent.Explanation}");
        }

        if (opened.Problem is { } problem)
        {
            session.Notes.Refuse(problem);
        }
    }

    /// <summary>Adds the flags that turn the settings that were used into those that work, if any do.</summary>
    /// <param name="centreHz">The stream's centre frequency, if it is known.</param>
    public static string Explain(SilentRun silent, AirInterface used, double? centreHz)
    {
        if (silent.Working is not { } working)
        {
            return silent.Explanation;
        }

        string tuning = centreHz + working.OffsetHz is { } signalHz
            ? Invariant($"--frequency {signalHz / 1e6:0.###}MHz")
            : Invariant($"--offset {working.OffsetHz / 1e6:0.###}MHz");
        string?[] flags =
        [
            SilentRun.HasRateOf(working, used) ? null : Invariant($"--rate {working.SampleRateHz / 1e6:G6}MHz"),
            working.Grid == used.Grid ? null : Invariant($"--fft-size {working.Grid.Size}"),
            working.OffsetHz == used.OffsetHz ? null : tuning,
        ];
        return $"{silent.Explanation}; they hold bursts that decode with {string.Join(' ', flags.OfType<string>())}";
    }

    /// <summary>A key that let nothing in is a wrong setting. Returns whether it was that.</summary>
    private static bool RefuseKey(Session session)
    {
        if (session.Results.KeyProblem is not { } problem || !DecodedNothing(session))
        {
            return false;
        }

        session.Notes.Refuse($"nothing was received, as {problem}: give both ends the same --key, or neither");
        return true;
    }

    /// <summary>A result has a sequence number only if its header was read.</summary>
    private static bool DecodedNothing(Session session) =>
        !session.Payloads.WasHeard && session.Results.Log.All(result => result.Sequence is null);
}
