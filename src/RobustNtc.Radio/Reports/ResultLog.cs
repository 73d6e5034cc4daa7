using System.Collections;
using System.Text.Json;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Reports;

/// <summary>A run's results. The older ones wait in a temporary file, so that a run of days takes no more memory.</summary>
/// <remarks>One thread at a time adds to it, and it is read once the run is over.</remarks>
internal sealed class ResultLog : IEnumerable<PictureResult>
{
    /// <summary>The most that are in memory.</summary>
    public const int Kept = 2048;

    private const int PageSize = Kept / 4;

    private readonly Queue<Lazy<PictureResult>> _recent = new();

    // Each page is written by a continuation of this task, so the pages stay in order and Add never waits for the disk.
    private Task<PageFile> _older = Task.FromResult(new PageFile(null, []));

    public int Count { get; private set; }

    /// <summary>For an endless run that writes no report: the older results are dropped, so that they do not fill the disk.</summary>
    public bool Forgets { get; set; }

    /// <summary>How many were dropped so.</summary>
    public int Forgotten { get; private set; }

    public void Add(PictureResult result) => Add(result, scored: null);

    /// <param name="scored">The same result with the scores that take time, if any are to come. It takes the result's place.</param>
    public void Add(PictureResult result, Lazy<PictureResult>? scored)
    {
        _recent.Enqueue(scored ?? new(result));
        Count++;
        if (_recent.Count < Kept)
        {
            return;
        }

        var page = new Lazy<PictureResult>[PageSize];
        for (int i = 0; i < page.Length; i++)
        {
            page[i] = _recent.Dequeue();
        }

        if (Forgets)
        {
            Forgotten += page.Length;
            return;
        }

        _older = _older.ContinueWith(older => older.Result.Append([.. page.Select(entry => entry.Value)]), TaskScheduler.Default);
    }

    public IEnumerator<PictureResult> GetEnumerator()
    {
        IEnumerable<PictureResult> older = _older.Result.PageReaders.SelectMany(read => read());
        return older.Concat(_recent.Select(entry => entry.Value)).GetEnumerator();
    }

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>Pages of results as JSON, one after another in a temporary file.</summary>
    /// <param name="Stream">Null until the first page.</param>
    /// <param name="PageReaders">For each page, a function that fetches it.</param>
    private sealed record PageFile(FileStream? Stream, List<Func<PictureResult[]>> PageReaders)
    {
        /// <summary>A temporary folder that is nearly full or read-only costs memory, and no results.</summary>
        public PageFile Append(PictureResult[] page)
        {
            if (DiskSpace.Shortage(Path.GetTempPath()) is not null)
            {
                return KeepInMemory(page);
            }

            try
            {
                FileStream file = Stream ?? OpenNameless();
                byte[] bytes = JsonSerializer.SerializeToUtf8Bytes(page, JsonFile.Options);
                long offset = file.Length;
                RandomAccess.Write(file.SafeFileHandle, bytes, offset);
                PageReaders.Add(Reader(file, offset, bytes.Length));
                return this with { Stream = file };
            }
            catch (Exception e) when (e is IOException or UnauthorizedAccessException)
            {
                return KeepInMemory(page);
            }
        }

        /// <summary>A method of its own, so that the function does not hold on to the page.</summary>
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
            File.Delete(path);
            return file;
        }

        private PageFile KeepInMemory(PictureResult[] page)
        {
            PageReaders.Add(() => page);
            return this;
        }
    }
}
