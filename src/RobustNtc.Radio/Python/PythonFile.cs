using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text.Json;
using RobustNtc.Codec;
using RobustNtc.Link;
using RobustNtc.Phy;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Python;

/// <summary>A user's Python file, as a scheme or a metric. Its process starts with the first call, and stays until this is disposed of.</summary>
/// <remarks>Any thread may call it, and the calls take turns. Only a command line or a sweep's file makes one.</remarks>
internal sealed class PythonFile : IUserCodec, IDisposable
{
    public const string Prefix = "python:";

    private readonly Lock _lock = new();
    private readonly string[] _functions;
    private PythonProcess? _process;

    /// <param name="name">The prefix and a path.</param>
    /// <param name="folder">Where that path starts from.</param>
    /// <param name="functions">Those that the file must have.</param>
    /// <exception cref="InvalidDataException">The file cannot be read.</exception>
    public PythonFile(string name, string folder, params string[] functions)
    {
        Name = Prefix + name[Prefix.Length..];
        Path = System.IO.Path.Combine(folder, name[Prefix.Length..]);
        Sha256 = Digest = FileErrors.Read(Path, stream => Convert.ToHexStringLower(SHA256.HashData(stream)));
        _functions = functions;
    }

    public string Name { get; }

    public string Path { get; }

    public string Sha256 { get; }

    /// <summary>Once the file has been loaded, this also covers what it read below its folder, such as its weights.</summary>
    public string Digest { get; private set; }

    /// <summary>For a receiver alone, which anyone can send a burst to: a failure of the decoder then costs only that picture.</summary>
    public bool SurvivesBadBursts { get; init; }

    public static bool IsNamed(string name) =>
        name.Length > Prefix.Length && name.StartsWith(Prefix, StringComparison.OrdinalIgnoreCase);

    /// <summary>Starts Python and runs the file, unless that has been done.</summary>
    /// <exception cref="InvalidDataException">That failed, or a function is missing.</exception>
    public void Load() => Use(_ => 0);

    public (Iq[] Symbols, byte[] Side) Encode(Picture picture, float[] snr)
    {
        byte[][] parts = Call("encode", picture.Width, picture.Height, BytesOf(picture.Rgb), BytesOf<float>(snr)).Parts;
        return (MemoryMarshal.Cast<byte, Iq>(parts[0]).ToArray(), parts[1]);
    }

    public Picture Decode(Iq[] symbols, float[] noiseVariance, float[] snr, byte[] side, int width, int height)
    {
        try
        {
            return new Picture(
                width,
                height,
                Call(
                    "decode",
                    width,
                    height,
                    BytesOf<Iq>(symbols),
                    BytesOf<float>(noiseVariance),
                    BytesOf<float>(snr),
                    side
                ).Parts[0]
            );
        }
        catch (InvalidDataException e) when (SurvivesBadBursts)
        {
            throw new PictureLostException(e.Message);
        }
    }

    /// <exception cref="InvalidDataException">The user's code failed.</exception>
    public Dictionary<string, double> Score(Picture sent, Picture received) =>
        Call("score", sent.Width, sent.Height, BytesOf(sent.Rgb), BytesOf(received.Rgb)).Fields.Scores!;

    public void Dispose()
    {
        lock (_lock)
        {
            _process?.Dispose();
            _process = null;
        }
    }

    private static ReadOnlyMemory<byte> BytesOf<T>(ReadOnlySpan<T> values)
        where T : unmanaged => MemoryMarshal.AsBytes(values).ToArray();

    private (PythonReply Fields, byte[][] Parts) Call(string call, int width, int height, params ReadOnlyMemory<byte>[] parts) =>
        Use(process =>
            process.Call(
                call,
                [
                    JsonSerializer.SerializeToUtf8Bytes(
                        new
                        {
                            call,
                            width,
                            height,
                        }
                    ),
                    .. parts,
                ]
            )
        );

    private T Use<T>(Func<PythonProcess, T> use)
    {
        lock (_lock)
        {
            try
            {
                return use(_process is { HasEnded: false } running ? running : Start());
            }
            catch (InvalidDataException e)
            {
                throw new InvalidDataException($"{Path}: {e.Message}", e);
            }
        }
    }

    private PythonProcess Start()
    {
        Dispose();
        var process = new PythonProcess(Path);
        try
        {
            PythonReply loaded = process.Call("loading it").Fields;
            Digest = loaded.Digest!;
            return _functions.Except(loaded.Functions!).FirstOrDefault() is { } missing
                ? throw new InvalidDataException($"it has no function {missing}")
                : _process = process;
        }
        catch (InvalidDataException)
        {
            process.Dispose();
            throw;
        }
    }
}
