using RobustNtc.Codec;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Tests.Cli;

/// <summary>The shapes and colours of a video that is written, as ffmpeg alone reads them back.</summary>
public class WrittenVideoTests : Tool
{
    [SkippableTheory]
    [InlineData("mp4", 160, 90, 60, 90, 60, 90)]
    [InlineData("mkv", 160, 90, 640, 120, 160, 30)]
    [InlineData("webm", 90, 160, 30, 20, 90, 60)]
    [InlineData("y4m", 161, 91, 50, 50, 91, 91)]
    [InlineData("avi", 160, 90, 320, 180, 160, 90)]
    [InlineData("ts", 160, 90, 1, 900, 1, 90)]
    public void A_frame_of_another_shape_keeps_it_between_black_bars(
        string extension,
        int width,
        int height,
        int otherWidth,
        int otherHeight,
        int shownWidth,
        int shownHeight
    )
    {
        NeedFfmpeg();
        Picture usual = Picture.Flat(width, height, 255);
        Write($"x.{extension}", usual, usual, Picture.Flat(otherWidth, otherHeight, 255), usual);
        byte[][] frames = [.. Read($"x.{extension}", "format=gray").Chunk(width * height)];
        Assert.Equal(4, frames.Length);
        Assert.All([.. frames[1], .. frames[3]], level => Assert.InRange(level, 250, 255));

        int[] lit = [.. Enumerable.Range(0, width * height).Where(pixel => frames[2][pixel] > 128)];
        Assert.Equal(shownWidth * shownHeight, lit.Length);
        Assert.Equal(((height - shownHeight) / 2, (width - shownWidth) / 2), Math.DivRem(lit[0], width));
        Assert.Equal(shownWidth - 1, (lit[^1] - lit[0]) % width);
    }

    /// <param name="guessed">The matrix that a player takes for an untagged video of this size.</param>
    [SkippableTheory]
    [InlineData("mp4", 1280, 720, "bt709")]
    [InlineData("y4m", 1280, 720, "bt709")]
    [InlineData("webm", 720, 1280, "bt709")]
    [InlineData("mkv", 720, 576, "bt601")]
    [InlineData("y4m", 321, 181, "bt601")]
    public void Colours_are_right_whether_a_player_reads_the_tag_or_guesses(
        string extension,
        int width,
        int height,
        string guessed
    )
    {
        NeedFfmpeg();
        byte[] colour = [30, 200, 60];
        Write(
            $"x.{extension}",
            new Picture(width, height, [.. Enumerable.Repeat(colour, width * height).SelectMany(rgb => rgb)])
        );
        foreach (string matrix in extension == "y4m" ? [guessed] : new[] { guessed, "auto" })
        {
            byte[] shown = Read(
                $"x.{extension}",
                $"scale=in_color_matrix={matrix}:flags=accurate_rnd+full_chroma_int,format=rgb24"
            );
            Assert.All(colour.Zip(shown), pair => Assert.InRange(pair.Second - pair.First, -2, 2));
        }
    }

    private void Write(string name, params Picture[] frames)
    {
        using var video = new VideoOutput(Out(name), () => 25);
        Array.ForEach(frames, video.Write);
        video.Complete();
    }

    private byte[] Read(string name, string filters)
    {
        Shell($"ffmpeg -nostdin -v error -y -i {name} -vf {filters} -f rawvideo shown").Finished();
        return File.ReadAllBytes(At("shown"));
    }
}
