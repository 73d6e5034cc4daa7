using RobustNtc.Codec;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Pictures;

/// <summary>Writes frames as PPM, each of which says its own size, to standard output, a named pipe or a device.</summary>
internal sealed class PpmPipe(string path) : IFrameWriter
{
    public const string StandardOutput = "-";

    private Stream? _stream;

    public void Write(Picture frame)
    {
        try
        {
            _stream ??=
                path == StandardOutput
                    ? Pipes.OpenStandardOutput()
                    : new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
            Netpbm.WritePpm(_stream, frame);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw FileErrors.CannotWrite(path == StandardOutput ? "standard output" : path, e);
        }
    }

    public void Complete() => Dispose();

    public void Dispose() => _stream?.Dispose();
}
