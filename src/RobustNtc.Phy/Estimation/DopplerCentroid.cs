using System.Runtime.Intrinsics;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>The centre of an estimated channel's Doppler spectrum, by the pulse-pair method: its mean phase step over a short time.</summary>
/// <remarks>A carrier offset shifts the centre on all subcarriers alike, and a clock offset in proportion to the bin.</remarks>
internal static class DopplerCentroid
{
    // In spans: under half a radian at the fastest motion.
    private const float Step = 0.005f;

    /// <summary>The least-squares line Shift + Tilt · bin, in radians per span.</summary>
    public static (float Shift, float Tilt) Of(WienerFilter filter, SlotOrder order)
    {
        int count = filter.Rays.Count;
        Span<Lanes> now = stackalloc Lanes[count],
            later = stackalloc Lanes[count];
        Lanes times = (Lanes.Indices - Vector512.Create(7.5f)) / IqLanes.Count;
        filter.Rays.Evaluate(times, now);
        filter.Rays.Evaluate(times + Vector512.Create(Step), later);

        // The real part of each pair's product is its weight, and the imaginary part its weighted step.
        IqLanes sum = default,
            moment = default;
        Lanes inertia = default;
        for (int subcarrier = 1; subcarrier < order.Slots.Length; subcarrier += 3)
        {
            IqLanes before = default,
                after = default;
            for (int ray = 0; ray < count; ray++)
            {
                IqLanes weight = IqLanes.All(filter.Spectrum(ray).At(order.Slots[subcarrier]));
                before = before.PlusScaled(weight, now[ray]);
                after = after.PlusScaled(weight, later[ray]);
            }

            float bin = order.Grid.Bin(subcarrier);
            IqLanes pair = after.TimesConjugate(before);
            sum += pair;
            moment += pair * bin;
            inertia += pair.Re * (bin * bin);
        }

        Iq total = sum.Sum() + new Iq(1e-20f, 0),
            first = moment.Sum();
        float middle = first.Re / total.Re,
            tilt = (first.Im - (middle * total.Im)) / (Vector512.Sum(inertia) - (middle * first.Re) + 1e-20f);
        return (total.Im / total.Re / Step, tilt / Step);
    }
}
