using RobustNtc.Codec.Kernels;

namespace RobustNtc.Codec.Video;

/// <summary>A receiver's reference, moved as a frame's side information says. It needs nothing of the payload.</summary>
/// <param name="Motion">Of each block.</param>
/// <param name="Drift">With <paramref name="Innovation"/>, as in <see cref="HeldFrame"/>.</param>
internal sealed record FramePrediction(Plane Latents, MotionField? Motion, Plane Drift, Plane Innovation)
{
    /// <inheritdoc cref="HeldFrame.Damage"/>
    public Plane? Damage { get; init; }

    /// <inheritdoc cref="HeldFrame.IsUnchecked"/>
    public bool IsUnchecked { get; init; }

    /// <param name="findReference">Given the blocks' motion. It is not called for a frame that is coded alone.</param>
    public static FramePrediction Of(FrameSide side, Func<MotionField, HeldFrame> findReference)
    {
        if (side.Motion?.ForBlocks(side.Grid) is not { } motion)
        {
            var (rows, columns, _) = side.Grid;
            return new(
                new Plane(rows, columns, Bands.TileLatents),
                Motion: null,
                HeldFrame.Typical(rows, columns),
                HeldFrame.Typical(rows, columns)
            );
        }

        HeldFrame reference = findReference(motion);
        return new(
            MotionCompensation.Latents(reference.Image, motion),
            motion,
            HeldFrame.Moved(reference.Drift, motion),
            HeldFrame.Moved(reference.Innovation, motion)
        )
        {
            Damage = reference.Damage is { } damage ? HeldFrame.Moved(damage, motion) : null,
            IsUnchecked = reference.IsUnchecked,
        };
    }
}
