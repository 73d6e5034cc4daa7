using System.Runtime.InteropServices;
using BitMiracle.LibTiff.Classic;
using RobustNtc.Codec;
using RobustNtc.Radio.Pictures;
using SkiaSharp;

namespace RobustNtc.Tests.Cli;

/// <summary>Pictures as people have them. Where it can, ffmpeg writes the file, so that the reader meets another program's work.</summary>
public class PictureInputTests : Tool
{
    [SkippableTheory]
    [InlineData("x.tiff", "-compression_algo raw", 100)]
    [InlineData("x.tif", "-compression_algo lzw", 100)]
    [InlineData("x.TIF", "-compression_algo deflate -pix_fmt rgba", 100)]
    [InlineData("x.tif", "-compression_algo packbits -pix_fmt rgb48le", 45)]
    [InlineData("x.tif", "-pix_fmt pal8", 15)]
    [InlineData("x.ppm", "", 100)]
    [InlineData("x.pam", "-pix_fmt rgba64be", 45)]
    [InlineData("x.avif", "-c:v libaom-av1 -still-picture 1 -cpu-used 8 -crf 0", 40)]
    public void A_picture_is_read_by_its_contents_under_any_name(string name, string options, double leastDb)
    {
        NeedFfmpeg();
        Installed.Require(
            Shell($"ffmpeg -v error -i card.png {options} {name} && cp {name} misnamed.mp4").Exit == 0,
            $"an ffmpeg that can write {name}"
        );
        Assert.InRange(PsnrOf(name), leastDb, 100);
        Assert.Equal("misnamed", (string)Assert.Single(Run("loopback ~misnamed.mp4").Finished().Pictures)["name"]);
    }

    [SkippableTheory]
    [InlineData("x.png", "-pix_fmt gray16be -pred mixed")]
    [InlineData("x.png", "-pix_fmt gray16be -pred paeth -flags +ildct")]
    [InlineData("x.png", "-pix_fmt ya16be -pred avg")]
    [InlineData("x.tif", "-pix_fmt gray16le -compression_algo lzw")]
    [InlineData("x.pgm", "")]
    [InlineData("x.mkv", "-c:v ffv1")]
    public void A_thermal_picture_gets_a_warning_and_is_visible_when_stretched(string name, string options)
    {
        NeedFfmpeg();
        File.WriteAllBytes(At("thermal.raw"), MemoryMarshal.AsBytes<ushort>([.. Ramp().Select(level => (ushort)(7800 + level))]));
        Shell($"ffmpeg -v error -f rawvideo -pix_fmt gray16le -s 64x50 -i thermal.raw {options} {name}").Finished();
        Outcome plain = Run($"loopback ~{name}").Finished();
        Assert.Matches($"warning: .*{name}: .*--stretch", plain.Errors);
        Assert.Contains("--stretch", plain.Report["notes"].ToJsonString());

        Assert.Empty(Run($"loopback ~{name} --stretch --quality 70 --snr 25 --out ~got.png").Finished().Errors);
        Assert.InRange(RampPicture().PsnrDb(PictureFile.Load(At("got.png"))), 33, 100);
    }

    [SkippableFact]
    public void A_deep_PNG_that_is_cut_short_after_its_pixels_keeps_all_its_bits()
    {
        NeedFfmpeg();
        File.WriteAllBytes(At("thermal.raw"), MemoryMarshal.AsBytes<ushort>([.. Ramp().Select(level => (ushort)(7800 + level))]));
        Shell("ffmpeg -v error -f rawvideo -pix_fmt gray16le -s 64x50 -i thermal.raw -pix_fmt gray16be x.png").Finished();

        // The last chunk, of 12 bytes, gives way to the start of a comment of 100 bytes.
        using var file = new MemoryStream([.. File.ReadAllBytes(At("x.png"))[..^12], 0, 0, 0, 100, .. "tEXtComment"u8]);
        Assert.InRange(RampPicture().PsnrDb(PictureFile.Decode(file, new(Stretch: true, Assert.Fail))), 45, 100);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Temperatures_in_floating_point_stretch_past_a_hot_pixel(bool tiled)
    {
        float[] kelvins = [.. Ramp().Select(level => 290 + (level / 20f))];
        kelvins[^2] = 5000;
        WriteFloatTiff("x.tif", kelvins, tiled, Orientation.TOPLEFT);
        Assert.Contains("from 290 to 302", Run("loopback ~x.tif").Finished().Errors);
        using FileStream file = File.OpenRead(At("x.tif"));
        Assert.InRange(RampPicture().PsnrDb(PictureFile.Decode(file, new(Stretch: true, Assert.Fail))), 45, 100);
    }

    [Fact]
    public void A_TIFF_is_turned_upright()
    {
        WriteFloatTiff("x.tif", [.. Ramp().Select(level => level / 255f)], tiled: false, Orientation.RIGHTTOP);
        Picture upright = PictureFile.Load(At("x.tif"));
        Assert.Equal((50, 64, 0), (upright.Width, upright.Height, upright.Rgb[3 * 49]));
    }

    [Theory]
    [InlineData(34712, "TIFF with JPEG 2000 inside is not supported")]
    [InlineData(50000, "TIFF with Zstandard inside is not supported")]
    [InlineData(60001, "TIFF with compression 60001 inside is not supported")]
    public void A_sound_TIFF_that_cannot_be_read_gets_its_true_cause(int compression, string cause)
    {
        WriteFloatTiff("x.tif", new float[64 * 50], tiled: false, Orientation.TOPLEFT);
        byte[] bytes = File.ReadAllBytes(At("x.tif"));

        // The directory's entry for Compression: tag 259, of type SHORT, with one value.
        int entry = bytes.AsSpan().IndexOf((byte[])[3, 1, 3, 0, 1, 0, 0, 0]);
        BitConverter.GetBytes((ushort)compression).CopyTo(bytes, entry + 8);
        File.WriteAllBytes(At("x.tif"), bytes);
        Run("loopback ~x.tif").Refused(2, cause);
    }

    [SkippableTheory]
    [InlineData("-c:v ljpeg", "lossless JPEG is not supported")]
    [InlineData("-c:v jpegls", "JPEG-LS is not supported")]
    public void So_does_a_rare_kind_of_JPEG(string options, string cause)
    {
        NeedFfmpeg();
        Shell($"ffmpeg -v error -i card.png {options} -f image2 x.jpg").Finished();
        Run("loopback ~x.jpg").Refused(2, cause);
    }

    [Fact]
    public void A_damaged_TIFF_is_refused_or_read_and_never_crashes()
    {
        WriteFloatTiff("x.tif", new float[64 * 50], tiled: true, Orientation.TOPLEFT);
        byte[] whole = File.ReadAllBytes(At("x.tif"));
        var random = new Random(1);
        for (int trial = 0; trial < 200; trial++)
        {
            // The directory is at the end.
            byte[] bytes = [.. whole];
            bytes[^random.Next(1, 280)] = (byte)random.Next(256);
            Exception thrown = Record.Exception(() => PictureFile.Decode(new MemoryStream(bytes)));
            Assert.True(thrown is null or InvalidDataException, thrown?.ToString());
        }
    }

    [Fact]
    public void A_photograph_with_a_second_JPEG_that_it_announces_is_one_picture()
    {
        byte[] jpeg = SkiaPictures.Encode(TestCard.Draw(32, 32), SKEncodedImageFormat.Jpeg, 90);
        Assert.True(
            MediaSignature.IsStill(new MemoryStream([.. jpeg[..2], 0xFF, 0xE2, 0, 6, .. "MPF\0"u8, .. jpeg[2..], .. jpeg]))
        );
        Assert.False(MediaSignature.IsStill(new MemoryStream([.. jpeg, .. jpeg])));
    }

    [Fact]
    public void A_name_that_is_not_UTF8_is_given_as_the_cause()
    {
        // The script removes the file too, as .NET could not.
        Outcome run = Shell(@"mkdir d; cp card.png d/$'caf\xe9.png'; rntc loopback d d/*; status=$?; rm -r d; exit $status");
        run.Refused(2, "not valid UTF-8");
        Assert.DoesNotContain("no such file", run.Errors);
    }

    [Fact]
    public void A_file_that_a_folder_skips_gets_a_note_unless_it_is_hidden()
    {
        Shell("mkdir -p d/e; cp card.png d; touch d/clip.mp4 d/e/photo.jxl d/.DS_Store d/._card.png; ln -s e d/link").Finished();
        Outcome run = Run("loopback ~d").Finished();
        Assert.Equal(1, run.Received);
        Assert.Collection(
            SkipNotes(run),
            note => Assert.Contains("clip.mp4: skipped, since a video", note),
            note => Assert.Contains("photo.jxl: skipped", note),
            note => Assert.Contains("link: skipped", note)
        );
        Assert.Contains("photo.jxl: skipped", run.Errors);
    }

    [Fact]
    public void Thousands_of_skipped_files_are_counted()
    {
        Shell("mkdir d; cp card.png d; touch d/{1..2000}.txt").Finished();
        string[] notes = SkipNotes(Run("loopback ~d --frames 2").Finished());
        Assert.Equal(11, notes.Length);
        Assert.EndsWith("1990 more skipped, including 1990 .txt", notes[^1]);
    }

    private static string[] SkipNotes(Outcome run) =>
        [.. run.Report["notes"].AsArray().Select(note => (string)note).Where(note => note.Contains("skipped"))];

    /// <summary>64x50 levels that rise smoothly from 0 at the top left to 255 at the bottom right.</summary>
    private static IEnumerable<int> Ramp() => Enumerable.Range(0, 64 * 50).Select(i => 255 * ((i % 64) + (i / 64)) / (63 + 49));

    private static Picture RampPicture() => new(64, 50, [.. Ramp().SelectMany(level => Enumerable.Repeat((byte)level, 3))]);

    private void WriteFloatTiff(string name, float[] values, bool tiled, Orientation orientation)
    {
        const int Tile = 48;
        using var tiff = Tiff.Open(At(name), "w");
        tiff.SetField(TiffTag.IMAGEWIDTH, 64);
        tiff.SetField(TiffTag.IMAGELENGTH, 50);
        tiff.SetField(TiffTag.BITSPERSAMPLE, 32);
        tiff.SetField(TiffTag.SAMPLESPERPIXEL, 1);
        tiff.SetField(TiffTag.SAMPLEFORMAT, SampleFormat.IEEEFP);
        tiff.SetField(TiffTag.PHOTOMETRIC, Photometric.MINISBLACK);
        tiff.SetField(TiffTag.PLANARCONFIG, PlanarConfig.CONTIG);
        tiff.SetField(TiffTag.COMPRESSION, Compression.NONE);
        tiff.SetField(TiffTag.ORIENTATION, orientation);
        if (!tiled)
        {
            tiff.WriteEncodedStrip(0, MemoryMarshal.AsBytes<float>(values).ToArray(), 4 * values.Length);
            return;
        }

        tiff.SetField(TiffTag.TILEWIDTH, Tile);
        tiff.SetField(TiffTag.TILELENGTH, Tile);
        for (int tile = 0; tile < 4; tile++)
        {
            float[] part =
            [
                .. from y in Enumerable.Range(tile / 2 * Tile, Tile)
                from x in Enumerable.Range(tile % 2 * Tile, Tile)
                select x < 64 && y < 50 ? values[(64 * y) + x] : 0,
            ];
            tiff.WriteEncodedTile(tile, MemoryMarshal.AsBytes<float>(part).ToArray(), 4 * part.Length);
        }
    }
}
