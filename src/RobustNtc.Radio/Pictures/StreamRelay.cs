using System.Buffers;
using System.IO.Pipelines;
using CliWrap;

namespace RobustNtc.Radio.Pictures;

/// <summary>The bytes of a pipe or a UDP stream, which come only once, kept so that a second decoder can start from the first of them.</summary>
internal sealed class StreamRelay
{
    private const int ChunkBytes = 1 << 16;

    private readonly PipeReader _bytes;

    // The start of a chain of chunks. A decoder that is fed holds only the link that it has reached.
    private Lazy<Task<Chunk>>? _first;

    public StreamRelay(PipeReader bytes) => (_bytes, _first) = (bytes, new(ReadChunk));

    /// <summary>A decoder's standard input, from the first byte.</summary>
    public PipeSource Source => PipeSource.Create(Feed);

    /// <summary>Starts an ffmpeg that copies an input's bytes unchanged, so that every pipe and device that it can open is served alike.</summary>
    /// <param name="input">The arguments that open the input.</param>
    /// <exception cref="FfmpegMissingException">ffmpeg is not installed.</exception>
    public static FfmpegProcess Copy(IEnumerable<string> input, CancellationToken stop)
    {
        string[] asBytes = ["-f", "data", "-raw_packet_size", $"{ChunkBytes}", "-probesize", "32"];
        string[] copy = ["-map", "0", "-c", "copy", "-flush_packets", "1", "-f", "data"];
        return new FfmpegProcess([.. asBytes, .. input, .. copy], PipeSource.Null, stop);
    }

    /// <summary>Lets go of each byte once it is passed on. It is for when the last decoder has given its first frame.</summary>
    public void StopKeeping() => _first = null;

    private async Task Feed(Stream decoder, CancellationToken cancel)
    {
        Chunk chunk = await _first!.Value.WaitAsync(cancel).ConfigureAwait(false);
        while (!chunk.Bytes.IsEmpty)
        {
            await decoder.WriteAsync(chunk.Bytes, cancel).ConfigureAwait(false);
            await decoder.FlushAsync(cancel).ConfigureAwait(false);
            chunk = await chunk.Next.Value.WaitAsync(cancel).ConfigureAwait(false);
        }
    }

    private async Task<Chunk> ReadChunk()
    {
        ReadResult read = await _bytes.ReadAsync().ConfigureAwait(false);
        byte[] bytes = read.Buffer.ToArray();
        _bytes.AdvanceTo(read.Buffer.End);
        return new Chunk(bytes, new(ReadChunk));
    }

    /// <param name="Bytes">Empty at the end of the stream.</param>
    /// <param name="Next">Is read when a decoder first asks for it.</param>
    private sealed record Chunk(ReadOnlyMemory<byte> Bytes, Lazy<Task<Chunk>> Next);
}
