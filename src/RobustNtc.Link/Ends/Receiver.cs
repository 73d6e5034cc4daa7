using System.Runtime.CompilerServices;
using System.Threading.Channels;
using RobustNtc.Codec;
using RobustNtc.Link.Access;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Bytes;
using RobustNtc.Link.Services.Control;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Services.Symbols;
using RobustNtc.Link.Streams;

namespace RobustNtc.Link.Ends;

/// <summary>Turns samples into pictures, bytes and symbols. It takes every scheme, and knows only what comes through the samples.</summary>
/// <remarks>Its threads overlap with whatever the caller does with a picture.</remarks>
/// <param name="input">It stays the caller's to dispose of.</param>
public sealed class Receiver(SampleInput input)
{
    private const int QueuedPictures = 2;

    /// <summary>The model that the transmitter uses.</summary>
    public Model Model { get; init; } = Model.Default;

    /// <summary>Takes only the bursts of transmitters with this <see cref="Transmitter.LinkId"/>. Null takes all.</summary>
    public int? LinkId { get; init; }

    /// <summary>The transmitter's key. With one, nothing else is taken. With <see cref="Feedback"/> too, no recording's bytes are delivered.</summary>
    public LinkKey? Key { get; init; }

    /// <summary>Takes each channel report and acknowledgement, to be carried to the transmitter's <see cref="ReturnPath"/>.</summary>
    /// <remarks>It is called on the receiver's threads, and must not block. A message has at most 2,368 bytes.</remarks>
    public Action<byte[]>? Feedback { get; init; }

    /// <summary>Takes each datagram that arrives, in order, on a thread of the receiver's own.</summary>
    public Action<ReceivedDatagram>? DatagramReceived { get; init; }

    /// <summary>Takes each row of symbols, the lost ones too, in order, on a thread of the receiver's own.</summary>
    public Action<ReceivedSymbols>? SymbolsReceived { get; init; }

    /// <summary>Yields each picture's burst in the order that it was heard, until the samples end.</summary>
    /// <param name="stop">Ends the samples early. The bursts in hand are still yielded, and nothing is thrown.</param>
    /// <exception cref="IOException">The radio or the recording failed, after the pictures that came before.</exception>
    public async IAsyncEnumerable<ReceivedPicture> ReceiveAsync([EnumeratorCancellation] CancellationToken stop = default)
    {
        using var leaving = CancellationTokenSource.CreateLinkedTokenSource(stop);
        var pictures = Channel.CreateBounded<Reception>(QueuedPictures);
        Task running = RunAsync(pictures.Writer, leaving.Token);
        try
        {
            await foreach (Reception reception in pictures.Reader.ReadAllAsync(CancellationToken.None).ConfigureAwait(false))
            {
                yield return new ReceivedPicture(reception);
            }

            await running.ConfigureAwait(false);
        }
        finally
        {
            // The caller may have left its loop early.
            pictures.Writer.TryComplete();
            await leaving.CancelAsync().ConfigureAwait(false);
            await running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async Task RunAsync(ChannelWriter<Reception> pictures, CancellationToken stop)
    {
        var outbox = new ControlOutbox(Key, datagram => Feedback?.Invoke(datagram));
        void Send(ControlMessage message) => outbox.Add(message, Clock.Now);
        var decoder = new PictureReceiver(new SchemeResources(Model)) { Feedback = Send };
        var side = new ReceivingSide(input, [decoder, new ByteReceiver(), new SymbolReceiver()])
        {
            LinkId = LinkId,
            Key = Key,
            Challenges = Feedback is not null,
            Taps = Feedback is null ? [] : [new ChannelReporter(input.Air.Grid, Send)],
        };
        try
        {
            await new Station(news => Tell(news, pictures)) { Receiving = side }
                .RunAsync(stop)
                .ConfigureAwait(false);
        }
        finally
        {
            pictures.TryComplete();
        }
    }

    private void Tell(LinkEvent news, ChannelWriter<Reception> pictures)
    {
        switch (news)
        {
            case PictureReceived { Reception: { IsDropped: false } reception }:
                pictures.WriteAsync(reception).AsTask().GetAwaiter().GetResult();
                break;
            case BurstRejected rejected:
                pictures.TryWrite(new Reception(null) { Reason = rejected.Reason, Measurement = rejected.Measurement });
                break;
            case BytesReceived bytes:
                foreach (var (number, contents) in bytes.Datagrams)
                {
                    DatagramReceived?.Invoke(new ReceivedDatagram(bytes.Sender.Link, number, contents));
                }

                break;
            case RowReceived row:
                SymbolsReceived?.Invoke(new ReceivedSymbols(row));
                break;
        }
    }
}
