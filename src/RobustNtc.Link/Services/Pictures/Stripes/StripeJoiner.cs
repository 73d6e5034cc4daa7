using RobustNtc.Link.Framing;

namespace RobustNtc.Link.Services.Pictures.Stripes;

/// <summary>Turns decoded bursts into whole pictures. It is given the time, and has no thread.</summary>
/// <remarks>A picture ends with its last stripe. If that is lost, it ends with its sender's next picture, or when it is overdue.</remarks>
/// <param name="deliver">Takes each picture, and when its last burst ended in the time of the received samples.</param>
internal sealed class StripeJoiner(Action<PictureReceived, TimeSpan> deliver)
{
    private const int MaxSenders = 4;

    // A picture waits for its next stripe this long, and so many times the last one's air time, as a slow sender leaves gaps.
    private const double PatienceInAirTimes = 20;
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(1);

    // The sender that was heard last comes last.
    private readonly List<Lane> _lanes = [];

    /// <param name="header">Null if it could not be read.</param>
    public void Add(PictureHeader? header, PictureReceived news)
    {
        Lane? lane = _lanes.Find(each => each.Picture.Sender == header?.Sender);
        bool continues = lane?.Picture.Continues(header!) == true;
        if (!continues)
        {
            End(lane);
            _lanes.Remove(lane!);
        }

        if (header is not { Stripes: > 1 } || !new StripeLayout(header.Height, header.Stripes).IsValid)
        {
            deliver(news, EndOf(news.Reception));
            return;
        }

        if (!continues)
        {
            lane = new Lane(new IncomingPicture(header, news)) { Before = lane?.Before };
            _lanes.Add(lane);
        }

        // A stripe that comes after its picture was given up is too late.
        if (!lane!.HasEnded)
        {
            lane.Picture.Add(header.Stripe, news.Reception);
            End(header.IsLastStripe ? lane : null);
        }

        if (_lanes.Count > MaxSenders)
        {
            End(_lanes[0]);
            _lanes.RemoveAt(0);
        }
    }

    /// <summary>Ends the pictures whose next stripe is overdue.</summary>
    public void EndOverdue(TimeSpan now) =>
        _lanes
            .FindAll(lane =>
                now - lane.Picture.Newest.Demodulated
                > Patience + TimeSpan.FromMilliseconds(PatienceInAirTimes * lane.Picture.Newest.Burst!.AirTimeMs)
            )
            .ForEach(End);

    public void Close() => _lanes.ForEach(End);

    private static TimeSpan EndOf(Reception burst) => burst.StreamTime + TimeSpan.FromMilliseconds(burst.Burst?.AirTimeMs ?? 0);

    private void End(Lane? lane)
    {
        if (lane is { HasEnded: false })
        {
            PictureReceived whole = lane.Picture.Join(lane.Before);
            lane.HasEnded = true;
            lane.Before =
                whole.Reception is { Picture: null } ? lane.Before
                : whole.Reception.Acknowledgement is null ? null
                : lane.Picture;
            deliver(whole, EndOf(lane.Picture.Newest));
        }
    }

    /// <summary>One sender's latest picture.</summary>
    private sealed record Lane(IncomingPicture Picture)
    {
        /// <summary>The last frame that was shown, if the sender's pictures are a video.</summary>
        public IncomingPicture? Before { get; set; }

        public bool HasEnded { get; set; }
    }
}
