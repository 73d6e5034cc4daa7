using System.Numerics;
using RobustNtc.Codec;

namespace RobustNtc.Radio.Pictures;

/// <summary>How a video's samples stand for light.</summary>
internal enum Transfer
{
    /// <summary>Standard dynamic range, whose curve is taken for sRGB's.</summary>
    Sdr,

    /// <summary>Standard dynamic range, with samples in proportion to light.</summary>
    Linear,

    /// <summary>The perceptual quantiser of ITU-R BT.2100.</summary>
    Pq,

    /// <summary>Hybrid log-gamma, of the same recommendation.</summary>
    Hlg,
}

/// <summary>Turns a high-dynamic-range frame (ITU-R BT.2100) into sRGB.</summary>
/// <remarks>
/// The steps are: samples to displayed light, BT.2020 primaries to those of BT.709, a soft limit on the highlights, and sRGB's
/// curve. It is done here because ffmpeg's own filters for it need a library that many builds lack.
/// </remarks>
internal static class ToneMapper
{
    // Diffuse white (BT.2408), which becomes 1, and the peak of the display that HLG is rendered for. Both in cd/m².
    private const double WhiteNits = 203;
    private const double HlgPeakNits = 1000;

    // HLG's system gamma on that display.
    private const float HlgGamma = 1.2f;

    // Light up to this share of white is kept exactly. All that is brighter is fitted into the rest.
    private const float Knee = 0.75f;

    // Entries of the tables that stand in for the curves.
    private const int Steps = 1 << 14;

    // BT.2020's luminance weights, and the rows of its matrix to BT.709 (BT.2407, section 2.2).
    private static readonly Vector3 Luminance = new(0.2627f, 0.6780f, 0.0593f);
    private static readonly Vector3 ToRed = new(1.6605f, -0.5876f, -0.0728f);
    private static readonly Vector3 ToGreen = new(-0.1246f, 1.1329f, -0.0083f);
    private static readonly Vector3 ToBlue = new(-0.0182f, -0.1006f, 1.1187f);

    private static readonly float[] PqLight = Tabulate(signal => PqNits(signal) / WhiteNits);
    private static readonly float[] HlgSceneLight = Tabulate(HlgInverseOetf);
    private static readonly float[] SrgbLevel = Tabulate(light => (255 * SrgbCurve(light)) + 0.5);

    /// <param name="transfer">PQ or HLG.</param>
    public static Picture ToSrgb(Raster frame, Transfer transfer)
    {
        float[] toLight = transfer == Transfer.Pq ? PqLight : HlgSceneLight;
        int next = frame.IsGrey ? 0 : 1;
        var rgb = new byte[3 * frame.Width * frame.Height];
        for (int pixel = 0; pixel < frame.Width * frame.Height; pixel++)
        {
            ReadOnlySpan<float> signal = frame.Samples.AsSpan(pixel * frame.Channels);
            var light = new Vector3(LookUp(toLight, signal[0]), LookUp(toLight, signal[next]), LookUp(toLight, signal[2 * next]));
            if (transfer == Transfer.Hlg)
            {
                // HLG's OOTF: displayed light = peak × Y^(γ − 1) × scene light, where Y is the scene's luminance.
                light *= (float)(HlgPeakNits / WhiteNits) * MathF.Pow(Vector3.Dot(Luminance, light), HlgGamma - 1);
            }

            light = LimitHighlights(
                new Vector3(Vector3.Dot(ToRed, light), Vector3.Dot(ToGreen, light), Vector3.Dot(ToBlue, light))
            );
            rgb[3 * pixel] = (byte)LookUp(SrgbLevel, light.X);
            rgb[(3 * pixel) + 1] = (byte)LookUp(SrgbLevel, light.Y);
            rgb[(3 * pixel) + 2] = (byte)LookUp(SrgbLevel, light.Z);
        }

        return new Picture(frame.Width, frame.Height, rgb);
    }

    /// <summary>Reinhard's curve x / (1 + x) on what the brightest colour has above the knee. One gain for all three keeps the hue.</summary>
    private static Vector3 LimitHighlights(Vector3 light)
    {
        float brightest = MathF.Max(light.X, MathF.Max(light.Y, light.Z));
        if (brightest <= Knee)
        {
            return light;
        }

        float excess = (brightest - Knee) / (1 - Knee);
        float limited = Knee + ((1 - Knee) * excess / (1 + excess));
        return light * (limited / brightest);
    }

    /// <summary>The PQ EOTF, with the constants of BT.2100, table 4.</summary>
    private static double PqNits(double signal)
    {
        const double M1 = 2610.0 / 16384;
        const double M2 = 2523.0 / 4096 * 128;
        const double C1 = 3424.0 / 4096;
        const double C2 = 2413.0 / 4096 * 32;
        const double C3 = 2392.0 / 4096 * 32;
        double root = Math.Pow(signal, 1 / M2);
        return 10_000 * Math.Pow(Math.Max(root - C1, 0) / (C2 - (C3 * root)), 1 / M1);
    }

    /// <summary>Scene light from 0 to 1, with the constants of BT.2100, table 5.</summary>
    private static double HlgInverseOetf(double signal)
    {
        const double A = 0.17883277;
        const double B = 0.28466892;
        const double C = 0.55991073;
        return signal <= 0.5 ? signal * signal / 3 : (Math.Exp((signal - C) / A) + B) / 12;
    }

    /// <summary>IEC 61966-2-1.</summary>
    private static double SrgbCurve(double light) =>
        light <= 0.0031308 ? 12.92 * light : (1.055 * Math.Pow(light, 1 / 2.4)) - 0.055;

    private static float[] Tabulate(Func<double, double> curve) =>
        [.. Enumerable.Range(0, Steps + 1).Select(step => (float)curve(step / (double)Steps))];

    private static float LookUp(float[] table, float value) => table[(int)((Math.Clamp(value, 0, 1) * Steps) + 0.5f)];
}
