using RobustNtc.Codec;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Radio;

namespace RobustNtc.Link.Services.Pictures.Stripes;

/// <summary>One picture on its way out, stripe by stripe. A picture that is sent whole has one stripe.</summary>
/// <remarks>One thread analyses the stripes in order, while another plans those that are ready.</remarks>
/// <param name="planners">One for each stripe, as each stripe of a video has references of its own.</param>
internal sealed class OutgoingPicture(Transmission picture, StripeLayout layout, IReadOnlyList<PicturePlanner> planners)
    : IDisposable
{
    // A code needs this many times the SNR that capacity does.
    private const double CodingGap = 2;

    // Stands for a budget with no limit.
    private const double LongestSeconds = 10;

    private readonly TaskCompletionSource<PendingPicture>[] _analysed =
    [
        .. Enumerable.Range(0, layout.Count).Select(_ => new TaskCompletionSource<PendingPicture>()),
    ];

    private TimeSpan _started,
        _firstAnalysed,
        _analysing,
        _planning;

    public uint Sequence => picture.Sequence;

    public IReadOnlyList<PicturePlanner> Planners => planners;

    /// <summary>The frame that it will be predicted from, if any.</summary>
    public Picture? Before { get; init; }

    /// <summary>The time that its analysis and its planning have taken.</summary>
    public TimeSpan Work => _analysing + _planning;

    private SendSettings Settings => planners[0].Settings;

    public void Analyse()
    {
        _started = Clock.Now;
        for (int stripe = 0; stripe < layout.Count; stripe++)
        {
            PendingPicture prepared = planners[stripe].Prepare(layout.Cut(picture.Original, stripe), picture.LeastSteps);
            _analysing = Clock.Now - _started;
            _firstAnalysed = stripe == 0 ? Clock.Now : _firstAnalysed;
            _analysed[stripe].SetResult(prepared);
        }
    }

    /// <summary>Plans a burst for each stripe, and posts the picture's fate before it gives the last.</summary>
    /// <remarks>What one stripe leaves of its share goes to those after it.</remarks>
    /// <param name="skipped">See <see cref="PictureHeader.Skipped"/>.</param>
    public IEnumerable<Burst> Plan(BurstSlot slot, int skipped, SendContext context)
    {
        Allowance whole = Allowance.Of(Settings, picture.Original, slot, layout.Count);
        double[] shares = layout.Count == 1 ? [1] : Shares(whole, slot.Channel);
        var acknowledgement = new Lazy<Acknowledgement?>(() => slot.Acknowledgement?.Invoke());
        Transmission sent = picture with { RunId = slot.Sender.Run };
        for (int stripe = 0; stripe < layout.Count; stripe++)
        {
            _analysed[stripe].Task.Wait(context.Stages.Abort);
            TimeSpan started = Clock.Now;
            Planned<PictureBurst> planned = planners[stripe]
                .Plan(
                    _analysed[stripe].Task.Result,
                    Sequence,
                    slot with
                    {
                        Channel = slot.Channel.After(sent.Burst?.AirTimeMs ?? 0),
                        Acknowledgement = slot.Acknowledgement is null ? null : () => acknowledgement.Value,
                    },
                    skipped,
                    slot.StatesTimes ? ClockStamp.Of(picture.Due) : null,
                    whole.Less(sent.Burst).Part(shares[stripe] / shares[stripe..].Sum()) with
                    {
                        PictureOverStripe = layout.Rows(stripe) / (layout.Height * shares[stripe]),
                    }
                );
            _planning += Clock.Now - started;
            sent = sent with { Started = _started, Analysed = _firstAnalysed };
            if (planned.Refusal is { } refusal && stripe == 0)
            {
                string stripes = layout.Count == 1 ? "" : $" (that is for the first of its {layout.Count} stripes)";
                context.Post(new PictureRefused(sent with { RunId = null }, refusal with { Reason = refusal.Reason + stripes }));
                yield break;
            }

            sent = planned.Refusal is null ? With(sent, planned.Value, context.KeepsWallTime) : sent;
            if (stripe == layout.Count - 1)
            {
                context.Post(new PictureSent(sent));
            }

            if (planned.Refusal is null)
            {
                yield return Addressed(planned.Value.Burst, stripe);
            }
        }
    }

    /// <summary>Gives back each stripe's latents, once it has been analysed.</summary>
    public void Dispose()
    {
        foreach (var stripe in _analysed)
        {
            stripe.Task.ContinueWith(
                done => done.Result.Dispose(),
                CancellationToken.None,
                TaskContinuationOptions.ExecuteSynchronously,
                TaskScheduler.Default
            );
        }
    }

    private double[] Shares(Allowance allowance, ChannelReport channel)
    {
        double seconds = Math.Min(LongestSeconds, allowance.DurationMs(channel.Grid) / 1000),
            bitsPerSecond = Phy.Grid.SpacingHz * channel.Snr.Sum(snr => Math.Log2(1 + (snr / CodingGap)));
        return StripeShares.Of(picture.Original, Before, layout, seconds * bitsPerSecond, seconds * channel.Grid.SampleRateHz);
    }

    private static Transmission With(Transmission sent, PictureBurst stripe, bool keepsWallTime) =>
        sent with
        {
            Burst = BurstFacts.Join(sent.Burst, stripe.Facts),
            Bits = RawBits.Join(sent.Bits, stripe.Bits),
            Planned = sent.Burst is null ? Clock.Now : sent.Planned,
            Left = keepsWallTime ? (sent.Left > Clock.Now ? sent.Left : Clock.Now) + stripe.Burst.AirTime : null,
        };

    /// <summary>A stripe is planned as a picture of its own, but its header has the whole picture's height.</summary>
    private Burst Addressed(Burst burst, int stripe) =>
        burst with
        {
            Contents = (PictureHeader)burst.Contents with { Height = layout.Height, Stripe = stripe },
            Label = layout.Count == 1 ? picture.Name : $"{picture.Name}, stripe {stripe + 1} of {layout.Count}",
            Due = stripe == 0 ? picture.Due : null,
        };
}
