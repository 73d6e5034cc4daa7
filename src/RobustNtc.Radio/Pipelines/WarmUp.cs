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
        Task tables = Task.Run(() =>
            Enumerable
                .Range(0, model.Library.BitErrorRates.Count * model.Library.MaxDepth)
                .ToList()
                .ForEach(i => model.Library.Encoder(i / model.Library.MaxDepth, 1 + (i % model.Library.MaxDepth)))
        );
        Task<Demodulator> receiver = Task.Run(() => new Demodulator(grid, burst =>
            {
                using (burst)
                {
                    _ = PictureResult.Of(new Transmission(0, "", card), new BurstDecoder(model).Decode(burst, new Reception(0)));
                }
            }));

        using AnalysedPicture picture = model.Analyse(card);
        Burst sent = new BurstBuilder(model, new SendSettings { Scheme = settings.Scheme, AirTimeMs = 1024.0 / grid.Size }).Build(
            picture,
            0,
            ChannelReport.Flat(grid, 20)
        );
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
