using RobustNtc.Link.Acquisition;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Recordings;

/// <summary>A recording made ready for a receiver: its OFDM grid is found, and an 8-bit stream's I and Q are kept in step.</summary>
internal sealed class RecordingInput : IDisposable
{
    // Other formats are tried on this many samples from the start of the file.
    private const int SamplesToRetry = 1 << 23;

    private static readonly SampleFormat[] CommonFormats = [.. SampleFormat.Writable, SampleFormat.Cu8];

    private readonly RecordingSource _source;
    private readonly GridSearch? _pipeSearch;
    private readonly IqRealigner? _realigner;

    /// <summary>Unless the grid is known, this reads up to the first burst.</summary>
    /// <param name="fftSize">In place of the metadata's, or of the search.</param>
    /// <param name="offsetHz">How far above the recording's centre the signal lies.</param>
    /// <param name="stop">Ends the search, after which the likeliest grid is taken.</param>
    /// <param name="antennas">1 takes only the first of two channels. Null takes all that there are.</param>
    /// <exception cref="InvalidDataException">It cannot be opened, or its rate cannot hold the signal.</exception>
    public RecordingInput(Recording recording, int? fftSize, double offsetHz, CancellationToken stop, int? antennas = null)
    {
        double rateHz = recording.SampleRateHz!.Value;
        fftSize ??= recording.FftSize;
        var air = AirInterface.For(rateHz, fftSize, offsetHz);
        IReadOnlyList<AirInterface> candidates = fftSize is null ? AirInterface.Candidates(rateHz, offsetHz) : [air];

        Recording = recording;
        _source = new RecordingSource(recording);
        antennas ??= recording.Channels;
        Loudest = new LoudestStretch(antennas == 1 ? OneChannel(_source, 0) : _source, antennas.Value);
        ISampleSource samples = Loudest;
        AirInterface? found = candidates.Count == 1 ? air : null;
        for (int channel = 0; found is null && channel < antennas && _source.CanReadAgain; channel++)
        {
            using var firstPass = new RecordingSource(recording);
            using var search = new GridSearch(OneChannel(firstPass, channel), candidates);
            found = search.Find(stop);
        }

        if (found is null && antennas == 1 && !_source.CanReadAgain)
        {
            _pipeSearch = new GridSearch(samples, candidates);
            found = _pipeSearch.Find(stop);
            samples = _pipeSearch;
        }

        KnowsGrid = found is not null;
        air = found ?? air;
        _realigner = recording is { Format.Width: 1, Channels: 1 } ? new IqRealigner(samples, air) : null;
        Input = new SampleInput(_realigner ?? samples, air with { Antennas = antennas.Value }, owned: this);
    }

    /// <summary>False if the grid is only the likeliest for the rate: no burst was found, or two channels come through a pipe.</summary>
    public bool KnowsGrid { get; }

    public Recording Recording { get; }

    public SampleInput Input { get; }

    public LoudestStretch Loudest { get; }

    /// <summary>How often a byte was found to be lost, or gained.</summary>
    public int Realignments => _realigner?.Realignments ?? 0;

    /// <summary>What is wrong with the file, once it has been read. A byte lost inside it explains a half sample at its end.</summary>
    public string? Problem => _source.EndsInsideSample && Realignments % 2 == 1 ? null : _source.Problem;

    /// <summary>What the statistics of the bytes suggest, if plainly not their stated format.</summary>
    public string? LooksLike => _source.LooksLike;

    /// <summary>What the samples are, if not in their stated format. Ask only if no burst was decoded: it reads the file again.</summary>
    public string? OtherFormat() =>
        CommonFormats.FirstOrDefault(format => _source.CanReadAgain && format != Recording.Format && HoldsBurstsAs(format))?.Name
        ?? LooksLike;

    public void Dispose()
    {
        _pipeSearch?.Dispose();
        _source.Dispose();
    }

    private ISampleSource OneChannel(RecordingSource source, int channel) =>
        Recording.Channels == 1 ? source : new OneAntennaSource(source, channel);

    private bool HoldsBurstsAs(SampleFormat format)
    {
        using var source = new RecordingSource(Recording with { Format = format });
        var loudest = new LoudestStretch(source, Recording.Channels);
        var buffer = new Iq[1 << 15];
        var mark = StreamMark.None;
        for (int total = 0; total < SamplesToRetry && mark != StreamMark.End;)
        {
            (int count, mark) = loudest.Read(buffer, CancellationToken.None);
            total += count;
        }

        ReadOnlyMemory<Iq> stretch = loudest.Finish();
        return AirInterface
            .Candidates(Input.Air.SampleRateHz, Input.Air.OffsetHz)
            .Any(air => new BurstProbe(air).FindsHeader(stretch));
    }
}
