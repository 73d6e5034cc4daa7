using RobustNtc.Codec;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>Which bursts a receiver decodes. Anyone on the air can name any scheme and any model in a header.</summary>
internal sealed record ReceivePolicy
{
    /// <summary>The only schemes to decode. Null accepts all.</summary>
    public IReadOnlySet<Scheme>? Schemes { get; init; }

    /// <summary>
    /// Finds a model other than the receiver's own by the digits in a header, and returns null if it knows none. It throws
    /// <see cref="InvalidDataException"/> for a model that cannot run here.
    /// </summary>
    public Func<string, Model?>? FindModel { get; init; }

    /// <summary>No header says <see cref="Scheme.Auto"/> or <see cref="Scheme.Default"/>, so they stand for the schemes that they pick from.</summary>
    /// <remarks>A Python scheme runs only where the user has named its file.</remarks>
    public bool Accepts(Scheme scheme) =>
        scheme == Scheme.Python
        || (
            Schemes?.Any(named =>
                named == scheme
                || (named, scheme)
                    is
                        (Scheme.Auto or Scheme.Default, Scheme.Coded or Scheme.Hybrid)
                        or
                        (Scheme.Default, Scheme.RobustNtc)
            ) ?? true
        );
}
