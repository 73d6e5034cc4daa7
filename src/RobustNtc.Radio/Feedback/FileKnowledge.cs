using RobustNtc.Link;
using RobustNtc.Link.Knowledge;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Feedback;

/// <summary>A closed loop through a shared file: plans on the channel report in it, and reads it again whenever it changes.</summary>
/// <remarks>
/// The user has named the file, so its report holds at any age unless it gives a Doppler shift. Then it ages with the file.
/// The receiver reports on every burst, so the pictures themselves sound the channel.
/// </remarks>
/// <param name="fallback">What to plan on while the file is missing, malformed or for another grid.</param>
/// <param name="note">Is told of each such problem once.</param>
internal sealed class FileKnowledge(string path, ChannelReport fallback, Action<string> note) : IChannelKnowledge
{
    private readonly LongTermSnr _longTerm = new();
    private readonly HashSet<string> _notedProblems = [];
    private DateTime? _readVersion;
    private ChannelReport? _report;

    public ChannelReport Next(Action sound)
    {
        DateTime written = File.Exists(path) ? File.GetLastWriteTimeUtc(path) : default;
        if (written != _readVersion)
        {
            _readVersion = written;
            _report = Read();
        }

        if (_report is null)
        {
            return fallback;
        }

        // On a network drive, the file's time may be by a clock that is ahead of this host's.
        TimeSpan age = DateTime.UtcNow - written;
        return _report with
        {
            Age = age > TimeSpan.Zero ? age : TimeSpan.Zero,
            LongTermSnrDb = _longTerm.MeanDb,
            Movement = Movement.None,
        };
    }

    /// <summary>A sounding takes the picture's place, or the file would keep the report that no picture fits for good.</summary>
    public void PictureUnsent(Action sound) => sound();

    private ChannelReport? Read()
    {
        try
        {
            ChannelReport report = FileErrors.Read(path, stream => ReportFile.Read(stream, fallback.Grid));
            _longTerm.Add(report, Clock.Now);
            return report;
        }
        catch (InvalidDataException e)
        {
            if (_notedProblems.Add(e.Message))
            {
                note($"{e.Message}; using a cautious loading");
            }

            return null;
        }
    }
}
