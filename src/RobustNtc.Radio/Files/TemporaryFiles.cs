using System.Diagnostics;
using System.Globalization;
using System.IO.Hashing;
using System.Text;

namespace RobustNtc.Radio.Files;

/// <summary>The hidden files that outputs are written to before they take their names.</summary>
/// <remarks>
/// Each is named .rntc-HOST-PROCESS-RANDOM.tmp, so that a later run can tell those of a killed process from those still being
/// written, also in a folder that several hosts share.
/// </remarks>
internal static class TemporaryFiles
{
    private static readonly string HostPrefix =
        $".rntc-{Crc32.HashToUInt32(Encoding.UTF8.GetBytes(Environment.MachineName)):x8}-";

    public static string NewName() => $"{HostPrefix}{Environment.ProcessId}-{Path.GetRandomFileName()}.tmp";

    /// <summary>Gives a visible name to each one that a process of this host left behind when it was killed, and deletes empty ones.</summary>
    /// <remarks>Such a file may hold a capture. Nothing in it says what its name was to be.</remarks>
    /// <param name="note">Takes a line for the user about each file that is kept.</param>
    public static void RescueAbandoned(string folder, Action<string> note)
    {
        if (!Directory.Exists(folder))
        {
            return;
        }

        var hiddenToo = new EnumerationOptions { AttributesToSkip = FileAttributes.None };
        foreach (string path in Directory.GetFiles(folder, $"{HostPrefix}*.tmp", hiddenToo))
        {
            string owner = Path.GetFileName(path)[HostPrefix.Length..].Split('-')[0];
            if (int.TryParse(owner, CultureInfo.InvariantCulture, out int processId) && !IsRunning(processId))
            {
                RescueUnlessOpen(path, note);
            }
        }
    }

    private static bool IsRunning(int processId)
    {
        try
        {
            using var process = Process.GetProcessById(processId);
            return true;
        }
        catch (ArgumentException)
        {
            return false;
        }
    }

    /// <summary>A writer in another container has a process number that is not seen here, but its lock on the file is.</summary>
    private static void RescueUnlessOpen(string path, Action<string> note)
    {
        try
        {
            File.OpenHandle(path, FileMode.Open, FileAccess.Write, FileShare.None).Dispose();
            if (new FileInfo(path).Length == 0)
            {
                File.Delete(path);
                return;
            }

            string name = $"killed-run-{Path.GetFileNameWithoutExtension(path)[HostPrefix.Length..]}.partial";
            string kept = Path.Combine(Path.GetDirectoryName(path)!, name);
            File.Move(path, kept, overwrite: false);
            note($"a run that was killed left an unfinished file, which is kept as {kept}");
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // It is in use, or another user's.
        }
    }
}
