using BitMiracle.LibTiff.Classic;

namespace RobustNtc.Radio.Pictures;

/// <summary>Writes CMYK as a JPEG of the highest quality, which is the only form in which Skia takes inks.</summary>
/// <remarks>LibTiff.Net offers its JPEG encoder only inside a TIFF. A strip that carries its own tables is a whole JPEG file.</remarks>
internal static class CmykJpeg
{
    private const int Inks = 4;

    /// <param name="inks">At least four samples to a pixel, where 1 is full ink.</param>
    /// <exception cref="InvalidDataException">The picture is too large for a JPEG.</exception>
    public static byte[] Encode(Raster inks)
    {
        // A JPEG stores inks inverted.
        var samples = new byte[Inks * inks.Width * inks.Height];
        for (int i = 0; i < samples.Length; i++)
        {
            samples[i] = (byte)(255.5f - (255 * inks.Samples[(i / Inks * inks.Channels) + (i % Inks)]));
        }

        using var file = new MemoryStream();
        using Tiff tiff = Tiff.ClientOpen("inks", "w", file, new TiffStream());
        tiff.SetField(TiffTag.IMAGEWIDTH, inks.Width);
        tiff.SetField(TiffTag.IMAGELENGTH, inks.Height);
        tiff.SetField(TiffTag.ROWSPERSTRIP, inks.Height);
        tiff.SetField(TiffTag.BITSPERSAMPLE, 8);
        tiff.SetField(TiffTag.SAMPLESPERPIXEL, Inks);
        tiff.SetField(TiffTag.PHOTOMETRIC, Photometric.SEPARATED);
        tiff.SetField(TiffTag.PLANARCONFIG, PlanarConfig.CONTIG);
        tiff.SetField(TiffTag.COMPRESSION, Compression.JPEG);
        tiff.SetField(TiffTag.JPEGQUALITY, 100);
        tiff.SetField(TiffTag.JPEGTABLESMODE, JpegTablesMode.NONE);
        int start = (int)file.Length;
        return tiff.WriteEncodedStrip(0, samples, samples.Length) >= 0
            ? file.ToArray()[start..]
            : throw new InvalidDataException($"a CMYK picture of {inks.Width}x{inks.Height} is too large for its colour profile");
    }
}
