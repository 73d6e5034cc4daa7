using RobustNtc.Phy.Bits;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Framing;

/// <summary>Sends a body's batches out of order, so that a short section meets the channel at several times, and outlasts one fade.</summary>
/// <remarks>Every batch has its pilots in the same places, so any can stand for another. A last one that is not whole stays last.</remarks>
internal sealed class TimeInterleaver
{
    // For each batch its place on air, and the other way round.
    private readonly int[] _places,
        _batches;

    public TimeInterleaver(int bodySymbols)
    {
        // The order of bit-reversed numbers spreads any run of them evenly.
        _places = [.. Enumerable.Range(0, bodySymbols / IqLanes.Count).OrderBy(place => PackedBits.Reverse(place, 32))];
        _batches = new int[_places.Length];
        foreach (var (batch, place) in _places.Index())
        {
            _batches[place] = batch;
        }
    }

    /// <summary>Where a batch goes on air.</summary>
    public int PlaceOf(int batch) => batch < _places.Length ? _places[batch] : batch;

    /// <summary>The same section, for a modulator that asks for its batches by their places on air.</summary>
    public ICellSource Interleave(ICellSource source) => new Source(source, _batches);

    private sealed class Source(ICellSource source, int[] batches) : ICellSource
    {
        public Section Section => source.Section;

        public ICellSource Encrypt(ISectionCipher cipher) => new Source(source.Encrypt(cipher), batches);

        public void AddTo(int batch, Span<IqLanes> cells) => source.AddTo(batch < batches.Length ? batches[batch] : batch, cells);
    }
}
