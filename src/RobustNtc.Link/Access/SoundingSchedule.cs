using RobustNtc.Link.Peers;

namespace RobustNtc.Link.Access;

/// <summary>The scheduler's rules for sounding the channel.</summary>
/// <remarks>
/// The receiver reports on every burst, so a steady run of pictures needs no soundings. When the reports lapse, one sounding is sent
/// and its answer is awaited. If none comes, the pictures go on without waiting, and soundings go on at a low rate.
/// </remarks>
/// <param name="now">Gives the time after the last step.</param>
internal sealed class SoundingSchedule(ReceiverPeer receiver, Soundings policy, Func<TimeSpan> now)
{
    // The receiver may still be warming up when the sender starts.
    private const int FirstSoundings = 4;

    // If the receiver hears none of so many prompt soundings, the picture is planned on the assumed SNR.
    private const int PromptSoundings = 2;

    // At walking speed and 2.4 GHz a channel lasts some tens of milliseconds, and on a bench far longer.
    private static readonly TimeSpan SoundAfter = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan FallBackAfter = TimeSpan.FromSeconds(1);

    // A round trip through two radios' buffers and a network.
    private static readonly TimeSpan LongestWait = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan UnansweredInterval = TimeSpan.FromMilliseconds(250);

    private TimeSpan _lastTurn;

    // The soundings since the newest report: how many reports had come by then, and when the first and the last were sent.
    private (long Reports, TimeSpan First, TimeSpan Last) _sounded = (-1, default, default);

    private bool IsUnanswered => _sounded.Reports == receiver.Reports;

    public IEnumerable<Step> AtStart()
    {
        _lastTurn = now();
        for (int i = 0; policy == Soundings.WhenReportsLapse && i < FirstSoundings && receiver.Reports == 0; i++)
        {
            yield return Sound(LongestWait);
        }

        // A second report shows whether the channel holds for a round trip.
        if (policy == Soundings.WhenReportsLapse && receiver.Reports > 0)
        {
            yield return Sound(LongestWait);
        }
    }

    public IEnumerable<Step> BeforeTurn()
    {
        for (int i = 0; policy == Soundings.BeforeEachPicture && i < PromptSoundings && receiver.ReportArrival is null; i++)
        {
            yield return new Step.Sound(TimeSpan.Zero);
        }

        if (policy != Soundings.WhenReportsLapse)
        {
            yield break;
        }

        bool haveLapsed = !(now() - receiver.ReportArrival <= SoundAfter);
        if (haveLapsed && !IsUnanswered)
        {
            // A wait longer than the time between two pictures would make the next ones late, and drop them.
            yield return Sound(now() - _lastTurn < LongestWait ? now() - _lastTurn : LongestWait);
        }
        else if (haveLapsed && now() - _sounded.Last >= UnansweredInterval)
        {
            yield return Sound(TimeSpan.Zero);
        }

        _lastTurn = now();
        if (IsUnanswered && now() - _sounded.First > FallBackAfter)
        {
            receiver.ForgetChannel();
        }
    }

    /// <summary>Only a better report can end a run of pictures that do not fit.</summary>
    public IEnumerable<Step> InPlaceOfRefused() =>
        policy is Soundings.InPlaceOfRefused or Soundings.WhenReportsLapse ? [new Step.Sound(TimeSpan.Zero)] : [];

    private Step.Sound Sound(TimeSpan wait)
    {
        _sounded = (receiver.Reports, IsUnanswered ? _sounded.First : now(), now());
        return new Step.Sound(wait);
    }
}
