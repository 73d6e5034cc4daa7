using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Knowledge;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Hevc;
using RobustNtc.Radio.Monitoring;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Radio;

/// <summary>The one place that joins pictures, the two ends, the medium between them and the results.</summary>
internal sealed class LinkRunner : ITransmitObserver, IReceiveObserver
{
    private readonly Medium _medium;
    private readonly ResultMatcher _results;

    /// <param name="sending">Null if the medium has no output.</param>
    public LinkRunner(Model model, Medium medium, SendSettings? sending, ResultMatcher results)
    {
        _medium = medium;
        _results = results;
        if (medium.Output is { } output)
        {
            Transmitter = new Transmitter(output)
            {
                Model = model,
                Settings = sending ?? new(),
                Knowledge = medium.Knowledge,
                Acknowledgements = medium.FeedbackListener?.Acknowledgements ?? medium.Acknowledgements,
                UserPayloads = medium.UserSender,
                RealTime = medium.IsRealTime,
                IsReceiverBehind = () => Receiver?.IsBehind == true,
                LinkId = medium.LinkId ?? 0,
                RunId = medium.RunId ?? Transmitter.NewRunId(),
                Hevc = FfmpegHevc.Instance,
                Observer = this,
            };
        }

        if (medium.Input is { } input)
        {
            Receiver = new Receiver(input)
            {
                Model = model,
                Policy = medium.Policy,
                MayHurry = Transmitter is null,
                UserPayloads = medium.UserReceiver,
                Taps = medium.Taps,
                LinkId = medium.LinkId,
                Feedback = medium.FeedbackSender is { } remote ? remote.Hear : medium.LocalFeedback,
                Hevc = FfmpegHevc.Instance,
                Observer = this,
            };
        }

        Model = model;
    }

    public Transmitter? Transmitter { get; }

    /// <summary>The live view's tap on the receiver, if someone may look.</summary>
    public LinkMonitor? Monitor { get; init; }

    /// <summary>Takes what the user should know of the run.</summary>
    public Action<string>? Note { get; init; }

    private Receiver? Receiver { get; }

    private Model Model { get; }

    private EmulatedAcknowledgements? EmulatedPath => _medium.Acknowledgements as EmulatedAcknowledgements;

    /// <summary>Returns when the frames are sent and the input has ended. If one end fails, the other is stopped.</summary>
    /// <param name="stop">Ends the run cleanly: what is in hand is finished.</param>
    /// <param name="listening">Called once the receiver takes samples.</param>
    public void Run(IEnumerable<Frame> frames, CancellationToken stop, Action? listening = null)
    {
        if (_medium.IsRealTime && !_medium.IsWarmedUp)
        {
            WarmUp.Run(Model, _medium.Air.Grid, Transmitter?.Settings, _medium.MostAntennas);
        }

        using var feedback = new Stages();
        _medium.FeedbackSender?.Start(feedback);

        // With both ends here, a stop goes to the transmitter alone, and the receiver follows when the last burst is in.
        using var stopSending = CancellationTokenSource.CreateLinkedTokenSource(stop);
        using var stopReceiving = CancellationTokenSource.CreateLinkedTokenSource(
            Transmitter is null ? stop : default,
            feedback.Abort
        );
        Task receiving = Receive(stopSending, stopReceiving.Token);
        listening?.Invoke();
        Task sending = Send(frames, stopReceiving, stopSending.Token);
        Task.WhenAll(receiving, sending).GetAwaiter().GetResult();
        _medium.FeedbackSender?.Close();
        feedback.Join();
    }

    void ITransmitObserver.Sent(Transmission picture)
    {
        _medium.FeedbackListener?.Remember(picture);
        _results.Sent(picture);
    }

    void ITransmitObserver.Unsent(Transmission picture, PictureLostException cause) => _results.Unsent(picture, cause);

    void ITransmitObserver.Shed(string note) => Note?.Invoke(note);

    void ITransmitObserver.Sounded(double airTimeMs) => _results.Sounded(airTimeMs);

    void IReceiveObserver.Read(ReadOnlySpan<Iq> samples, long nonFiniteValues)
    {
        Monitor?.Hear(samples);
        _results.NonFiniteValues = nonFiniteValues;
    }

    void IReceiveObserver.Heard(uint sequence)
    {
        EmulatedPath?.Expect();
        _results.Heard(sequence);
    }

    void IReceiveObserver.Dropped(Reception reception) => _results.Dropped(reception);

    BurstInsight? IReceiveObserver.WantedInsight() => Monitor?.Wanted();

    private async Task Receive(CancellationTokenSource stopSending, CancellationToken stop)
    {
        if (Receiver is null)
        {
            return;
        }

        try
        {
            await foreach (ReceivedPicture picture in Receiver.ReceiveAsync(stop).ConfigureAwait(false))
            {
                Acknowledge(picture.Reception);
                _results.Received(picture.Reception);
            }
        }
        finally
        {
            EmulatedPath?.Close();
            await stopSending.CancelAsync().ConfigureAwait(false);
        }
    }

    private void Acknowledge(Reception reception)
    {
        EmulatedPath?.Decoded(reception);
        if (reception.Acknowledgement is { } message)
        {
            (_medium.Acknowledgements as AcknowledgementInbox)?.Add(message);
            _medium.FeedbackSender?.Acknowledge(message);
        }
    }

    private async Task Send(IEnumerable<Frame> frames, CancellationTokenSource stopReceiving, CancellationToken stop)
    {
        if (Transmitter is null)
        {
            return;
        }

        try
        {
            await Transmitter.SendAsync(frames, stop).ConfigureAwait(false);
        }
        finally
        {
            stopReceiving.CancelAfter(_medium.Linger ?? Timeout.InfiniteTimeSpan);
        }
    }
}
