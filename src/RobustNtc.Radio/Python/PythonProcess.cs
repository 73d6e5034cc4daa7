using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;
using System.Runtime.InteropServices;
using System.Text.Json;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Python;

/// <summary>The first part of runner.py's reply. Each call fills its own fields.</summary>
internal sealed record PythonReply(string? Error, string? Digest, string[]? Functions, Dictionary<string, double>? Scores);

/// <summary>One Python interpreter that runs a user's file under runner.py. One thread at a time calls it.</summary>
internal sealed class PythonProcess : IDisposable
{
    private const double DefaultTimeoutSeconds = 60;
    private static readonly TimeSpan TimeToExit = TimeSpan.FromSeconds(2);

    private readonly Process _process;
    private readonly double _timeoutSeconds =
        double.TryParse(
            Environment.GetEnvironmentVariable("RNTC_PYTHON_TIMEOUT"),
            CultureInfo.InvariantCulture,
            out double seconds
        ) && seconds is > 0 and < 1e6
            ? seconds
            : DefaultTimeoutSeconds;

    /// <exception cref="InvalidDataException">There is no interpreter.</exception>
    public PythonProcess(string path)
    {
        string interpreter = Environment.GetEnvironmentVariable("RNTC_PYTHON") is [_, ..] named ? named : "python3";
        using var runner = new StreamReader(typeof(PythonProcess).Assembly.GetManifestResourceStream("runner.py")!);

        // With -c, Python would search the working folder first, where a file may have a standard module's name.
        string[] arguments = ["-c", $"import sys; sys.path[0] = sys.prefix\n{runner.ReadToEnd()}", path];
        try
        {
            _process = Process.Start(
                new ProcessStartInfo(interpreter, arguments) { RedirectStandardInput = true, RedirectStandardOutput = true }
            )!;
        }
        catch (Win32Exception e)
        {
            throw new InvalidDataException(
                $"cannot start {interpreter} ({Marshal.GetPInvokeErrorMessage(e.NativeErrorCode)}): RNTC_PYTHON names the interpreter",
                e
            );
        }
    }

    public bool HasEnded => _process.HasExited;

    /// <summary>Sends a request, unless it is empty, and waits for the reply.</summary>
    /// <param name="what">Names the call in an error.</param>
    /// <exception cref="InvalidDataException">The call failed, hung or ended Python.</exception>
    public (PythonReply Fields, byte[][] Parts) Call(string what, params ReadOnlyMemory<byte>[] request)
    {
        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(_timeoutSeconds));
        using CancellationTokenRegistration onTimeout = patience.Token.Register(() => _process.Kill(entireProcessTree: true));
        try
        {
            if (request.Length > 0)
            {
                Stream input = _process.StandardInput.BaseStream;
                input.Write(MemoryMarshal.AsBytes<int>([request.Length, .. request.Select(part => part.Length)]));
                Array.ForEach(request, part => input.Write(part.Span));
                input.Flush();
            }

            byte[][] parts = Array.ConvertAll(ReadNumbers(ReadNumbers(1, most: 8)[0], most: 1 << 28), ReadBytes);
            PythonReply reply = JsonSerializer.Deserialize<PythonReply>(parts[0], JsonFile.Options)!;
            return reply.Error is { } error ? throw new InvalidDataException($"{what} {error}") : (reply, parts[1..]);
        }
        catch (IOException e)
        {
            End();
            throw new InvalidDataException(
                patience.IsCancellationRequested
                    ? FormattableString.Invariant(
                        $"{what} did not return within {_timeoutSeconds} s: RNTC_PYTHON_TIMEOUT sets that limit"
                    )
                    : $"{what} ended Python, with the exit code {_process.ExitCode}",
                e
            );
        }
    }

    public void Dispose()
    {
        End();
        _process.Dispose();
    }

    private void End()
    {
        _process.StandardInput.BaseStream.Dispose();
        if (!_process.WaitForExit(TimeToExit))
        {
            _process.Kill(entireProcessTree: true);
            _process.WaitForExit();
        }
    }

    private int[] ReadNumbers(int count, int most)
    {
        int[] numbers = MemoryMarshal.Cast<byte, int>(ReadBytes(sizeof(int) * count)).ToArray();
        return numbers.Length > 0 && Array.TrueForAll(numbers, number => number >= 0 && number <= most)
            ? numbers
            : throw new IOException("it is no reply");
    }

    private byte[] ReadBytes(int count)
    {
        byte[] bytes = GC.AllocateUninitializedArray<byte>(count);
        _process.StandardOutput.BaseStream.ReadExactly(bytes);
        return bytes;
    }
}
