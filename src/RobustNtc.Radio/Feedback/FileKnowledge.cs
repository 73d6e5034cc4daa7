using RobustNtc.Link.Knowledge;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Feedback;

/// <summary>Plans on a report in a file, which is read again whenever it changes.</summary>
/// <param name="cautious">For while the file is missing or malformed.</param>
internal sealed class FileKnowledge(string path, ChannelReport cautious, Action<string> note) : IChannelKnowledge
{
    private DateTime? _written;
    private ChannelReport? _report;
    private bool _warned;

    public ChannelReport Next(Action sound)
    {
        DateTime written = File.Exists(path) ? File.GetLastWriteTimeUtc(path) : default;
        try
        {
            _report = written == _written ? _report : FileErrors.Read(path, stream => ReportFile.Read(stream, cautious.Grid));
        }
        catch (InvalidDataException e)
        {
            if (!_warned)
            {
                note($"{e.Message}; using a cautious loading");
            }

            (_report, _warned) = (null, true);
        }

        _written = written;
        return _report is null ? cautious : _report with { Age = DateTime.UtcNow - written };
    }
}
