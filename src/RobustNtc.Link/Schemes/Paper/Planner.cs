using System.Collections.Concurrent;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Schemes.Paper;

/// <summary>The operating point that Algorithm 3 picks.</summary>
internal sealed record Plan(Quality Quality, int Target, Loading Loading, int Symbols);

/// <summary>Algorithm 3 of the paper: the BER target at which the latents take the fewest symbols.</summary>
internal sealed class Planner
{
    // The paper's σ_max lets every target match every latent. Under a wider σ_max, a target is passed over when the latents
    // that it cannot match would add more than this share to the distortion.
    private const double MaxShortfall = 0.01;

    private static readonly ConcurrentDictionary<float, double[]> Thresholds = new();

    private readonly BitAllocator _allocator;
    private readonly PayloadRequest _request;
    private readonly Loading[] _loadings;

    /// <summary>Solves P2 for every target, which does not depend on the quality.</summary>
    public Planner(BitAllocator allocator, PayloadRequest request)
    {
        (_allocator, _request) = (allocator, request);
        var loader = new PowerLoader(request.Grid, request.UncodedSnr);
        _loadings =
        [
            .. allocator.Library.BitErrorRates.Select(rate =>
                loader.Load(Thresholds.GetOrAdd(rate, r => PowerLoader.Thresholds(r)))
            ),
        ];
    }

    /// <exception cref="PictureLostException">Nothing can be loaded, or the picture does not fit.</exception>
    public Plan Choose()
    {
        Plan plan = At(_request.Quality ?? default) ?? throw PictureLostException.PoorChannel();
        if (plan.Symbols > _request.MaxSymbols)
        {
            throw _request.Exceeded(plan.Symbols);
        }

        if (_request.Quality is not null)
        {
            return plan;
        }

        for (int above = Quality.MaxTenths + 1; above - plan.Quality.Tenths > 1;)
        {
            int middle = (plan.Quality.Tenths + above) / 2;
            (plan, above) =
                At(new Quality(middle)) is { } better && better.Symbols <= _request.MaxSymbols ? (better, above) : (plan, middle);
        }

        // Algorithm 2 spends whatever is left of the budget.
        return plan with
        {
            Symbols = Math.Min(_request.MaxSymbols, plan.Loading.SymbolsFor(_request.FirstSymbol, _allocator.MaxBits)),
        };
    }

    private Plan? At(Quality quality)
    {
        var (best, bestBits, least) = (-1, 0L, double.PositiveInfinity);
        for (int target = 0; target < _loadings.Length; target++)
        {
            Demand demand = _allocator.Measure(quality, target);
            double symbols = demand.Bits / _loadings[target].BitsPerSymbol;
            if (symbols < least && (best < 0 || demand.Shortfall <= MaxShortfall))
            {
                (best, bestBits, least) = (target, demand.Bits, symbols);
            }
        }

        return best < 0
            ? null
            : new Plan(quality, best, _loadings[best], _loadings[best].SymbolsFor(_request.FirstSymbol, bestBits));
    }
}
