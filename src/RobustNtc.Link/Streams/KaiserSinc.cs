using MathNet.Numerics;

namespace RobustNtc.Link.Streams;

/// <summary>The impulse response of a low-pass filter by the window method: a sinc under a Kaiser window.</summary>
internal static class KaiserSinc
{
    // Kaiser's β for a stopband near −68 dB, from β = 0.1102 (A − 8.7).
    private const double Beta = 6.5;

    /// <summary>The response at a distance from its peak, where the sinc has its zeros at whole distances.</summary>
    /// <param name="reach">The distance at which the window ends.</param>
    public static float At(double distance, double reach)
    {
        double inside = 1 - (distance * distance / (reach * reach));
        if (inside <= 0)
        {
            return 0;
        }

        return (float)(
            Trig.Sinc(distance) * SpecialFunctions.BesselI0(Beta * Math.Sqrt(inside)) / SpecialFunctions.BesselI0(Beta)
        );
    }
}
