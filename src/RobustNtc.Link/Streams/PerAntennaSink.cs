using System.Runtime.InteropServices;
using RobustNtc.Phy;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Link.Streams;

/// <summary>Passes each antenna's samples through its own copy of some filters, on their way to an interleaved sink.</summary>
internal sealed class PerAntennaSink : ISampleSink
{
    private readonly ISampleSink _sink;
    private readonly Collector[] _outputs = [new(), new()];
    private readonly ISampleSink[] _filters;
    private Iq[] _scratch = [];

    public PerAntennaSink(ISampleSink sink, Func<ISampleSink, ISampleSink> filters)
    {
        _sink = sink;
        _filters = [.. _outputs.Select(filters)];
    }

    public bool IsLive => _sink.IsLive;

    public void Start(Stages stages) => _sink.Start(stages);

    public void Write(ReadOnlySpan<Iq> samples)
    {
        for (int antenna = 0; antenna < _filters.Length; antenna++)
        {
            _filters[antenna].Write(Interleaving.Take(samples, antenna, Scratch(samples.Length / 2)));
        }

        PassOn();
    }

    public void EndBurst(string label)
    {
        Array.ForEach(_filters, filter => filter.EndBurst(label));
        PassOn();
        _sink.EndBurst(label);
    }

    public void IdleUntil(TimeSpan time) => _sink.IdleUntil(time);

    public void Complete() => _sink.Complete();

    private Span<Iq> Scratch(int samples)
    {
        Array.Resize(ref _scratch, Math.Max(_scratch.Length, samples));
        return _scratch.AsSpan(0, samples);
    }

    private void PassOn()
    {
        Span<Iq> both = Scratch(2 * _outputs[0].Samples.Count);
        for (int antenna = 0; antenna < _outputs.Length; antenna++)
        {
            Interleaving.Put(CollectionsMarshal.AsSpan(_outputs[antenna].Samples), antenna, both);
            _outputs[antenna].Samples.Clear();
        }

        _sink.Write(both);
    }

    private sealed class Collector : ISampleSink
    {
        public List<Iq> Samples { get; } = [];

        public bool IsLive => false;

        public void Write(ReadOnlySpan<Iq> samples) => Samples.AddRange(samples);

        public void EndBurst(string label) { }

        public void Complete() { }
    }
}
