using System.Buffers.Binary;
using System.Text.RegularExpressions;
using RobustNtc.Link.Services.Symbols;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.NumPy;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Radio.Payloads;

/// <summary>Where --symbols-out puts the rows: a .npz for each in a folder, or down a pipe, each after its length in 8 bytes.</summary>
/// <remarks>A lost row has no file. In a pipe it has empty arrays, so that a reader never waits for it.</remarks>
internal sealed partial class SymbolOutput : IDisposable
{
    private readonly OutputPath _path;
    private readonly bool _isPipe;
    private readonly bool _isEndless;
    private readonly OutputNames _names;
    private Stream? _pipe;

    /// <summary>An earlier run's rows are moved aside as a whole, so that none stands in for a lost row of this one.</summary>
    /// <param name="isEndless">Whether the run may go on until it is stopped.</param>
    /// <exception cref="IOException">The folder cannot be made.</exception>
    public SymbolOutput(OutputPath output, bool isEndless)
    {
        string path = output.Path;
        _path = output;
        _isPipe = PayloadStream.IsStream(path);
        _isEndless = isEndless;
        _names = new OutputNames(name => InFolder(name).IsTaken());
        if (!_isPipe)
        {
            PayloadStream.Writing(path, () => Directory.CreateDirectory(path));
            output.Guard?.MoveAside(Directory.GetFiles(path).Where(file => Numbered().IsMatch(Path.GetFileName(file))).Order());
        }
    }

    /// <exception cref="IOException">It cannot be written.</exception>
    public void Add(ReceivedRow row)
    {
        (string, NpyArray)[] arrays =
        [
            ("symbols", NpyArray.Of(row.Symbols, row.Symbols.Length)),
            ("noise_variance", NpyArray.Of(row.NoiseVariance, row.NoiseVariance.Length)),
            ("sequence", NpyArray.Of([(long)row.Sequence])),
            ("snr_db", NpyArray.Of([row.SnrDb ?? double.NaN])),
        ];
        if (_isPipe)
        {
            PayloadStream.Writing(_path.Path, () => WriteToPipe(arrays));
        }
        else if (row.Reason is null)
        {
            if (_isEndless)
            {
                PayloadStream.RequireRoom(_path.Path, _path.Path);
            }

            NumPyFile.Write(InFolder(_names.Claim(FormattableString.Invariant($"{row.Sequence:D6}"))), arrays);
        }
    }

    public void Dispose() => _pipe?.Dispose();

    [GeneratedRegex(@"^\d{6,10}(-\d+)?\.npz$")]
    private static partial Regex Numbered();

    private OutputPath InFolder(string name) => _path.Combine($"{name}.npz");

    private void WriteToPipe((string, NpyArray)[] arrays)
    {
        using var archive = new MemoryStream();
        NumPyFile.Write(archive, arrays);
        Span<byte> length = stackalloc byte[sizeof(long)];
        BinaryPrimitives.WriteInt64LittleEndian(length, archive.Length);
        _pipe ??= PayloadStream.OpenWrite(_path.Path);
        _pipe.Write(length);
        archive.WriteTo(_pipe);
    }
}
