using RobustNtc.Codec;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Pictures;

/// <summary>Writes frames as PPM, each of which says its own size, to standard output, a named pipe or a device.</summary>
internal sealed class PpmPipe(string path) : IFrameWriter
{
    public const string StandardOutput = "-";

    private Stream? _stream;

    /// <summary>One that is open already. A named pipe waits here for its reader, and otherwise at the first frame.</summary>
    /// <exception cref="IOException">It cannot be opened.</exception>
    public static PpmPipe Open(string path)
    {
        var pipe = new PpmPipe(path);
        pipe.Use(_ => { });
        return pipe;
    }

    public void Write(Picture frame) => Use(stream => Netpbm.WritePpm(stream, frame));

    public void Complete() => Dispose();

    public void Dispose() => _stream?.Dispose();

    private void Use(Action<Stream> use)
    {
        try
        {
            _stream ??=
                path == StandardOutput
                    ? Pipes.OpenStandardOutput()
                    : new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
            use(_stream);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw FileErrors.CannotWrite(path == StandardOutput ? "standard output" : path, e);
        }
    }
}
