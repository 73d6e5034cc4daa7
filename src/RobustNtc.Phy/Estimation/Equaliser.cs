using System.Runtime.Intrinsics;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Estimation;

/// <summary>One-tap zero-forcing equalisation by a <see cref="ChannelFit"/>, which also gives each cell its variance.</summary>
/// <remarks>
/// The error of an MMSE estimate Ĥ is uncorrelated with it, so a received cell over Ĥ is unbiased, with the variance
/// (noise + error) / |Ĥ|².
/// </remarks>
internal sealed class Equaliser(SlotOrder order)
{
    private readonly Lanes[] _rays = new Lanes[DopplerBasis.MaxRays];

    // By subcarrier, then by ray.
    private readonly Iq[] _spectra = new Iq[order.Grid.Used * DopplerBasis.MaxRays];
    private readonly Aligned<IqLanes> _responses = new(order.Grid.Used);
    private ChannelFit _fit = null!;

    public void Use(ChannelFit fit)
    {
        _fit = fit;
        int rays = fit.Filter.Rays.Count;
        for (int ray = 0; ray < rays; ray++)
        {
            IqLanes[] spectrum = fit.Filter.Spectrum(ray);
            for (int subcarrier = 0; subcarrier < order.Slots.Length; subcarrier++)
            {
                _spectra[(subcarrier * rays) + ray] = spectrum.At(order.Slots[subcarrier]);
            }
        }
    }

    /// <summary>The whole response on each subcarrier, in sixteen symbols from one. It is valid until the next call.</summary>
    public ReadOnlySpan<IqLanes> Responses(int firstSymbol)
    {
        CommonTerms terms = _fit.Terms;
        _fit.Filter.Rays.Evaluate(terms.Batch(terms.Times, firstSymbol), _rays);
        ReadOnlySpan<Lanes> rays = _rays.AsSpan(0, _fit.Filter.Rays.Count);
        Lanes phase = terms.Batch(terms.Phases, firstSymbol),
            slope = terms.Batch(terms.Slopes, firstSymbol);
        IqLanes step = IqLanes.Phasor(slope);
        Span<IqLanes> responses = _responses.Span;

        // Bins rise by one, but for the gap at DC.
        for (int first = 0, half = responses.Length / 2; first < responses.Length; first += half)
        {
            IqLanes common = IqLanes.Phasor(phase + (slope * order.Grid.Bin(first))) * Gain(firstSymbol);
            Synthesise(_spectra.AsSpan(first * rays.Length), rays, common, step, responses.Slice(first, half));
        }

        return responses;
    }

    /// <summary>Two subcarriers at a time, so that neither phasor waits for its own last step.</summary>
    private static void Synthesise(
        ReadOnlySpan<Iq> spectra,
        ReadOnlySpan<Lanes> rays,
        in IqLanes first,
        in IqLanes step,
        Span<IqLanes> responses
    )
    {
        IqLanes even = first,
            odd = first * step,
            twice = step * step;
        for (int subcarrier = 0; subcarrier + 1 < responses.Length; subcarrier += 2, even *= twice, odd *= twice)
        {
            ReadOnlySpan<Iq> own = spectra.Slice(subcarrier * rays.Length, rays.Length),
                next = spectra.Slice((subcarrier + 1) * rays.Length, rays.Length);
            IqLanes sum = default,
                nextSum = default;
            for (int ray = 0; ray < rays.Length; ray++)
            {
                sum = sum.PlusScaled(IqLanes.All(own[ray]), rays[ray]);
                nextSum = nextSum.PlusScaled(IqLanes.All(next[ray]), rays[ray]);
            }

            responses[subcarrier] = sum * even;
            responses[subcarrier + 1] = nextSum * odd;
        }
    }

    /// <summary>Equalises some lanes of a batch in place, and sets their gains as <see cref="CellStore"/> defines them.</summary>
    /// <param name="lanes">A mask of those lanes.</param>
    /// <param name="noise">The variances that the gains refer to.</param>
    /// <returns>The channel's power gain in each lane, as a mean over the band.</returns>
    public Lanes Apply(int firstSymbol, Lanes lanes, ReadOnlySpan<float> noise, Span<IqLanes> cells, Span<Lanes> gains)
    {
        ReadOnlySpan<IqLanes> responses = Responses(firstSymbol);
        Lanes level = _fit.Terms.Batch(_fit.Terms.NoiseLevels, firstSymbol) * (1 + _fit.GainError),
            error = _fit.Filter.Error(_rays) * Gain(firstSymbol).Power,
            least = Vector512.Create(CellStore.ErasedGain),
            total = default;
        ReadOnlySpan<float> shape = _fit.Filter.ErrorShape.Floats(),
            ownNoise = _fit.Noise.Variances;
        ReadOnlySpan<int> slots = order.Slots;
        bool isWhole = lanes.ExtractMostSignificantBits() == ushort.MaxValue;
        for (int subcarrier = 0; subcarrier < cells.Length; subcarrier++)
        {
            Lanes power = responses[subcarrier].Power + least;
            Lanes variance = (level * ownNoise[subcarrier]) + (error * shape[slots[subcarrier]]);
            IqLanes equalised = cells[subcarrier].TimesConjugate(responses[subcarrier]) * (Lanes.One / power);
            Lanes gain = Vector512.MaxNative(power * noise[subcarrier] / variance, least);
            if (isWhole)
            {
                cells[subcarrier] = equalised;
                gains[subcarrier] = gain;
            }
            else
            {
                cells[subcarrier] = IqLanes.Select(lanes, equalised, cells[subcarrier]);
                gains[subcarrier] = Vector512.ConditionalSelect(lanes, gain, gains[subcarrier]);
            }

            total += power;
        }

        return total / cells.Length;
    }

    /// <summary>In place of equalising some lanes, gives their responses, and one over the variance of their noise and error.</summary>
    /// <inheritdoc cref="Apply" path="/returns"/>
    public Lanes Estimate(int firstSymbol, Lanes lanes, Span<IqLanes> channel, Span<Lanes> precisions)
    {
        ReadOnlySpan<IqLanes> responses = Responses(firstSymbol);
        Lanes level = _fit.Terms.Batch(_fit.Terms.NoiseLevels, firstSymbol) * (1 + _fit.GainError),
            error = _fit.Filter.Error(_rays) * Gain(firstSymbol).Power,
            total = default;
        ReadOnlySpan<float> shape = _fit.Filter.ErrorShape.Floats(),
            noise = _fit.Noise.Variances;
        for (int subcarrier = 0; subcarrier < channel.Length; subcarrier++)
        {
            Lanes variance = (level * noise[subcarrier]) + (error * shape[order.Slots[subcarrier]]);
            channel[subcarrier] = IqLanes.Select(lanes, responses[subcarrier], channel[subcarrier]);
            precisions[subcarrier] = Vector512.ConditionalSelect(lanes, Lanes.One / variance, precisions[subcarrier]);
            total += responses[subcarrier].Power;
        }

        return total / channel.Length;
    }

    private IqLanes Gain(int firstSymbol) =>
        new(_fit.Terms.Batch(_fit.Terms.GainsRe, firstSymbol), _fit.Terms.Batch(_fit.Terms.GainsIm, firstSymbol));
}
