using System.Text;
using System.Text.RegularExpressions;

namespace RobustNtc.Radio.Files;

/// <summary>Decides from their contents whether a new file may take the place of an old one.</summary>
/// <remarks>
/// A PNG or a JSON report that rntc can make again, such as an emulated run's, says so with a stamp. What came over the air, was
/// cut short or was written by another program has none.
/// </remarks>
internal static partial class Replaceable
{
    // A PNG's signature (8 bytes) and its IHDR chunk (25) come first, and the stamp follows them.
    private const int PngStampOffset = 33;
    private const int HeadBytes = 128;

    /// <summary>
    /// An empty PNG chunk of type rnTC, with its CRC. The letters' case marks it as ancillary, private and unsafe to copy
    /// (PNG, section 5.4), so viewers ignore it and an editor that changes the picture must drop it.
    /// </summary>
    private static ReadOnlySpan<byte> PngStamp =>
        [0, 0, 0, 0, (byte)'r', (byte)'n', (byte)'T', (byte)'C', 0x93, 0x39, 0xD9, 0x5B];

    /// <summary>The same PNG, marked as one that can be made again.</summary>
    public static byte[] StampPng(ReadOnlySpan<byte> png) => [.. png[..PngStampOffset], .. PngStamp, .. png[PngStampOffset..]];

    /// <summary>False too if the file cannot be read.</summary>
    public static bool IsStamped(string path)
    {
        try
        {
            using FileStream file = Open(path);
            return IsStamped(file);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    /// <summary>True if both are stamped, or the new file holds all that the old one does.</summary>
    public static bool LosesNothing(string oldPath, string newPath)
    {
        try
        {
            using FileStream old = Open(oldPath);
            using FileStream fresh = Open(newPath);
            if (old.Length == 0 || (IsStamped(old) && IsStamped(fresh)))
            {
                return true;
            }

            // A table may have gained rows, as a loss curve does when training resumes.
            bool mayGrow = oldPath.EndsWith(".csv", StringComparison.OrdinalIgnoreCase);
            return (mayGrow || old.Length == fresh.Length) && StartsWith(fresh, old);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }

    private static FileStream Open(string path) =>
        new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);

    private static bool IsStamped(FileStream file)
    {
        Span<byte> head = stackalloc byte[HeadBytes];
        file.ReadAtLeast(head, HeadBytes, throwOnEndOfStream: false);
        return head[PngStampOffset..].StartsWith(PngStamp) || ReportStamp().IsMatch(Encoding.ASCII.GetString(head));
    }

    private static bool StartsWith(FileStream whole, FileStream start)
    {
        whole.Position = 0;
        start.Position = 0;
        var expected = new byte[1 << 16];
        var found = new byte[expected.Length];
        while (start.Position < start.Length)
        {
            int count = start.Read(expected);
            int matched = whole.ReadAtLeast(found.AsSpan(0, count), count, throwOnEndOfStream: false);
            if (count == 0 || !expected.AsSpan(0, count).SequenceEqual(found.AsSpan(0, matched)))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>A report's first two keys.</summary>
    [GeneratedRegex("""^\{\s+"format_version": \d+,\s+"repeatable": true,""")]
    private static partial Regex ReportStamp();
}
