using System.Collections.Concurrent;
using RobustNtc.Codec.Quantisation;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Modulation;

namespace RobustNtc.Link.Schemes.Paper;

/// <summary>The operating point that Algorithm 3 picks.</summary>
/// <param name="Target">The index of the BER target in the model's library.</param>
internal sealed record Plan(Quality Quality, int Target, Loading Loading, int Symbols);

/// <summary>Algorithm 3 of the paper: the BER target at which the latents take the fewest symbols.</summary>
internal sealed class Planner
{
    // The paper's σ_max lets every target match every latent. Under a wider σ_max, a target is passed over when the latents
    // that it cannot match would add more than this share to the distortion.
    private const double MaxShortfall = 0.01;

    // For each BER target, the SNR that each constellation needs. Finding them takes a search.
    private static readonly ConcurrentDictionary<float, double[]> Thresholds = new();

    private readonly BitAllocator _allocator;
    private readonly PayloadRequest _request;
    private readonly Loading[] _loadings;

    /// <summary>Loads the subcarriers for every target (the paper's problem P2), which does not depend on the quality.</summary>
    public Planner(BitAllocator allocator, PayloadRequest request)
    {
        _allocator = allocator;
        _request = request;
        var loader = new PowerLoader(request.Grid, request.UncodedSnr);
        _loadings =
        [
            .. allocator.Library.BitErrorRates.Select(rate =>
                loader.Load(Thresholds.GetOrAdd(rate, r => PowerLoader.Thresholds(r)))
            ),
        ];
    }

    public Planned<Plan> Choose()
    {
        if (At(_request.Quality ?? default) is not { } plan)
        {
            return Refusal.PoorChannel;
        }

        if (plan.Symbols > _request.MaxSymbols)
        {
            return _request.Exceeded(plan.Symbols);
        }

        if (_request.Quality is not null)
        {
            return plan;
        }

        // The highest quality that fits is the one below the lowest that does not.
        int tooHigh = Search.First(1, Quality.MaxTenths + 1, tenths =>
            !(At(new Quality(tenths))?.Symbols <= _request.MaxSymbols)
        );
        plan = At(new Quality(tooHigh - 1))!;

        // Algorithm 2 spends whatever is left of the budget.
        return plan with
        {
            Symbols = Math.Min(_request.MaxSymbols, plan.Loading.SymbolsFor(_request.FirstSymbol, _allocator.MaxBits)),
        };
    }

    /// <summary>The target that takes the fewest symbols at a quality; null if none loads any subcarrier.</summary>
    private Plan? At(Quality quality)
    {
        int best = -1;
        long bestBits = 0;
        double fewestSymbols = double.PositiveInfinity;
        for (int target = 0; target < _loadings.Length; target++)
        {
            Demand demand = _allocator.Measure(quality, target);
            double symbols = demand.Bits / _loadings[target].BitsPerSymbol;
            if (symbols < fewestSymbols && (best < 0 || demand.Shortfall <= MaxShortfall))
            {
                best = target;
                bestBits = demand.Bits;
                fewestSymbols = symbols;
            }
        }

        return best < 0
            ? null
            : new Plan(quality, best, _loadings[best], _loadings[best].SymbolsFor(_request.FirstSymbol, bestBits));
    }
}
