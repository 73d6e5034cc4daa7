using System.Runtime.InteropServices;
using RobustNtc.Codec;
using RobustNtc.Loopback;
using RobustNtc.Phy;
using RobustNtc.Phy.Receive;
using RobustNtc.Phy.Transmit;
using RobustNtc.Radio.Bursts;
using RobustNtc.Radio.Feedback;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Reports;
using RobustNtc.Radio.Schemes;
using RobustNtc.Radio.Streams;

namespace RobustNtc.Radio.Pipelines;

/// <summary>
/// Sends one small picture in memory before a live run, so that its first frame does not wait for the compiler and the tables.
/// </summary>
internal static class WarmUp
{
    /// <param name="scheme">Null for a receiver, which does not know what will come, and takes all that its model serves.</param>
    public static void Run(Model model, Grid grid, Scheme? scheme)
    {
        Picture card = TestCard.Draw(192, 128);
        Task tables = Task.Run(() => (model.Codec as NtcCodec)?.Library.BuildEncoders());
        Task<Demodulator> receiver = Task.Run(() => new Demodulator(grid, Decode));
        IEnumerable<Scheme> schemes = scheme switch
        {
            null => Enum.GetValues<Scheme>().Where(s => s != Scheme.BpgLdpc && SchemeTable.ModelProblem(s, model) is null),
            Scheme.Auto => [Scheme.Coded, Scheme.Auto],
            { } one => [one],
        };
        foreach (Iq[] heard in schemes.Select(each => Send(model, each, card, new AirInterface(grid))))
        {
            receiver.Result.Push(heard);
        }

        tables.Wait();

        void Decode(ReceivedBurst burst)
        {
            using (burst)
            {
                _ = PictureResult.Of(new Transmission(0, "", card), new BurstDecoder(model).Decode(burst, new Reception(0)));
            }
        }
    }

    private static Iq[] Send(Model model, Scheme scheme, Picture card, AirInterface air)
    {
        var builder = new BurstBuilder(model, new SendSettings { Scheme = scheme, Quality = 30 });
        using IPreparedPicture picture = builder.Prepare(card);
        Burst sent = builder.Build(picture, 0, ChannelReport.Flat(air.Grid, 20));
        List<Iq> samples = [];
        new Modulator(air.Grid, (float)Math.Sqrt(air.Power)).Send(sent.Header, sent.Sections, part => samples.AddRange(part));
        samples.AddRange(new Iq[AirInterface.GapSamples]);
        var faded = new float[ChannelEmulator.MostOutput(2 * samples.Count)];
        var channel = new ChannelEmulator(new ChannelSettings { SnrDb = 30 }, air.Grid.SampleRateHz, air.Power);
        int floats = channel.Process(MemoryMarshal.Cast<Iq, float>(CollectionsMarshal.AsSpan(samples)), faded);
        return [.. MemoryMarshal.Cast<float, Iq>(faded.AsSpan(0, floats))];
    }
}
