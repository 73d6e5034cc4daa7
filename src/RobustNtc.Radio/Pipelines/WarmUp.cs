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
    public static void Run(Model model, Grid grid, SendSettings settings)
    {
        var air = new AirInterface(grid);
        Picture card = TestCard.Draw(192, 128);
        Task tables = Task.Run(() => (model.Codec as NtcCodec)?.Library.BuildEncoders());
        Task<Demodulator> receiver = Task.Run(() => new Demodulator(grid, burst =>
            {
                using (burst)
                {
                    _ = PictureResult.Of(new Transmission(0, "", card), new BurstDecoder(model).Decode(burst, new Reception(0)));
                }
            }));

        // A receiver does not know what will come, and takes the first scheme that its model serves.
        Scheme scheme = Enum.GetValues<Scheme>()
            .Where(s => s != Scheme.BpgLdpc)
            .Prepend(settings.Scheme)
            .First(s => SchemeTable.ModelProblem(s, model) is null);
        var builder = new BurstBuilder(model, new SendSettings { Scheme = scheme, Quality = 30 });
        using IPreparedPicture picture = builder.Prepare(card);
        Burst sent = builder.Build(picture, 0, ChannelReport.Flat(grid, 20));
        List<Iq> samples = [];
        new Modulator(grid, (float)Math.Sqrt(air.Power)).Send(sent.Header, sent.Sections, part => samples.AddRange(part));
        samples.AddRange(new Iq[AirInterface.GapSamples]);
        var faded = new float[ChannelEmulator.MostOutput(2 * samples.Count)];
        int floats = new ChannelEmulator(new ChannelSettings { SnrDb = 30 }, grid.SampleRateHz, air.Power).Process(
            MemoryMarshal.Cast<Iq, float>(CollectionsMarshal.AsSpan(samples)),
            faded
        );
        receiver.Result.Push(MemoryMarshal.Cast<float, Iq>(faded.AsSpan(0, floats)));
        tables.Wait();
    }
}
