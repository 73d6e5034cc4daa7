using System.Buffers.Binary;
using System.Text;
using RobustNtc.Codec;

namespace RobustNtc.Tests.Support;

/// <summary>Small ICC profiles (ICC.1, version 2), and pictures in the colours that they describe, from published constants.</summary>
internal static class Profiles
{
    // The XYZ under D50 of red, green and blue.
    private static readonly double[][] SrgbColourants =
    [
        [0.43607, 0.22249, 0.01392],
        [0.38515, 0.71687, 0.09708],
        [0.14307, 0.06061, 0.71410],
    ];
    private static readonly double[][] P3Colourants =
    [
        [0.51512, 0.24120, -0.00105],
        [0.29198, 0.69225, 0.04189],
        [0.15710, 0.06657, 0.78407],
    ];

    /// <summary>From linear sRGB to linear Display P3.</summary>
    public static double[][] ToP3 { get; } =
    [
        [0.8225, 0.1775, 0],
        [0.0332, 0.9668, 0],
        [0.0171, 0.0724, 0.9105],
    ];

    /// <summary>From linear sRGB to linear BT.2020 (BT.2087).</summary>
    public static double[][] ToBt2020 { get; } =
    [
        [0.6274, 0.3293, 0.0433],
        [0.0691, 0.9195, 0.0114],
        [0.0164, 0.0880, 0.8956],
    ];

    public static byte[] Srgb => Matrix(SrgbColourants);

    public static byte[] DisplayP3 => Matrix(P3Colourants);

    /// <summary>Grey whose samples are in proportion to light.</summary>
    public static byte[] LinearGrey => Profile("mntr", "GRAY", "XYZ ", ("kTRC", [.. Type("curv"), .. Long(0)]));

    /// <summary>A press that prints only its cyan plate, and prints it black: L* falls from 100 to 0 with that ink.</summary>
    public static byte[] CyanAsBlack => Table("CMYK", 4);

    /// <summary>A look-up table in which L* falls from 100 to 0 as red rises.</summary>
    public static byte[] RedAsBlack => Table("RGB ", 3);

    public static double Light(double level) => level <= 0.04045 ? level / 12.92 : Math.Pow((level + 0.055) / 1.055, 2.4);

    public static byte Level(double light) =>
        (byte)Math.Round(255 * (light <= 0.0031308 ? 12.92 * light : (1.055 * Math.Pow(light, 1 / 2.4)) - 0.055));

    /// <summary>The same colours as an sRGB picture has, in other primaries.</summary>
    public static Picture Convert(Picture picture, double[][] matrix) =>
        new(
            picture.Width,
            picture.Height,
            [
                .. from pixel in picture.Rgb.ToArray().Chunk(3)
                from row in matrix
                select Level(Math.Min(1, row.Zip(pixel, (weight, level) => weight * Light(level / 255.0)).Sum())),
            ]
        );

    public static byte[] Long(int value) => BitConverter.GetBytes(BinaryPrimitives.ReverseEndianness(value));

    private static byte[] Matrix(double[][] colourants)
    {
        byte[] curve =
        [
            .. Type("curv"),
            .. Long(1024),
            .. Enumerable.Range(0, 1024).SelectMany(i => Long((int)Math.Round(65_535 * Light(i / 1023.0)))[2..]),
        ];
        return Profile(
            "mntr",
            "RGB ",
            "XYZ ",
            [
                .. "rgb".SelectMany(
                    (colour, i) =>
                        new (string, byte[])[]
                        {
                            ($"{colour}XYZ", [.. Type("XYZ "), .. Fixed(colourants[i])]),
                            ($"{colour}TRC", curve),
                        }
                ),
            ]
        );
    }

    private static byte[] Table(string space, int inputs)
    {
        byte[] ramp = [.. Enumerable.Range(0, 256).Select(i => (byte)i)];
        byte[] table =
        [
            .. Type("mft1"),
            (byte)inputs,
            3,
            2,
            0,
            .. Fixed(1, 0, 0, 0, 1, 0, 0, 0, 1),
            .. Enumerable.Repeat(ramp, inputs).SelectMany(curve => curve),
            .. Enumerable
                .Range(0, 1 << inputs)
                .SelectMany(corner => new byte[] { (byte)(corner >> (inputs - 1) == 0 ? 255 : 0), 128, 128 }),
            .. ramp,
            .. ramp,
            .. ramp,
        ];
        return Profile("prtr", space, "Lab ", ("A2B0", table));
    }

    private static byte[] Profile(string kind, string space, string connection, params (string Name, byte[] Data)[] tags)
    {
        List<byte> directory = [.. Long(tags.Length)],
            data = [];
        int start = 128 + 4 + (12 * tags.Length);
        foreach (var (name, bytes) in tags)
        {
            directory.AddRange([.. Encoding.ASCII.GetBytes(name), .. Long(start + data.Count), .. Long(bytes.Length)]);
            data.AddRange(bytes);
        }

        return
        [
            .. Long(start + data.Count),
            .. Long(0),
            2,
            0x10,
            0,
            0,
            .. Encoding.ASCII.GetBytes(kind + space + connection),
            .. new byte[12],
            .. "acsp"u8,
            .. new byte[28],
            .. Fixed(0.9642, 1, 0.8249),
            .. new byte[48],
            .. directory,
            .. data,
        ];
    }

    private static byte[] Type(string name) => [.. Encoding.ASCII.GetBytes(name), .. Long(0)];

    private static byte[] Fixed(params double[] values) => [.. values.SelectMany(value => Long((int)Math.Round(65_536 * value)))];
}
