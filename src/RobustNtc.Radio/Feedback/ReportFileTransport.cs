using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Feedback;

/// <summary>A closed loop through a shared file. It gives the channel report in the file, and gives it again whenever that changes.</summary>
/// <remarks>
/// The user has named the file, so its report holds at any age unless it gives a Doppler shift. Then it ages with the file.
/// The receiver reports on every burst, so the pictures themselves sound the channel.
/// </remarks>
internal sealed class ReportFileTransport(string path) : IControlTransport
{
    private readonly HashSet<string> _notedProblems = [];
    private (int Link, Grid Grid, Action<LinkEvent> Post) _owner;
    private DateTime? _readVersion;
    private bool _hasReport;

    /// <summary>Without a sounding, the file would keep for good a report that no picture fits.</summary>
    public Soundings Soundings => Soundings.InPlaceOfRefused;

    public bool CarriesAcknowledgements => false;

    public void Open(SenderId sender, Grid grid, Action<LinkEvent> post, LinkCipher? cipher = null) =>
        _owner = (sender.Link, grid, post);

    public Arrived? Take(TimeSpan timeout)
    {
        DateTime written = File.Exists(path) ? File.GetLastWriteTimeUtc(path) : default;
        if (written == _readVersion)
        {
            return null;
        }

        _readVersion = written;
        try
        {
            ChannelReport report = FileErrors.Read(path, stream => ReportFile.Read(stream, _owner.Grid, _owner.Link));
            _hasReport = true;

            // On a network drive, the file's time may be by a clock that is ahead of this host's.
            TimeSpan age = DateTime.UtcNow - written;
            return new Arrived(
                report with
                {
                    Age = age > TimeSpan.Zero ? age : TimeSpan.Zero,
                    Movement = Movement.None,
                },
                Clock.Now
            );
        }
        catch (InvalidDataException e)
        {
            if (_notedProblems.Add(e.Message))
            {
                _owner.Post(new Note($"{e.Message}; using {(_hasReport ? "its last report" : "a cautious loading")}"));
            }

            return null;
        }
    }
}
