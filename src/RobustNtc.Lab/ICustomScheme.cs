using RobustNtc.Codec;
using RobustNtc.Phy;

namespace RobustNtc.Lab;

/// <summary>What a scheme of your own sends for one picture.</summary>
/// <param name="Side">Arrives intact, and is charged at the channel's capacity, as Robust-NTC's side information is.</param>
/// <param name="Cells">
/// One value for each subcarrier, symbol after symbol. The last symbol is filled with zeros, and the mean power over all of them
/// is at most 1. On arrival they are equalised: a cell is what was sent, plus noise of variance 1 / snr[subcarrier].
/// </param>
public sealed record CustomBurst(ReadOnlyMemory<byte> Side, ReadOnlyMemory<Iq> Cells);

/// <summary>A scheme of your own, for <c>rntc sweep</c> to run on the paper's grid beside the others.</summary>
/// <remarks>
/// The class is public and needs no arguments. The sender and the receiver are separate instances. Pictures that share a burst
/// come as one, stacked from top to bottom.
/// </remarks>
public interface ICustomScheme
{
    /// <summary>Its name in sweep files and results.</summary>
    string Name { get; }

    /// <summary>Turns a picture into cells.</summary>
    /// <param name="snr">Each subcarrier's linear SNR at a power of 1, known perfectly at both ends.</param>
    /// <param name="quality">The sweep's, from 0 to 100, to use as you see fit.</param>
    CustomBurst Send(Picture picture, IReadOnlyList<double> snr, double quality);

    /// <summary>Turns what arrived into a picture of the given size.</summary>
    Picture Receive(CustomBurst burst, IReadOnlyList<double> snr, int width, int height);
}
