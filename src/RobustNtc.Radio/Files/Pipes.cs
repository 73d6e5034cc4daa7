using Microsoft.Win32.SafeHandles;

namespace RobustNtc.Radio.Files;

/// <summary>Standard streams and named pipes.</summary>
internal static class Pipes
{
    /// <summary>
    /// Standard output as a stream that fails when its reader has gone; the console's own would go on in silence.
    /// </summary>
    public static Stream OpenStandardOutput()
    {
        if (!OperatingSystem.IsWindows())
        {
            var stream = new FileStream(new SafeFileHandle(1, ownsHandle: false), FileAccess.Write, bufferSize: 0);
            if (!stream.CanSeek)
            {
                return stream;
            }

            // In a file it would keep an offset of its own, and the shell's next command would write over its bytes.
            stream.Dispose();
        }

        return Console.OpenStandardOutput();
    }

    /// <summary>Reads what is there. A silent pipe blocks its reader for good, so the wait is what gets cancelled.</summary>
    public static int Read(Stream stream, Memory<byte> destination, CancellationToken cancel) =>
        stream.ReadAsync(destination, CancellationToken.None).AsTask().WaitAsync(cancel).GetAwaiter().GetResult();

    /// <summary>The same, until the destination is full or the stream ends.</summary>
    public static int Fill(Stream stream, Memory<byte> destination, CancellationToken cancel) =>
        stream
            .ReadAtLeastAsync(destination, destination.Length, throwOnEndOfStream: false, CancellationToken.None)
            .AsTask()
            .WaitAsync(cancel)
            .GetAwaiter()
            .GetResult();
}
