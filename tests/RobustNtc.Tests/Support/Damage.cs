using System.Runtime.InteropServices;
using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Link.Schemes;
using RobustNtc.Loopback;
using RobustNtc.Phy.Framing;
using RobustNtc.Radio;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Hevc;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Support;

internal static class Damage
{
    /// <summary>Half the trials have cells of random bits, NaN included, and half a wrong byte of layout.</summary>
    public static void Payloads(Model model, Scheme scheme, int trials)
    {
        using IPreparedPicture picture = SchemeTable
            .CreateEncoder(scheme, new(model, FfmpegHevc.Instance))
            .Prepare(TestCard.Draw(64, 64));
        var link = new PaperLink(model, new SendSettings { Scheme = scheme }, new ChannelSettings());
        int decoded = Enumerable
            .Range(0, trials)
            .Count(seed =>
            {
                var (random, payload) = (new Random(seed), link.Carry(picture).Value.Received);
                using CellStore cells = payload.Cells;
                byte[] layout = payload.Description.Layout;
                random.NextBytes(
                    seed % 2 == 0
                        ? MemoryMarshal.AsBytes(cells.Cells(cells.Batches - 1))
                        : layout.AsSpan(seed % 4 == 1 ? layout.Length - 1 - random.Next(17) : random.Next(layout.Length), 1)
                );
                try
                {
                    return SchemeTable.CreateDecoder(scheme, new(model, FfmpegHevc.Instance)).Decode(payload).Picture.Width == 64;
                }
                catch (PictureLostException)
                {
                    return false;
                }
            });
        Assert.InRange(decoded, trials / 2, trials);
    }
}
