using System.Collections;
using System.Text.Json;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Reports;

/// <summary>A run's results. The older ones wait in a temporary file, so that a run of days takes no more memory.</summary>
/// <remarks>One thread at a time adds to it, and it is read once the run is over.</remarks>
/// <param name="rank">Gives their order. A result that comes late finds its place among those still in memory.</param>
internal sealed class ResultLog(Func<PictureResult, long> rank) : IEnumerable<PictureResult>
{
    public const int Kept = 2048;

    private readonly PriorityQueue<PictureResult, (long Rank, int Arrival)> _recent = new();
    private Task<Shelf> _shelf = Task.FromResult(new Shelf(null, []));

    public int Count { get; private set; }

    /// <summary>Never waits for the disk.</summary>
    public void Add(PictureResult result)
    {
        _recent.Enqueue(result, (rank(result), Count++));
        if (_recent.Count == Kept)
        {
            PictureResult[] page = [.. Enumerable.Range(0, Kept / 4).Select(_ => _recent.Dequeue())];
            _shelf = _shelf.ContinueWith(shelf => shelf.Result.With(page), TaskScheduler.Default);
        }
    }

    public IEnumerator<PictureResult> GetEnumerator() =>
        _shelf
            .Result.Pages.SelectMany(read => read())
            .Concat(_recent.UnorderedItems.OrderBy(item => item.Priority).Select(item => item.Element))
            .GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private sealed record Shelf(FileStream? File, List<Func<PictureResult[]>> Pages)
    {
        public Shelf With(PictureResult[] page)
        {
            try
            {
                FileStream file = File ?? OpenNameless();
                byte[] bytes = JsonSerializer.SerializeToUtf8Bytes(page, JsonFile.Options);
                long offset = file.Length;
                RandomAccess.Write(file.SafeFileHandle, bytes, offset);
                Pages.Add(Reader(file, offset, bytes.Length));
                return this with { File = file };
            }
            catch (Exception e) when (e is IOException or UnauthorizedAccessException)
            {
                // A full or read-only temporary folder costs memory, and no results.
                Pages.Add(() => page);
                return this;
            }
        }

        private static Func<PictureResult[]> Reader(FileStream file, long offset, int length) =>
            () =>
            {
                var bytes = new byte[length];
                file.Position = offset;
                file.ReadExactly(bytes);
                return JsonSerializer.Deserialize<PictureResult[]>(bytes, JsonFile.Options)!;
            };

        /// <summary>With no name, the file goes with its handle, however the process ends.</summary>
        private static FileStream OpenNameless()
        {
            string path = Path.GetTempFileName();
            var file = new FileStream(path, FileMode.Open, FileAccess.ReadWrite, FileShare.Delete, bufferSize: 0);
            System.IO.File.Delete(path);
            return file;
        }
    }
}
