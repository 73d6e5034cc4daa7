using System.Globalization;
using System.Text.Json;
using Microsoft.AspNetCore.Http;
using RobustNtc.Cli.Output;
using RobustNtc.Link;
using RobustNtc.Link.Access;
using RobustNtc.Radio;
using RobustNtc.Radio.Monitoring;

namespace RobustNtc.Cli.View;

/// <summary>The page of --view and its routes. The page asks, and the link is never told to wait.</summary>
internal sealed class LiveView : IDisposable
{
    private const int MaxUploadBytes = 32 << 20;
    private const int MaxControlBytes = 1024;

    private static readonly Dictionary<string, string> ContentTypes = new()
    {
        [".html"] = "text/html; charset=utf-8",
        [".css"] = "text/css; charset=utf-8",
        [".js"] = "text/javascript; charset=utf-8",
        [".svg"] = "image/svg+xml",
    };

    private readonly ViewServer _server;
    private readonly SemaphoreSlim _uploading = new(1);

    /// <exception cref="IOException">The port cannot be had.</exception>
    public LiveView(int port) => _server = new ViewServer(port, Answer);

    public string Address => _server.Address;

    public LinkMonitor Monitor { get; } = new();

    public PeerMonitor Peers { get; } = new();

    /// <summary>Differs from run to run, so that an open page can tell when the program was started again.</summary>
    public Guid Run { get; } = Guid.NewGuid();

    /// <summary>Null until the run begins.</summary>
    public LinkFacts? Link { get; private set; }

    public bool IsKeyed { get; private set; }

    /// <summary>Whether the receiver answers by radio.</summary>
    public bool IsTwoWay { get; private set; }

    /// <summary>What the run told the user. Null until the link has ended, and the page is only being kept open.</summary>
    public string[]? FinalNotes { get; private set; }

    /// <summary>Set on the emulator alone, so that the page can never steer a transmitter.</summary>
    public ViewControls? Controls { get; set; }

    private ViewControls Emulator =>
        Controls
        ?? throw new RefusalException(StatusCodes.Status403Forbidden, "only a run on the emulator can be changed from the view");

    /// <param name="framesPerSecond">Null if no flag gives it.</param>
    public void Begin(LinkFacts link, bool isKeyed, double? framesPerSecond)
    {
        (Link, IsKeyed) = (link, isKeyed);
        Monitor.KeepsEveryPicture = link.IsRecording;
        Peers.IsEmulated = link.IsEmulated;
        if (framesPerSecond is { } rate)
        {
            Monitor.Expect(rate);
        }
    }

    /// <summary>Takes the receiver whose pictures are shown, and returns the tap that it is to have.</summary>
    public IReceiveTap Watch(ReceivingEnd receiver)
    {
        IsTwoWay = receiver.ReturnPort is not null;
        return Monitor.TapOn(receiver.Input.Air);
    }

    /// <summary>Takes each of the link's events, on the thread that posts it.</summary>
    public void Observe(LinkEvent news) => Peers.Add(news, Clock.Now);

    /// <summary>Goes on serving after the link has ended, until it is stopped.</summary>
    public void Linger(IEnumerable<string> notes, CancellationToken stop)
    {
        FinalNotes = [.. notes];
        stop.WaitHandle.WaitOne();
    }

    public void Dispose()
    {
        _server.Dispose();
        _uploading.Dispose();
    }

    /// <summary>A number in the query; 0 if it is absent.</summary>
    private static long Number(HttpContext context, string key) =>
        long.TryParse(context.Request.Query[key], CultureInfo.InvariantCulture, out long value) ? value : 0;

    private static async Task SendFile(HttpContext context, string name)
    {
        await using Stream file = typeof(LiveView).Assembly.GetManifestResourceStream($"page{name}")
            ?? throw new RefusalException(StatusCodes.Status404NotFound, "there is no such page");
        context.Response.ContentType = ContentTypes[Path.GetExtension(name)];
        await file.CopyToAsync(context.Response.Body, context.RequestAborted);
    }

    /// <summary>The pictures' own figures go with them in a header, so that the page cannot show those of another.</summary>
    /// <param name="isNumbered">Whether the picture's number, in 64 bits, comes before the pixels.</param>
    private static async Task SendPictures(HttpResponse response, Snapshot? snapshot, bool isNumbered)
    {
        response.ContentType = "application/octet-stream";
        if (snapshot is null)
        {
            return;
        }

        response.Headers["Rntc-Picture"] = JsonSerializer.Serialize(new { snapshot.Number, snapshot.Result }, ViewState.Json);
        if (isNumbered)
        {
            await response.BodyWriter.WriteAsync(BitConverter.GetBytes(snapshot.Number));
        }

        await ViewState.WritePictures(snapshot.Received, snapshot.Sent, response.BodyWriter);
    }

    private static async Task<MemoryStream> ReadBody(HttpContext context, int maxBytes, string limit)
    {
        var body = new MemoryStream();
        var buffer = new byte[1 << 16];
        int count;
        do
        {
            if (Math.Max(body.Length, context.Request.ContentLength ?? 0) > maxBytes)
            {
                throw new RefusalException(StatusCodes.Status413PayloadTooLarge, $"it is past the limit of {limit}");
            }

            count = await context.Request.Body.ReadAsync(buffer, context.RequestAborted);
            body.Write(buffer, 0, count);
        } while (count > 0);

        body.Position = 0;
        return body;
    }

    private async Task Answer(HttpContext context)
    {
        switch (context.Request.Method, context.Request.Path.Value)
        {
            case ("GET", "/api/state"):
                // It is made whole before any is sent, so that a failure is an answer too, and not a broken connection.
                object state = ViewState.Of(this, Number(context, "after"), Number(context, "number"));
                context.Response.ContentType = "application/json; charset=utf-8";
                await context.Response.BodyWriter.WriteAsync(JsonSerializer.SerializeToUtf8Bytes(state, ViewState.Json));
                break;
            case ("GET", "/api/pictures"):
                await SendPictures(context.Response, Monitor.Find(Number(context, "number")), isNumbered: false);
                break;
            case ("GET", "/api/frame"):
                await SendFrame(context, Number(context, "after"));
                break;
            case ("POST", "/api/controls"):
                Emulator.Change(await ReadBody(context, MaxControlBytes, "1 KB"));
                break;
            case ("POST", "/api/picture"):
                await Upload(context, Emulator);
                break;
            case ("DELETE", "/api/picture"):
                Emulator.Uploaded = null;
                break;
            case ("GET", { } path):
                await SendFile(context, path == "/" ? "/index.html" : path);
                break;
            default:
                throw new RefusalException(StatusCodes.Status405MethodNotAllowed, "the view has no such route");
        }
    }

    /// <summary>Waits up to a second for a newer frame of a video. Its number comes in 64 bits, and then its pictures; with none, nothing.</summary>
    private async Task SendFrame(HttpContext context, long after)
    {
        if (Monitor.Video is var last && !(last.Frame?.Number > after))
        {
            await Task.WhenAny(last.Next.Task, Task.Delay(TimeSpan.FromSeconds(1), context.RequestAborted));
        }

        Snapshot? frame = Monitor.Video.Frame;
        await SendPictures(context.Response, frame?.Number > after ? frame : null, isNumbered: true);
    }

    /// <summary>One at a time, which bounds the memory that decoding takes.</summary>
    private async Task Upload(HttpContext context, ViewControls controls)
    {
        if (!await _uploading.WaitAsync(TimeSpan.FromSeconds(5), context.RequestAborted))
        {
            throw new RefusalException(StatusCodes.Status429TooManyRequests, "another picture is still being read");
        }

        try
        {
            controls.Upload(context.Request.Query["name"].ToString(), await ReadBody(context, MaxUploadBytes, "32 MB"));
        }
        finally
        {
            _uploading.Release();
        }
    }
}
