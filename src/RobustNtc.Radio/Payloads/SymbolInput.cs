using RobustNtc.Link;
using RobustNtc.Link.Services.Symbols;
using RobustNtc.Phy;
using RobustNtc.Radio.NumPy;

namespace RobustNtc.Radio.Payloads;

/// <summary>The rows that --symbols names: one array in a file, or one .npy after another from a pipe.</summary>
internal sealed class SymbolInput
{
    private readonly string _path;

    // Null for a pipe.
    private readonly Batch? _file;

    /// <summary>A file is read and checked now, so that nothing of a bad one is sent.</summary>
    /// <exception cref="InvalidDataException">It is refused; the message names it and the cause.</exception>
    public SymbolInput(string path)
    {
        _path = path;
        _file = PayloadStream.IsStream(path) ? null : NumPyFile.Read(path, file => Batch.Of(file.GetOnlyOr("symbols")));
    }

    public bool IsPipe => _file is null;

    /// <param name="count">Cycles a file's rows until there are so many, and ends a pipe there. Null takes each once.</param>
    public IEnumerable<Row> Rows(int? count, CancellationToken stop) =>
        _file is null ? FromPipe(count ?? long.MaxValue, stop) : _file.Take(count ?? _file.Rows);

    /// <summary>Opening or reading a silent pipe blocks for good, so the wait is what gets cancelled.</summary>
    private static T Await<T>(Func<T> blocking, CancellationToken stop) =>
        Task.Run(blocking, stop).WaitAsync(stop).GetAwaiter().GetResult();

    private IEnumerable<Row> FromPipe(long rowsLeft, CancellationToken stop)
    {
        using Stream pipe = Await(() => PayloadStream.OpenRead(_path), stop);
        for (long number = 0; rowsLeft > 0 && Await(() => ReadBatch(pipe, number), stop) is { } batch; number++)
        {
            int rows = (int)Math.Min(rowsLeft, batch.Rows);
            rowsLeft -= rows;
            foreach (Row row in batch.Take(rows))
            {
                yield return row;
            }
        }
    }

    private Batch? ReadBatch(Stream pipe, long number)
    {
        try
        {
            return NpyArray.Read(pipe) is { } array ? Batch.Of(array) : null;
        }
        catch (InvalidDataException e)
        {
            throw new InvalidDataException(
                $"{(_path == PayloadStream.Standard ? "standard input" : _path)}, batch {number}: {e.Message}",
                e
            );
        }
    }

    private sealed record Batch(Iq[] Symbols, int RowLength)
    {
        public int Rows => Symbols.Length / RowLength;

        public static Batch Of(NpyArray array)
        {
            string? problem = array switch
            {
                { Type.IsComplex: false } => "symbols must be complex: pair real values as x[:, 0::2] + 1j * x[:, 1::2]",
                { Shape.Length: not (1 or 2) } => "symbols must have the shape (bursts, symbols) or (symbols,)",
                { Count: 0 } => "there is nothing to send",
                { Shape: [.., > UserSymbols.MaxSymbols] } => $"a row is past the limit of {UserSymbols.MaxSymbols} symbols",
                _ => null,
            };
            if (problem is not null)
            {
                throw new InvalidDataException($"it is {array.Description}, and {problem}");
            }

            var batch = new Batch(array.ToComplex(), array.Shape[^1]);
            problem = batch
                .Take(batch.Rows)
                .Select(row => UserSymbols.Problem(row.Symbols.Span))
                .FirstOrDefault(found => found is not null);
            return problem is null ? batch : throw new InvalidDataException(problem);
        }

        /// <summary>After the last row comes the first again.</summary>
        public IEnumerable<Row> Take(int count) =>
            Enumerable
                .Range(0, count)
                .Select(row => new Row(Symbols.AsMemory(row % Rows * RowLength, RowLength), row == count - 1));
    }
}
