using RobustNtc.Link.Acquisition;
using RobustNtc.Link.Streams;
using RobustNtc.Radio.Recordings;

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
        if (DecodedNothing(session))
        {
            var silent = SilentRun.Of(loudest.Finish(), air, centreHz: frequencyHz - air.OffsetHz);
            session.Note($"no burst was found: {silent.Explanation}");
        }
    }

    /// <summary>For a recording that has been read.</summary>
    public static void OnRecording(Session session, RecordingInput opened)
    {
        Recording recording = opened.Recording;
        if (opened.Realignments > 0)
        {
            session.Note($"I and Q fell out of step {opened.Realignments} time(s), as when a byte is lost, and were paired anew");
        }

        SilentRun? silent = DecodedNothing(session)
            ? SilentRun.Of(opened.Loudest.Finish(), opened.Input.Air, recording.FrequencyHz)
            : null;

        // Signed bytes read as unsigned are the signal through a limiter, which headers and even pictures can survive.
        string? otherFormat = silent is { HasWrongSetting: false } ? opened.OtherFormat() : opened.LooksLike;
        if (otherFormat is not null)
        {
            string doubt = $"it looks like {otherFormat}, not {recording.Format.Name}";
            if (!session.Results.Log.Any(result => result.Reason is null))
            {
                session.Refuse($"{recording.DataPath}: wrong sample format: {doubt}");
                return;
            }

            session.Note($"{recording.DataPath}: check the sample format: {doubt}");
        }

        if (silent is { HasWrongSetting: true })
        {
            session.Refuse($"{recording.DataPath}: no burst was decoded: {silent.Explanation}");
        }
        else if (silent is not null)
        {
            session.Note($"no burst was decoded: {silent.Explanation}");
        }

        if (opened.Problem is { } problem)
        {
            session.Refuse(problem);
        }
    }

    /// <summary>A result has a sequence number only if its header was read.</summary>
    private static bool DecodedNothing(Session session) =>
        session.Payloads.Receiver.Bursts == 0 && session.Results.Log.All(result => result.Sequence is null);
}
