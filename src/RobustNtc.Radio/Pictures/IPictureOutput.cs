using RobustNtc.Codec;

namespace RobustNtc.Radio.Pictures;

/// <summary>One picture's turn at the output.</summary>
/// <param name="Picture">Null if it was lost.</param>
/// <param name="SentSize">Known if the sender is in this process.</param>
internal sealed record Arrival(string Name, Picture? Picture, (int Width, int Height)? SentSize = null);

/// <summary>Where received pictures go. One thread at a time calls it.</summary>
internal interface IPictureOutput : IDisposable
{
    /// <exception cref="IOException">It cannot be written.</exception>
    void Add(Arrival arrival);

    /// <summary>Writes whatever is still held, after the last picture.</summary>
    /// <exception cref="IOException">It cannot be written.</exception>
    void Complete();
}
