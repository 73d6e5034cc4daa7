using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace RobustNtc.Cli.View;

/// <summary>A request that is answered with a status and a line of text.</summary>
internal sealed class RefusalException(int status, string reason) : Exception(reason)
{
    public int Status => status;
}

/// <summary>Serves on loopback, to pages of its own origin alone.</summary>
internal sealed class ViewServer : IDisposable
{
    private const int MaxConnections = 64;

    private readonly WebApplication _app;

    /// <param name="port">0 takes any that is free.</param>
    /// <exception cref="IOException">The port cannot be had.</exception>
    public ViewServer(int port, RequestDelegate answer)
    {
        // An empty builder reads no settings from files or the environment, so nothing can widen the address.
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(
            new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory }
        );
        builder
            .WebHost.UseKestrelCore()
            .ConfigureKestrel(options =>
            {
                options.Listen(IPAddress.Loopback, port);
                options.AddServerHeader = false;
                options.Limits.MaxConcurrentConnections = MaxConnections;

                // Each route has a limit of its own, and says what it is.
                options.Limits.MaxRequestBodySize = null;
            });
        builder.Services.AddSingleton<IHostLifetime, NoSignals>();
        _app = builder.Build();
        _app.Run(context => Guard(context, answer));
        try
        {
            _app.Start();
        }
        catch (Exception e) when (e is IOException or SocketException)
        {
            Dispose();
            throw new IOException(
                e.InnerException is AddressInUseException
                    ? $"port {port} is in use"
                    : $"port {port} cannot be opened: {e.Message}",
                e
            );
        }
    }

    public string Address => _app.Urls.Single();

    public void Dispose()
    {
        _app.StopAsync(TimeSpan.FromMilliseconds(200)).GetAwaiter().GetResult();
        ((IDisposable)_app).Dispose();
    }

    /// <summary>Checks where a request comes from, and turns a refusal or a failure into its status and a line of text.</summary>
    private static async Task Guard(HttpContext context, RequestDelegate answer)
    {
        HttpRequest request = context.Request;
        HttpResponse response = context.Response;
        response.Headers.ContentSecurityPolicy =
            "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'";
        response.Headers.XContentTypeOptions = "nosniff";
        response.Headers.CacheControl = "no-store";
        try
        {
            // Any port is let through, for a tunnel's sake. Another name for loopback is not, as that is DNS rebinding.
            if (request.Host.Host.ToLowerInvariant() is not ("127.0.0.1" or "localhost" or "[::1]"))
            {
                throw new RefusalException(StatusCodes.Status403Forbidden, "the view answers only to localhost and 127.0.0.1");
            }

            // A page elsewhere may link to the view, but not call its routes (cross-site request forgery).
            if (
                (request.Headers.Origin is [var origin, ..] && origin != $"http://{request.Host}")
                || (request.Path != "/" && request.Headers["Sec-Fetch-Site"] is ["cross-site" or "same-site"])
            )
            {
                throw new RefusalException(StatusCodes.Status403Forbidden, "the view takes no request from another origin");
            }

            await answer(context);
        }
        catch (Exception e) when (!response.HasStarted && !context.RequestAborted.IsCancellationRequested)
        {
            response.StatusCode = e switch
            {
                RefusalException refusal => refusal.Status,
                BadHttpRequestException bad => bad.StatusCode,
                InvalidDataException or ArgumentException => StatusCodes.Status400BadRequest,
                _ => StatusCodes.Status500InternalServerError,
            };
            response.ContentType = "text/plain; charset=utf-8";
            await response.WriteAsync(e.Message);
        }
    }

    /// <summary>Keeps the web host from taking Ctrl-C, which belongs to the link.</summary>
    private sealed class NoSignals : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
