using System.Numerics;
using System.Numerics.Tensors;

namespace RobustNtc.Loopback;

/// <summary>One antenna's block of samples, as real and imaginary parts.</summary>
internal sealed class SampleBlock
{
    public float[] Re { get; } = new float[ChannelEmulator.Block];

    public float[] Im { get; } = new float[ChannelEmulator.Block];
}

/// <summary>The multipath from each antenna of one source to each receive antenna.</summary>
/// <remarks>
/// Every pair of antennas has its own <see cref="Fading"/>, at unit mean power. The scattered paths are correlated by the Kronecker
/// model of TS 38.101-4, clause B.2.3.1: H = L(β)·G·L(α)ᵀ, where L(ρ) is the Cholesky factor of [1 ρ; ρ 1]. The first pair so fades as
/// one antenna does under the same seed. A steady path is a plane wave, with a phase for each antenna.
/// </remarks>
internal sealed class Propagation
{
    private readonly ChannelSettings _settings;
    private readonly double _sampleRateHz;
    private readonly int _sources;
    private readonly int _firstColumn;
    private readonly double _alpha;
    private readonly double _beta;

    // By source antenna, and then by receive antenna. The filters are null for a channel that only passes its input on.
    private readonly Fading[,] _fadings;
    private readonly Multipath[,]? _filters;
    private readonly SampleBlock _scratch = new();
    private long _replayedFades;

    /// <param name="sources">The source's antennas.</param>
    /// <param name="stream">Of its fades: the signal's or the interferer's.</param>
    public Propagation(ChannelSettings settings, double sampleRateHz, int sources, RandomStream stream)
    {
        _settings = settings;
        _sampleRateHz = sampleRateHz;
        _sources = sources;
        _firstColumn = stream == RandomStream.Fading ? 0 : 1;
        (_alpha, _beta) = settings.AntennaCorrelation switch
        {
            AntennaCorrelation.Medium => (0.3, 0.9),
            AntennaCorrelation.High => (0.9, 0.9),
            _ => (0.0, 0.0),
        };

        bool transparent = settings is { Model: ChannelModel.Awgn, DopplerHz: 0, EchoDelayUs: null, Replay: null };
        _fadings = new Fading[sources, settings.RxAntennas];
        _filters = transparent ? null : new Multipath[sources, settings.RxAntennas];
        foreach (var (from, to) in Pairs)
        {
            int link = (4 * _firstColumn) + (2 * from) + to;
            var fading = new Fading(
                settings,
                ChannelEmulator.Block / sampleRateHz,
                ChannelEmulator.Stream(settings, stream, link),
                link
            );
            _fadings[from, to] = fading;
            if (_filters is not null)
            {
                double longest = settings.Replay?.InSamples(settings.Replay.LongestDelay, sampleRateHz)
                    ?? fading.DelaysSeconds.Max() * sampleRateHz;
                _filters[from, to] = new Multipath(longest);
                _filters[from, to]
                    .SetDelays(settings.Replay is null ? fading.DelaysSeconds.Select(seconds => seconds * sampleRateHz) : []);
            }
        }

        if (settings.Replay is null)
        {
            SetGains();
        }
        else
        {
            NewFade();
        }
    }

    /// <summary>How many samples the output rings on after the input.</summary>
    public int Length => _filters?[0, 0].Length ?? 0;

    private IEnumerable<(int From, int To)> Pairs =>
        Enumerable.Range(0, _fadings.Length).Select(pair => Math.DivRem(pair, _settings.RxAntennas));

    /// <summary>A path's present gain from one antenna to another.</summary>
    public Complex Gain(int from, int to, int path)
    {
        Complex own = _fadings[from, to].Gain(path);
        if (_settings.Model == ChannelModel.Awgn && path == 0)
        {
            return own * StaticGain(from, to);
        }

        if (from + to == 0)
        {
            return own;
        }

        if (_fadings[0, 0].IsSteady(path))
        {
            return from + to < 2 ? own : _fadings[0, 1].Gain(path) * _fadings[1, 0].Gain(path) / _fadings[0, 0].Gain(path);
        }

        Complex sum = 0;
        for (int t = 0; t <= from; t++)
        {
            for (int r = 0; r <= to; r++)
            {
                sum += Cholesky(_alpha, from, t) * Cholesky(_beta, to, r) * _fadings[t, r].Gain(path);
            }
        }

        return sum;
    }

    /// <summary>Block fading: gives every path a new gain, independent of its last; or plays a replay's next fade.</summary>
    public void NewFade()
    {
        if (_settings.Replay is { } replay)
        {
            Fade fade = replay.At(_replayedFades);
            _replayedFades++;
            _filters![0, 0].SetDelays(fade.Delays.Select(delay => replay.InSamples(delay, _sampleRateHz)));
            _filters[0, 0].SetGains(fade.Gains);
            return;
        }

        foreach (Fading fading in _fadings)
        {
            fading.Redraw();
        }

        SetGains();
    }

    /// <summary>Moves the fades on by one block.</summary>
    public void Advance()
    {
        if (_settings.DopplerHz > 0)
        {
            foreach (Fading fading in _fadings)
            {
                fading.Advance();
            }
        }
    }

    /// <summary>Passes the next block of each source antenna through the channel, and adds what arrives to each receive antenna's.</summary>
    public void AddTo(SampleBlock[] sent, SampleBlock[] received)
    {
        if (_settings.DopplerHz > 0)
        {
            Advance();
            SetGains();
        }

        for (int from = 0; from < _sources; from++)
        {
            for (int to = 0; to < received.Length; to++)
            {
                SampleBlock arriving = Pass(sent[from], from, to);
                TensorPrimitives.Add(received[to].Re, arriving.Re, received[to].Re);
                TensorPrimitives.Add(received[to].Im, arriving.Im, received[to].Im);
            }
        }
    }

    private static double Cholesky(double correlation, int row, int column) =>
        row == 0 ? 1
        : column == 0 ? correlation
        : Math.Sqrt(1 - (correlation * correlation));

    /// <summary>With no fading, H = [1 j; 1 −j], as in TS 38.101-4, clause B.1. An interferer takes the second column.</summary>
    private Complex StaticGain(int from, int to) => from + _firstColumn == 0 ? Complex.One : new Complex(0, 1 - (2 * to));

    private SampleBlock Pass(SampleBlock sent, int from, int to)
    {
        if (_filters is not null)
        {
            _filters[from, to].Apply(sent, _scratch);
            return _scratch;
        }

        float turn = (float)StaticGain(from, to).Imaginary;
        if (turn == 0)
        {
            return sent;
        }

        TensorPrimitives.Multiply(sent.Im, -turn, _scratch.Re);
        TensorPrimitives.Multiply(sent.Re, turn, _scratch.Im);
        return _scratch;
    }

    private void SetGains()
    {
        Span<Complex> gains = stackalloc Complex[_fadings[0, 0].DelaysSeconds.Length];
        for (int pair = 0; pair < _filters?.Length; pair++)
        {
            var (from, to) = Math.DivRem(pair, _settings.RxAntennas);
            for (int path = 0; path < gains.Length; path++)
            {
                gains[path] = Gain(from, to, path);
            }

            _filters[from, to].SetGains(gains);
        }
    }
}
