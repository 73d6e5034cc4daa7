using RobustNtc.Codec;
using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Bytes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Services.Symbols;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;
using RobustNtc.Radio;

namespace RobustNtc.Link.Ends;

/// <summary>Turns pictures into samples, one burst for each. It also carries the user's own bytes and symbols. It serves one run.</summary>
/// <param name="output">It stays the caller's to dispose of.</param>
public sealed class Transmitter(SampleOutput output)
{
    private readonly DatagramQueue _datagrams = new();

    /// <summary>The model, which the receiver needs too.</summary>
    public Model Model { get; init; } = Model.Default;

    /// <summary>How the pictures are sent. Any thread may replace it, and the next picture follows; the frame rate stays.</summary>
    public SendSettings Settings { get; set; } = new();

    /// <summary>The mean SNR that the receiver is expected to have, over the whole sampled band.</summary>
    public double PlanSnrDb { get; init; } = 10;

    /// <summary>From 0 to 255. Links that share a band take different ones.</summary>
    public int LinkId { get; init; }

    /// <summary>Encrypts and authenticates all that is sent. Null sends in the clear.</summary>
    public LinkKey? Key { get; init; }

    /// <summary>Is given the sequence number of each picture that is not sent, and the reason.</summary>
    public Action<long, string>? Unsent { get; init; }

    /// <summary>Brings the receiver's reports, which then take the place of <see cref="PlanSnrDb"/>. Null runs open loop.</summary>
    /// <remarks>Reports age by the wall clock, so a frame rate then keeps to that clock on any output.</remarks>
    public ReturnPath? ReturnPath { get; init; }

    /// <summary>Sends every picture, and ends the output after the last burst has left.</summary>
    /// <param name="pictures">Read on a thread of the transmitter's own, so it may block. With a frame rate and a radio, a slow machine scales them down or drops some.</param>
    /// <param name="stop">Ends the reading early. The pictures in hand are still sent, and nothing is thrown.</param>
    /// <exception cref="ArgumentException">A setting is out of range, or the model does not suit the scheme or a picture.</exception>
    /// <exception cref="IOException">The radio or the recording failed.</exception>
    public Task SendAsync(IEnumerable<Picture> pictures, CancellationToken stop = default)
    {
        ArgumentNullException.ThrowIfNull(pictures);
        IEnumerable<Frame> frames = pictures.Select(picture => new Frame("picture", picture));
        return RunAsync(new PictureSender(frames, new SchemeResources(Model), () => Settings), stop);
    }

    /// <summary>Sends each row of complex symbols as one burst, in place of pictures. Of the settings, only the frame rate counts.</summary>
    /// <param name="rows">Read on a thread of the transmitter's own, so it may block. A row has from 1 to 2²² finite symbols.</param>
    /// <param name="stop">Ends the reading early, and nothing is thrown.</param>
    /// <exception cref="ArgumentException">A setting is out of range, or a row is refused.</exception>
    /// <exception cref="IOException">The radio or the recording failed.</exception>
    public Task SendSymbolsAsync(IEnumerable<Iq[]> rows, CancellationToken stop = default)
    {
        ArgumentNullException.ThrowIfNull(rows);
        return RunAsync(new SymbolSender(_ => rows.Select(Checked), Settings.Fps, Settings.Prefix), stop);

        static Row Checked(Iq[] row) =>
            UserSymbols.Problem(row) is { } problem ? throw new ArgumentException(problem) : new Row(row);
    }

    /// <summary>Sends nothing but the datagrams of <see cref="QueueDatagram"/>, until it is stopped.</summary>
    /// <exception cref="IOException">The radio or the recording failed.</exception>
    public Task SendDatagramsAsync(CancellationToken stop) => RunAsync(frames: null, stop);

    /// <summary>Queues a copy of a datagram, to go ahead of the next picture or between pictures. Any thread may call it.</summary>
    /// <param name="datagram">Up to 65,535 bytes, which arrive whole or not at all. When over 1 MB is waiting, the oldest is dropped.</param>
    /// <returns>False once the last picture or row has been sent.</returns>
    /// <exception cref="ArgumentException">It is too long.</exception>
    public bool QueueDatagram(ReadOnlySpan<byte> datagram)
    {
        SettingRange.Require("a datagram's length", datagram.Length, 0, ushort.MaxValue, "bytes");
        return _datagrams.Add(datagram);
    }

    private async Task RunAsync(IFrameSource? frames, CancellationToken stop)
    {
        Settings.Validate();
        SettingRange.Require("the link identity", LinkId, 0, SenderId.MaxLink);
        SettingRange.Require("the planned SNR", PlanSnrDb, -40, 90, "dB");
        var side = new SendingSide(
            output,
            new SenderId(LinkId, SenderId.NewRun()),
            ChannelReport.Flat(output.Air.Grid, PlanSnrDb)
        )
        {
            Cipher = Key is null ? null : new LinkCipher(Key),
            Frames = frames,
            Bytes = new ByteSender(_datagrams, Settings.Prefix),
            Control = (IControlTransport?)ReturnPath?.Inbox ?? new NoControlTransport(),
            Fps = Settings.Fps,
            IsRealTime = ReturnPath is not null,
        };
        await new Station(Tell) { Sending = side }
            .RunAsync(stop)
            .ConfigureAwait(false);
    }

    private void Tell(LinkEvent news)
    {
        if (news is PictureRefused(var picture, var refusal))
        {
            Unsent?.Invoke(picture.Sequence, refusal.Reason);
        }
    }
}
