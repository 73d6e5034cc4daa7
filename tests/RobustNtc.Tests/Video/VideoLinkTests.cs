using RobustNtc.Codec;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Control;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Phy;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Video;

public class VideoLinkTests : Tool
{
    private static readonly Picture[] Pan = Clips.Pan(32);

    /// <summary>Under auto, an unbroken run has also averaged noise out over many refreshes.</summary>
    [Theory]
    [InlineData(Scheme.Auto, 3)]
    [InlineData(Scheme.Coded, 1)]
    public void With_no_feedback_any_pattern_of_bursts_is_mended_in_ten_frames(Scheme scheme, double allowedDb)
    {
        const int Troubled = 20;
        using var sender = new VideoLink(scheme);
        Iq[][] bursts = Array.ConvertAll(Pan, sender.Send);
        double unbroken = Pan[Troubled + 10].PsnrDb(Array.ConvertAll(bursts, sender.Receive)[Troubled + 10].Picture);
        for (int seed = 0; seed < 5; seed++)
        {
            var random = new Random(seed);
            using var receiver = new VideoLink(scheme);

            // The first joins after all the trouble.
            for (int i = seed == 0 ? Troubled : 0; i < Troubled; i++)
            {
                Iq[][] heard = random.Next(6) switch
                {
                    0 => [],
                    1 => [bursts[i], bursts[random.Next(i + 1)]],
                    2 => [VideoLink.HeaderOnly(bursts[i])],
                    3 =>
                    [
                        [.. bursts[i][..^5000], .. new Iq[5000]],
                    ],
                    _ => [bursts[i]],
                };
                Array.ForEach(heard, burst => receiver.Receive(burst));
            }

            Reception[] after = Array.ConvertAll(bursts[Troubled..], receiver.Receive);
            Assert.All(after, reception => Assert.NotNull(reception.Picture));
            Assert.InRange(Pan[Troubled + 10].PsnrDb(after[10].Picture), unbroken - allowedDb, unbroken + 1);
        }
    }

    [Theory]
    [InlineData(Scheme.Auto, false)]
    [InlineData(Scheme.Auto, true)]
    [InlineData(Scheme.Coded, false)]
    public void Frames_after_a_lost_cut_are_partial_with_a_low_estimate_until_they_are_mended(Scheme scheme, bool headerCame)
    {
        const int Cut = 6;
        Picture[] clip = [.. Pan[..Cut], .. Clips.Pan(26, seed: 5)];
        using VideoLink link = new(scheme),
            other = new(scheme);
        Iq[][] bursts = Array.ConvertAll(clip, link.Send);
        Reception[] unbroken = Array.ConvertAll(bursts, other.Receive);
        bursts[Cut] = headerCame ? VideoLink.HeaderOnly(bursts[Cut]) : [];
        Reception[] shown = Array.ConvertAll(bursts, link.Receive);
        double PsnrDb(int i) => clip[i].PsnrDb(shown[i].Picture);

        Assert.All(shown[..Cut].Concat(shown[^4..]), frame =>
            Assert.Equal((Layers.All, null), (frame.Layers.Value, frame.Fault))
        );
        Assert.All(shown[(Cut + 1)..(Cut + 6)], frame => Assert.Equal(Layers.Partial, frame.Layers));
        Assert.InRange(shown[Cut + 1].EstimatedPsnrDb.Value, PsnrDb(Cut + 1) - 5, PsnrDb(Cut + 1) + 5);
        Assert.InRange(shown[Cut + 1].EstimatedPsnrDb.Value, 0, shown[Cut - 1].EstimatedPsnrDb.Value - 5);
        Assert.All(Enumerable.Range(Cut + 1, 25).Where(i => shown[i].Fault is null), i =>
            Assert.InRange(PsnrDb(i), clip[i].PsnrDb(unbroken[i].Picture) - 1.5, 100)
        );
    }

    [Fact]
    public void After_a_loss_is_told_the_sender_goes_back_to_a_frame_that_arrived()
    {
        using var link = new VideoLink(Scheme.Auto, answered: true);
        Reception[] shown =
        [
            .. Pan[..10].Select((picture, i) => link.Send(picture) is var burst && i == 6 ? null : link.Receive(burst)),
        ];
        Assert.Equal(new Acknowledgement(5, 5, NeedsIntraFrame: false) { EarlierIntact = 0b11111 }, shown[5].Acknowledgement);
        Assert.Equal((7u, 5u), (shown[7].Acknowledgement.Heard, shown[7].Acknowledgement.Intact));
        Assert.Equal(8u, shown[8].Acknowledgement.Intact);
        Assert.InRange(Pan[8].PsnrDb(shown[8].Picture), Pan[5].PsnrDb(shown[5].Picture) - 0.5, 100);
    }

    [Fact]
    public void A_receiver_that_joins_asks_for_a_frame_coded_alone()
    {
        using var link = new VideoLink(Scheme.Auto, answered: true);
        Array.ForEach(Pan[..4], picture => link.Send(picture));
        Reception first = link.Receive(link.Send(Pan[4]));
        Assert.True(first.Acknowledgement.NeedsIntraFrame);
        Assert.Contains("earlier frame was lost", first.Warning);
        Assert.Equal(5u, link.Receive(link.Send(Pan[5])).Acknowledgement.Intact);
    }

    [SkippableTheory]
    [InlineData(Scheme.Auto, true, 3)]
    [InlineData(Scheme.X265Ldpc, false, 1)]
    public void A_frame_that_fails_is_concealed_from_motion(Scheme scheme, bool answered, double leastGainDb)
    {
        Installed.Require(scheme != Scheme.X265Ldpc || HasX265(), "ffmpeg and libx265");
        using var link = new VideoLink(scheme, answered);
        Picture frozen = Pan[..5].Select(picture => link.Receive(link.Send(picture))).ToList()[^1].Picture;
        Reception concealed = link.Receive(VideoLink.HeaderOnly(link.Send(Pan[5])));
        Assert.Equal(Layers.Concealed, concealed.Layers);
        Assert.InRange(Pan[5].PsnrDb(concealed.Picture), Pan[5].PsnrDb(frozen) + leastGainDb, 100);

        // Only a sender that is told of the loss leaves the concealed frame out of its prediction.
        Assert.Equal(answered ? Layers.All : Layers.Partial, link.Receive(link.Send(Pan[6])).Layers);
    }

    [SkippableTheory]
    [InlineData(Scheme.Hybrid)]
    [InlineData(Scheme.Coded)]
    [InlineData(Scheme.X265Ldpc)]
    public void A_new_size_a_flat_picture_and_a_restarted_sender_are_followed(Scheme scheme)
    {
        Installed.Require(scheme != Scheme.X265Ldpc || HasX265(), "ffmpeg and libx265");
        using VideoLink first = new(scheme),
            sameRun = new(scheme),
            newRun = new(scheme) { RunId = 9 };
        Picture[] small =
        [
            .. Clips.Pan(2, 71, 33, seed: 2),
            .. Clips.Pan(2, 1, 1),
            .. Enumerable.Repeat(Picture.Flat(64, 64, 128), 3),
        ];
        foreach (
            var (sender, pictures) in ((VideoLink, Picture[])[])
                [(first, [.. Pan[..2], .. small]), (sameRun, small[4..]), (newRun, Pan[..2])]
        )
        {
            Assert.All(pictures, picture => Assert.InRange(picture.PsnrDb(first.Receive(sender.Send(picture)).Picture), 22, 100));
        }
    }

    [Fact]
    public void An_acknowledgement_crosses_the_network_unless_it_is_damaged()
    {
        foreach (
            Acknowledgement message in (Acknowledgement[])
                [
                    new(uint.MaxValue, 7, NeedsIntraFrame: false) { About = new(255, 65_535) },
                    new(0, null, NeedsIntraFrame: true) { About = new(0, 0) },
                ]
        )
        {
            byte[] datagram = ControlDatagrams.Write(message, TimeSpan.Zero);
            Assert.Equal(message, ControlDatagrams.ReadAcknowledgement(datagram, link: 0));
            Assert.Null(ControlDatagrams.ReadReport(datagram));
            datagram[14] ^= 1;
            Assert.Null(ControlDatagrams.ReadAcknowledgement(datagram, link: 0));
        }
    }
}
