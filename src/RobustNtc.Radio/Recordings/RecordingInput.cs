using RobustNtc.Link.Acquisition;
using RobustNtc.Link.Streams;
using RobustNtc.Phy;

namespace RobustNtc.Radio.Recordings;

/// <summary>A recording made ready for a receiver: its OFDM grid is found, and an 8-bit stream's I and Q are kept in step.</summary>
internal sealed class RecordingInput : IDisposable
{
    // Other formats are tried on this many samples from the start of the file.
    private const int SamplesToRetry = 1 << 23;

    // Another format must give this much more SNR to prove the stated one wrong.
    private const double ProvingGainDb = 3;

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

    /// <summary>The format under which the bursts are much clearer, if they can be read under the stated one too. Otherwise null.</summary>
    /// <remarks>
    /// The wrong sign, or floats read as integers, act as a limiter, which headers and even pictures survive. Only a file whose first
    /// bytes look like another format is read further for this.
    /// </remarks>
    public string? ClearerFormat()
    {
        if (!_source.CanReadAgain)
        {
            return null;
        }

        using var source = new RecordingSource(Recording);
        Skim(source, until: () => source.HasJudgedFormat);
        SampleFormat? likelier = SampleFormat.All.FirstOrDefault(format => format.Name == source.LooksLike);
        return likelier is not null && SnrDbAs(likelier) - SnrDbAs(Recording.Format) > ProvingGainDb ? likelier.Name : null;
    }

    /// <summary>What the samples are, if not in their stated format. Ask only if no burst was decoded: it reads the file again.</summary>
    /// <remarks>A header can survive a wrong format, so the one that gives the best SNR is taken.</remarks>
    public string? OtherFormat()
    {
        if (!_source.CanReadAgain)
        {
            return LooksLike;
        }

        Dictionary<SampleFormat, double?> snrDb = SampleFormat
            .All.Union([Recording.Format])
            .ToDictionary(format => format, SnrDbAs);
        var (best, bestSnrDb) = snrDb.MaxBy(trial => trial.Value);
        if (bestSnrDb is null)
        {
            return LooksLike;
        }

        return bestSnrDb - snrDb[Recording.Format] <= ProvingGainDb ? null : best.Name;
    }

    public void Dispose()
    {
        _pipeSearch?.Dispose();
        _source.Dispose();
    }

    /// <summary>Reads the start of a file, and discards the samples.</summary>
    private static void Skim(ISampleSource source, Func<bool> until)
    {
        var buffer = new Iq[1 << 15];
        var mark = StreamMark.None;
        for (int total = 0; total < SamplesToRetry && mark != StreamMark.End && !until();)
        {
            (int count, mark) = source.Read(buffer, CancellationToken.None);
            total += count;
        }
    }

    private ISampleSource OneChannel(RecordingSource source, int channel) =>
        Recording.Channels == 1 ? source : new OneAntennaSource(source, channel);

    /// <summary>The SNR of the best burst whose header can be read in this format; null if there is none.</summary>
    private double? SnrDbAs(SampleFormat format)
    {
        using var source = new RecordingSource(Recording with { Format = format });
        var loudest = new LoudestStretch(source, Recording.Channels);
        Skim(loudest, until: () => false);
        ReadOnlyMemory<Iq> stretch = loudest.Finish();
        return AirInterface
            .Candidates(Input.Air.SampleRateHz, Input.Air.OffsetHz)
            .SelectMany(air => new BurstProbe(air).Find(stretch))
            .Where(burst => burst.HasHeader)
            .Max(burst => (double?)burst.Measurement.SnrDb);
    }
}
