using RobustNtc.Codec;

namespace RobustNtc.Link.Services.Pictures;

/// <summary>A picture to send.</summary>
/// <param name="Name">Its name in the report, and the stem of its received copy.</param>
/// <param name="Captured">When a live source gave it, by <see cref="Clock"/>. Such a source cannot be made to wait.</param>
internal sealed record Frame(string Name, Picture Picture, TimeSpan? Captured = null);
