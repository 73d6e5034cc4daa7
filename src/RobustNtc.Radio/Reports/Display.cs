using RobustNtc.Codec;
using RobustNtc.Link.Services.Pictures;

namespace RobustNtc.Radio.Reports;

/// <summary>What a viewer of a video has on the screen. A frame that is lost leaves the last one there, and is scored on that.</summary>
internal sealed class Display
{
    private Picture? _frame;

    public bool IsOn => _frame is not null;

    /// <summary>Gives a lost frame its stand-in. Results must come in the order of their frames.</summary>
    public Reception Show(Transmission? sent, Reception received)
    {
        if (received.Picture is { } picture)
        {
            _frame = sent?.IsVideo == true || received.Acknowledgement is not null ? picture : null;
            return received;
        }

        return
            _frame is { } frozen && (sent is null || (sent.Original.Width, sent.Original.Height) == (frozen.Width, frozen.Height))
            ? received with
            {
                StandIn = frozen,
            }
            : received;
    }
}
