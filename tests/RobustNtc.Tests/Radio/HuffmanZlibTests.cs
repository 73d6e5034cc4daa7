using System.IO.Compression;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Radio;

public class HuffmanZlibTests
{
    [Theory]
    [InlineData(0, 1)]
    [InlineData(1, 1)]
    [InlineData(4099, 1)]
    [InlineData(300_001, 0.5)]
    [InlineData(70_000, 40)]
    [InlineData(70_000, 1e9)]
    public void The_fast_zlib_stream_is_read_by_zlib(int length, double spread)
    {
        // Geometric values make the longest codes, and 255 the largest checksums.
        var random = new Random(length);
        byte[] data =
        [
            .. Enumerable.Range(0, length).Select(_ => (byte)(255 + (long)(spread * Math.Log(1 - random.NextDouble())))),
        ];
        var packed = new byte[HuffmanZlib.MaxLength(length)];
        int size = HuffmanZlib.Compress(data, packed);
        using var back = new MemoryStream();
        new ZLibStream(new MemoryStream(packed, 0, size), CompressionMode.Decompress).CopyTo(back);
        Assert.Equal(data, back.ToArray());
        Assert.InRange(size, 0, 150 + (length * (spread > 1 ? 1.01 : 0.3)));
    }
}
