using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Bytes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Link.Streams;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Radio;

/// <summary>
/// Sends a small picture through the emulator before a live run, so that its first frame does not wait for the compiler and the
/// tables.
/// </summary>
internal static class WarmUp
{
    /// <param name="sending">Null for a receiver, which does not know what will come, and takes all that its model serves.</param>
    /// <param name="antennas">The most that either end has here.</param>
    public static void Run(
        Model model,
        Grid grid,
        SendSettings? sending,
        int antennas = 1,
        bool isTwoWay = false,
        LinkKey? key = null
    )
    {
        var card = new Frame("warm-up", TestCard.Draw(192, 128));
        Task modem = Precompiler.Modem;
        Task tables = Task.Run(() => (model.Codec as NtcCodec)?.Library.BuildEncoders());
        IEnumerable<Scheme> schemes = sending?.Scheme switch
        {
            null => Enum.GetValues<Scheme>().Where(s => SchemeTable.UsesModel(s) && SchemeTable.ModelProblem(s, model) is null),
            Scheme.Default => [Scheme.Default, Scheme.Hybrid, Scheme.Coded],
            Scheme.Python => [Scheme.Hybrid],
            Scheme.Auto => [Scheme.Coded, Scheme.Auto],
            { } one => [one],
        };
        List<SendSettings> runs =
        [
            .. schemes.Select(each => new SendSettings { Scheme = each, Quality = SchemeTable.HasQuality(each) ? 30 : null }),
        ];
        if (sending?.Predicts ?? model.Codec is CompleteCodec)
        {
            runs.AddRange(
                ((Scheme[])[Scheme.Coded, Scheme.Hybrid]).Select(each => new SendSettings
                {
                    Scheme = each,
                    InterFrame = true,
                    AirTimeMs = 4,
                })
            );
        }

        var channel = new ChannelSettings
        {
            SnrDb = 30,
            TxAntennas = antennas,
            RxAntennas = antennas,
        };
        foreach (SendSettings settings in runs)
        {
            Simulation.Run(
                model,
                settings,
                channel with
                {
                    // A sender turns to hybrid when it has no report, and that takes code of its own.
                    OpenLoop = settings is { Scheme: Scheme.Hybrid, InterFrame: false },
                },
                new AirInterface(grid),
                settings.InterFrame ? [card, card, card] : [card],
                key: key
            );
        }

        Task.WaitAll(tables, modem);

        // Keeping time takes other code, and a live receiver builds more tables.
        var live = LinkRun.Emulated(
            model,
            new Broadcast(channel with { FeedbackByAir = isTwoWay }, new AirInterface(grid), Pace.RealTime)
        );
        var (forth, back) = (new DatagramQueue(), new DatagramQueue());
        IEnumerable<Frame> WithBytes() => ((Frame[])[card, card]).Where(_ => forth.Add([0]) && back.Add([0]));
        foreach (SendSettings settings in runs.Take(1))
        {
            var traffic = new Traffic(settings with { Fps = 100 })
            {
                Pictures = WithBytes(),
                Datagrams = forth,
                ReturnDatagrams = back,
            };
            (live with { IsWarmedUp = true, Key = key }).Run(traffic, post: _ => { }, CancellationToken.None);
        }
    }
}
