using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Link.Services;
using RobustNtc.Link.Services.Pictures;

namespace RobustNtc.Radio.Reports;

/// <summary>What each end knew of one picture, once its fate is known.</summary>
/// <param name="Sent">Null if the sender runs elsewhere.</param>
/// <param name="Received">Null if it was sent, and the receiver runs elsewhere.</param>
/// <param name="Lane">See <see cref="SenderLanes{T}"/>. With several receivers, it is the receiver.</param>
internal sealed record PictureFate(Transmission? Sent, Reception? Received, int Lane = 0);

/// <summary>Turns a run's events into one fate for each picture, in the order of the pictures.</summary>
internal abstract class PictureLedger
{
    // Bursts that collide are both lost, so a neighbour counts for so long after one of its bursts was heard.
    private static readonly TimeSpan NeighbourMemory = TimeSpan.FromSeconds(1);

    /// <summary>A burst since the last picture whose header could not be read. It gives the reason for those found missing next.</summary>
    protected Reception? Headerless { get; private set; }

    /// <summary>Another sender that was heard lately.</summary>
    protected ForeignBurstHeard? Neighbour { get; set; }

    /// <summary>Returns the fates that an event settles.</summary>
    public virtual IEnumerable<PictureFate> Add(LinkEvent news)
    {
        switch (news)
        {
            case PictureReceived { Reception: { Sequence: null } failed }:
                Headerless = failed;
                return [];
            case ForeignBurstHeard foreign:
                Neighbour = foreign;
                return [];
            default:
                return Settle(news);
        }
    }

    /// <summary>Settles whatever is still open at the end of the run.</summary>
    public abstract IEnumerable<PictureFate> Close();

    protected abstract IEnumerable<PictureFate> Settle(LinkEvent news);

    /// <summary>A picture has come, so what was heard before it explains no later loss.</summary>
    protected void ForgetCauses(Reception arrived)
    {
        Headerless = null;
        Neighbour = arrived.StreamTime - Neighbour?.Time > NeighbourMemory ? null : Neighbour;
    }

    /// <summary>Stands for a picture that never came.</summary>
    protected Reception Unheard(uint sequence)
    {
        string? collision = Neighbour is var (other, _)
            ? $"another sender ({other}) was on the air, and their bursts may collide"
            : null;
        Reception known = Headerless
            ?? new Reception(null) { Reason = collision is null ? Diagnosis.NotHeard : "it was not heard" };
        return known with { Sequence = sequence, Reason = Diagnosis.Join(known.Reason, collision) };
    }
}
