using RobustNtc.Link.Access;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Bytes;
using RobustNtc.Link.Services.Control;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Services.Symbols;
using RobustNtc.Link.Streams;

namespace RobustNtc.Radio;

/// <summary>The sender's place in a run.</summary>
/// <param name="Assumed">What to plan on while there is no report.</param>
internal sealed record SendingEnd(SampleOutput Output, ChannelReport Assumed, IControlTransport Control)
{
    /// <summary>On a two-way link: what it hears the receivers on, and what takes their replies.</summary>
    public (SampleInput Input, Action<ControlMessage> Replied)? ReturnPath { get; init; }

    /// <inheritdoc cref="PictureSender.IsRadioAway"/>
    public Func<bool>? IsRadioAway { get; init; }
}

/// <summary>The receiver's place in a run.</summary>
/// <param name="Feedback">Takes its reports and acknowledgements. Null makes none.</param>
internal sealed record ReceivingEnd(SampleInput Input, Action<ControlMessage>? Feedback = null)
{
    /// <summary>On a two-way link: what it replies through.</summary>
    public IRadioPort? ReturnPort { get; init; }

    /// <summary>Takes what the polls say of their sender's clock.</summary>
    public PolledClock SenderClock { get; init; } = new();

    /// <summary>Whether <see cref="Feedback"/> reaches a sender that can be challenged.</summary>
    public bool Challenges { get; init; }

    /// <summary>Null decodes every scheme, with the run's one model.</summary>
    public ReceivePolicy? Policy { get; init; }

    public IReadOnlyList<IReceiveTap> Taps { get; init; } = [];

    /// <inheritdoc cref="PictureReceiver.WantedInsight"/>
    public Func<BurstInsight?>? WantedInsight { get; init; }
}

/// <summary>What a run sends: pictures or rows of symbols, and bytes beside them or alone.</summary>
internal sealed class Traffic(SendSettings settings)
{
    /// <summary>Any thread may replace them, and the next picture follows.</summary>
    public SendSettings Settings { get; set; } = settings;

    public IEnumerable<Frame>? Pictures { get; set; }

    /// <summary>Is given the token that ends the reading.</summary>
    public Func<CancellationToken, IEnumerable<Row>>? Rows { get; init; }

    public IDatagramSource? Datagrams { get; init; }

    /// <summary>What the first receiver sends back, on a two-way link.</summary>
    public IDatagramSource? ReturnDatagrams { get; init; }
}
