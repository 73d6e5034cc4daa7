using System.Text;
using RobustNtc.Codec;
using RobustNtc.Radio.Files;

namespace RobustNtc.Radio.Pictures;

/// <summary>Writes pictures to standard output as a stream of PPM frames, each of which says its own size.</summary>
internal static class FrameOutput
{
    public const string StandardOutput = "-";

    private static readonly Stream Output = Pipes.OpenStandardOutput();

    /// <exception cref="IOException">The reader has gone.</exception>
    public static void Write(Picture picture)
    {
        try
        {
            Output.Write(Encoding.ASCII.GetBytes(FormattableString.Invariant($"P6\n{picture.Width} {picture.Height}\n255\n")));
            Output.Write(picture.Rgb);
        }
        catch (IOException e)
        {
            throw FileErrors.CannotWrite("standard output", e);
        }
    }
}
