using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;
using BitMiracle.LibTiff.Classic;
using RobustNtc.Codec;
using RobustNtc.Radio.Pictures;
using SkiaSharp;

namespace RobustNtc.Tests.Cli;

/// <summary>A picture with a colour profile is read as the colours that it describes, and one in sRGB keeps its samples.</summary>
public class ColourProfileTests : Tool
{
    private static readonly Picture Truth = Patterns.Tiles(1, 96, 64);
    private static readonly Picture InP3 = Profiles.Convert(Truth, Profiles.ToP3);
    private static readonly Picture Card = TestCard.Draw(96, 64);

    public static TheoryData<string> Formats => ["png", "png16", "jpeg", "webp", "bmp", "tiff", "tiff16", "avif"];

    [SkippableTheory]
    [MemberData(nameof(Formats))]
    public void Display_P3_is_converted(string format)
    {
        Picture stored = Profiles.Convert(Card, Profiles.ToP3);
        Assert.InRange(Card.PsnrDb(Read(Write(format, stored, profile: null))), 10, 30);
        Assert.InRange(Card.PsnrDb(Read(Write(format, stored, Profiles.DisplayP3))), 38, 100);
    }

    [SkippableTheory]
    [MemberData(nameof(Formats))]
    public void An_sRGB_profile_changes_no_sample(string format) =>
        Assert.Equal(Read(Write(format, Card, profile: null)).Rgb, Read(Write(format, Card, Profiles.Srgb)).Rgb);

    [SkippableTheory]
    [MemberData(nameof(Formats))]
    public void A_look_up_table_is_applied(string format) =>
        AssertGrey(
            119,
            Read(
                Write(
                    format,
                    new Picture(16, 16, [.. Enumerable.Repeat<byte[]>([128, 20, 220], 256).SelectMany(p => p)]),
                    Profiles.RedAsBlack
                )
            )
        );

    [Theory]
    [InlineData(8)]
    [InlineData(16)]
    public void A_grey_profile_is_applied(int bits)
    {
        byte[] samples = [.. Enumerable.Repeat((byte)55, 16 * 16 * bits / 8)];
        AssertGrey(128, Read(Tiff(16, 16, samples, bits, Photometric.MINISBLACK, Profiles.LinearGrey)));
        AssertGrey(128, Read(Png(16, 16, samples, bits, ("iCCP", Iccp(Profiles.LinearGrey)))));
    }

    /// <summary>Half of the cyan ink is an L* of 50 on this press, which is 119 in sRGB.</summary>
    [Fact]
    public void A_CMYK_profile_is_applied()
    {
        byte[] inks = [.. Enumerable.Repeat<byte[]>([128, 20, 220, 0], 19 * 13).SelectMany(pixel => pixel)];
        AssertGrey(119, Read(Tiff(19, 13, inks, 8, Photometric.SEPARATED, Profiles.CyanAsBlack)));
        byte[] jpeg = CmykJpeg.Encode(new Raster(19, 13, 4, [.. inks.Select(ink => ink / 255f)], IsDeep: false));
        AssertGrey(119, Read(WithProfile(jpeg, Profiles.CyanAsBlack)));
    }

    [Fact]
    public void A_PNG_is_read_by_its_gamma_unless_that_stands_for_sRGB()
    {
        AssertGrey(128, Read(Png(1, 1, [55], 8, ("gAMA", Profiles.Long(100_000)))));
        byte[] chromaticities =
        [
            .. new[] { 31_270, 32_900, 64_000, 33_000, 30_000, 60_000, 15_000, 6_000 }.SelectMany(Profiles.Long),
        ];
        Assert.Equal(
            Card.Rgb,
            Read(Png(96, 64, Card.Rgb.ToArray(), 8, ("gAMA", Profiles.Long(45_455)), ("cHRM", chromaticities))).Rgb
        );
    }

    [Fact]
    public void A_PNG_is_read_by_its_code_points()
    {
        Assert.InRange(Truth.PsnrDb(Read(Png(96, 64, InP3.Rgb.ToArray(), 8, ("cICP", [12, 13, 0, 1])))), 48, 100);

        // In PQ, 0x6868 is 35.2 cd/m², which is 17.3% of white.
        AssertGrey(116, Read(Png(1, 1, [0x68, 0x68], 16, ("cICP", [9, 16, 0, 1]))));
    }

    [Theory]
    [InlineData("png16")]
    [InlineData("tiff16")]
    public void A_profile_holds_when_the_picture_is_stretched(string format)
    {
        using var file = new MemoryStream(Write(format, Profiles.Convert(Card, Profiles.ToP3), Profiles.DisplayP3));
        Assert.InRange(Card.PsnrDb(PictureFile.Decode(file, new(Stretch: true, Assert.Fail))), 38, 100);
    }

    [SkippableFact]
    public void An_AVIF_is_read_by_its_primaries() =>
        Assert.InRange(
            Truth.PsnrDb(
                Read(Avif(InP3, "setparams=color_primaries=smpte432:color_trc=iec61966-2-1", "-color_primaries smpte432"))
            ),
            44,
            100
        );

    [Theory]
    [InlineData("png")]
    [InlineData("bmp")]
    [InlineData("tiff")]
    public void A_damaged_profile_is_refused_or_passed_over_and_never_crashes(string format)
    {
        var random = new Random(1);
        for (int trial = 0; trial < 100; trial++)
        {
            byte[] profile = trial % 2 == 0 ? Profiles.DisplayP3 : Profiles.RedAsBlack;
            profile[random.Next(240)] = (byte)random.Next(256);
            Exception thrown = Record.Exception(() => Read(Write(format, Picture.Flat(4, 4, 9), profile)));
            Assert.True(thrown is null or InvalidDataException, thrown?.ToString());
        }
    }

    private static void AssertGrey(int level, Picture picture) =>
        Assert.All(picture.Rgb.ToArray(), sample => Assert.InRange(sample, level - 2, level + 2));

    private static Picture Read(byte[] file) => PictureFile.Decode(new MemoryStream(file));

    private static byte[] Deflate(byte[] bytes)
    {
        using var packed = new MemoryStream();
        using (var zlib = new ZLibStream(packed, CompressionLevel.NoCompression))
        {
            zlib.Write(bytes);
        }

        return packed.ToArray();
    }

    private static byte[] Iccp(byte[] profile) => [.. "test\0\0"u8, .. Deflate(profile)];

    private static byte[] Png(int width, int height, byte[] samples, int bits, params (string Type, byte[] Data)[] chunks)
    {
        using var file = new MemoryStream();
        PngWriter.WriteHeader(file, width, height, (byte)bits, (byte)(samples.Length == width * height * bits / 8 ? 0 : 2));
        byte[] rows = [.. samples.Chunk(samples.Length / height).SelectMany(row => row.Prepend((byte)0))];
        foreach (var (type, data) in chunks.Append(("IDAT", Deflate(rows))).Append(("IEND", [])))
        {
            PngWriter.WriteChunk(file, Encoding.ASCII.GetBytes(type), data);
        }

        return file.ToArray();
    }

    private static byte[] WithProfile(byte[] jpeg, byte[] profile) =>
        profile is null
            ? jpeg
            :
            [
                .. jpeg[..2],
                0xFF,
                0xE2,
                .. Profiles.Long(profile.Length + 16)[2..],
                .. "ICC_PROFILE\0"u8,
                1,
                1,
                .. profile,
                .. jpeg[2..],
            ];

    private static byte[] Words(params int[] values) => MemoryMarshal.AsBytes<int>(values).ToArray();

    private static byte[] Webp(Picture picture, byte[] profile)
    {
        using SKBitmap bitmap = SkiaPictures.ToBitmap(picture);
        using SKPixmap pixels = bitmap.PeekPixels();
        using SKData plain = pixels.Encode(new SKWebpEncoderOptions(SKWebpEncoderCompression.Lossless, 0));
        if (profile is null)
        {
            return plain.ToArray();
        }

        byte[] body =
        [
            .. "WEBPVP8X"u8,
            .. Words(10, 0x20),
            .. Words(picture.Width - 1)[..3],
            .. Words(picture.Height - 1)[..3],
            .. "ICCP"u8,
            .. Words(profile.Length),
            .. profile,
            .. plain.ToArray()[12..],
        ];
        return [.. "RIFF"u8, .. Words(body.Length), .. body];
    }

    /// <summary>24 bits to a pixel from the top down, for a width that is a multiple of four.</summary>
    private static byte[] Bmp(Picture picture, byte[] profile)
    {
        byte[] pixels = [.. picture.Rgb.ToArray().Chunk(3).SelectMany(Enumerable.Reverse)];
        return
        [
            .. "BM"u8,
            .. Words(0, 0, 138, 124, picture.Width, -picture.Height, (24 << 16) | 1),
            .. new byte[40],
            .. profile is null ? "BGRs"u8 : "DEBM"u8,
            .. new byte[52],
            .. Words(124 + pixels.Length, profile?.Length ?? 0, 0),
            .. pixels,
            .. profile ?? [],
        ];
    }

    /// <summary>Puts a profile in place of the colour tags that ffmpeg wrote, and moves what follows.</summary>
    private static byte[] AvifWithProfile(byte[] file, byte[] profile)
    {
        int Find(string type) => file.AsSpan().IndexOf(Encoding.ASCII.GetBytes(type)) - 4;
        int LongAt(int at) => System.Buffers.Binary.BinaryPrimitives.ReadInt32BigEndian(file.AsSpan(at));
        int colours = Find("colr"),
            growth = 12 + profile.Length - LongAt(colours);

        // The last two fields of iloc are the offset and the length of the picture's data.
        foreach (int at in (int[])[Find("meta"), Find("iprp"), Find("ipco"), Find("iloc") + LongAt(Find("iloc")) - 8])
        {
            Profiles.Long(LongAt(at) + growth).CopyTo(file, at);
        }

        return
        [
            .. file[..colours],
            .. Profiles.Long(12 + profile.Length),
            .. "colrprof"u8,
            .. profile,
            .. file[(colours + LongAt(colours))..],
        ];
    }

    private byte[] Write(string format, Picture picture, byte[] profile)
    {
        byte[] samples = picture.Rgb.ToArray(),
            deep = [.. samples.SelectMany(level => new[] { level, level })];
        (string, byte[])[] chunks = profile is null ? [] : [("iCCP", Iccp(profile))];
        return format switch
        {
            "png" => Png(picture.Width, picture.Height, samples, 8, chunks),
            "png16" => Png(picture.Width, picture.Height, deep, 16, chunks),
            "jpeg" => WithProfile(Jpeg(picture), profile),
            "webp" => Webp(picture, profile),
            "bmp" => Bmp(picture, profile),
            "tiff" => Tiff(picture.Width, picture.Height, samples, 8, Photometric.RGB, profile),
            "tiff16" => Tiff(picture.Width, picture.Height, deep, 16, Photometric.RGB, profile),
            _ => profile is null ? Avif(picture) : AvifWithProfile(Avif(picture), profile),
        };

        static byte[] Jpeg(Picture picture)
        {
            using SKBitmap bitmap = SkiaPictures.ToBitmap(picture);
            using SKPixmap pixels = bitmap.PeekPixels();
            using SKData data = pixels.Encode(new SKJpegEncoderOptions(100, SKJpegEncoderDownsample.Downsample444, default));
            return data.ToArray();
        }
    }

    private byte[] Avif(Picture picture, string filter = "null", string tags = "")
    {
        NeedFfmpeg();
        File.WriteAllBytes(At("x.png"), PngWriter.Encode(picture));
        Outcome made = Shell(
            $"ffmpeg -v error -y -i x.png -vf format=yuv444p10le,{filter} -color_range tv -colorspace bt470bg -color_trc iec61966-2-1 -color_primaries bt709 {tags} -c:v libaom-av1 -cpu-used 8 -crf 0 x.avif"
        );
        Skip.If(made.Exit != 0, "ffmpeg cannot write AVIF");
        return File.ReadAllBytes(At("x.avif"));
    }

    private byte[] Tiff(int width, int height, byte[] samples, int bits, Photometric colours, byte[] profile)
    {
        using (var tiff = BitMiracle.LibTiff.Classic.Tiff.Open(At("x.tif"), "w"))
        {
            tiff.SetField(TiffTag.IMAGEWIDTH, width);
            tiff.SetField(TiffTag.IMAGELENGTH, height);
            tiff.SetField(TiffTag.BITSPERSAMPLE, bits);
            tiff.SetField(TiffTag.SAMPLESPERPIXEL, 8 * samples.Length / (width * height * bits));
            tiff.SetField(TiffTag.PHOTOMETRIC, colours);
            tiff.SetField(TiffTag.PLANARCONFIG, PlanarConfig.CONTIG);
            if (profile is not null)
            {
                tiff.SetField(TiffTag.ICCPROFILE, profile.Length, profile);
            }

            tiff.WriteEncodedStrip(0, samples, samples.Length);
        }

        return File.ReadAllBytes(At("x.tif"));
    }
}
