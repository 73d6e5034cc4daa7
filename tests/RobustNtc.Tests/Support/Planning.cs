using RobustNtc.Link.Access;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Phy.Receive;

namespace RobustNtc.Tests.Support;

internal static class Planning
{
    public static Burst Build(this PicturePlanner planner, PendingPicture picture, ChannelReport channel) =>
        planner.Plan(picture, sequence: 0, new BurstSlot(new SenderId(0, 0), channel)).Value.Burst;

    public static PictureHeader Picture(this Burst burst) => (PictureHeader)burst.Contents;

    public static PictureHeader Picture(this ReceivedBurst burst) => LinkHeader.Read(burst.Header) as PictureHeader;
}
