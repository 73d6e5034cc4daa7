using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RobustNtc.Phy.Framing;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Phy.Receive;

/// <summary>The linear receiver for one or two antennas at each end, given branches whose noises are independent.</summary>
/// <remarks>
/// With the precisions W, all that the branches y say of the cells is in the matched filter's output Hᴴ·W·y and the Gram matrix
/// Hᴴ·W·H. For one stream their ratio is maximal-ratio combining. Two cells that meet, in Alamouti's pair or on two eigenmodes, are
/// parted by the unbiased MMSE filter, so a channel that moves within the pair or away from its precoder only costs SNR.
/// </remarks>
internal static class SpatialEqualiser
{
    /// <summary>Returns the equalised cells, each with its SINR as its gain. The branches are of no more use afterwards.</summary>
    /// <param name="beams">Null unless the grid is precoded.</param>
    public static CellStore Apply(Branch[] branches, Grid grid, Beam[]? beams)
    {
        // One stream takes the place of the longest branch's channel, which is in the processor's cache as it is read.
        Branch longest = branches.MaxBy(branch => branch.Batches)!;
        CellStore output = grid.Streams == 1 ? longest.Ports[0] : new CellStore(grid);
        for (int batch = 0; batch < longest.Batches; batch++)
        {
            Span<IqLanes> cells = grid.Streams == 1 ? output.Cells(batch) : output.Add();
            Span<Lanes> gains = output.Gains(batch);
            var antennas = new Antennas(branches, batch);
            switch (grid.Mode)
            {
                case AntennaMode.Single:
                    CombineMaximalRatio(antennas, cells, gains);
                    break;
                case AntennaMode.Alamouti:
                    DecodeAlamouti(antennas, cells, gains);
                    break;
                default:
                    FollowBeams(antennas, beams!, cells, gains);
                    break;
            }
        }

        return output.Take();
    }

    private static void CombineMaximalRatio(Antennas antennas, Span<IqLanes> cells, Span<Lanes> gains)
    {
        Rows first = antennas.First,
            second = antennas.Second;
        for (int k = 0; k < cells.Length; k++)
        {
            IqLanes matched = first.Received[k].TimesConjugate(first.PortA[k]) * first.Precisions[k];
            Lanes gain = first.PortA[k].Power * first.Precisions[k];
            if (antennas.HasSecond)
            {
                matched = matched.PlusScaled(second.Received[k].TimesConjugate(second.PortA[k]), second.Precisions[k]);
                gain += second.PortA[k].Power * second.Precisions[k];
            }

            Store(matched, gain, out cells[k], out gains[k]);
        }
    }

    /// <summary>Conjugating the pair's second symbol makes it linear in s₁ and s₂. An even lane gives s₁, and an odd one s₂.</summary>
    private static void DecodeAlamouti(Antennas antennas, Span<IqLanes> cells, Span<Lanes> gains)
    {
        for (int k = 0; k < cells.Length; k++)
        {
            Statistics ports = antennas.Match(k);
            IqLanes partnerB = IqLanes.SwapPairs(ports.MatchedB),
                change = (ports.Cross - IqLanes.SwapPairs(ports.Cross)) * 0.5f;
            IqLanes matched =
                IqLanes.Select(IqLanes.EvenLanes, ports.MatchedA + partnerB.Conjugate, partnerB - ports.MatchedA.Conjugate)
                * AntennaPorts.HalfPower;
            IqLanes cross = IqLanes.Select(IqLanes.EvenLanes, change, new IqLanes(-change.Re, change.Im));
            Lanes gain = (ports.GainA + IqLanes.SwapPairs(ports.GainB)) * 0.5f;
            Part(matched, gain, cross, IqLanes.SwapPairs(matched), IqLanes.SwapPairs(gain), out cells[k], out gains[k]);
        }
    }

    private static void FollowBeams(Antennas antennas, Beam[] beams, Span<IqLanes> cells, Span<Lanes> gains)
    {
        int subcarriers = antennas.First.Received.Length;
        for (int k = 0; k < subcarriers; k++)
        {
            // With one stream, both columns are its own.
            int other = cells.Length - subcarriers + k;
            Statistics streams = default;
            streams.Add(antennas.First, k, beams[k], beams[other]);
            if (antennas.HasSecond)
            {
                streams.Add(antennas.Second, k, beams[k], beams[other]);
            }

            if (other == k)
            {
                Store(streams.MatchedA, streams.GainA, out cells[k], out gains[k]);
                continue;
            }

            Part(streams.MatchedA, streams.GainA, streams.Cross, streams.MatchedB, streams.GainB, out cells[k], out gains[k]);
            Part(
                streams.MatchedB,
                streams.GainB,
                streams.Cross.Conjugate,
                streams.MatchedA,
                streams.GainA,
                out cells[other],
                out gains[other]
            );
        }
    }

    /// <summary>The unbiased MMSE estimate of one of two cells of unit power. Its SINR is g₁₁ − |g₁₂|²/(g₂₂ + 1).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Part(
        IqLanes matched,
        Lanes gain,
        IqLanes cross,
        IqLanes otherMatched,
        Lanes otherGain,
        out IqLanes cell,
        out Lanes sinr
    )
    {
        Lanes scale = Lanes.One / (otherGain + Lanes.One);

        // The bound holds exactly, and keeps rounding from the difference when the two cannot be parted at all.
        Lanes left = Vector512.MaxNative(gain - (cross.Power * scale), gain * scale);
        Store(matched - (cross * otherMatched * scale), left, out cell, out sinr);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store(IqLanes matched, Lanes gain, out IqLanes cell, out Lanes sinr)
    {
        // An erased branch has a precision of 10⁻¹² and a response of any size, so anything near that is nothing.
        Lanes heard = Vector512.GreaterThan(gain, Vector512.Create(1e3f * CellStore.ErasedGain));
        sinr = Vector512.ConditionalSelect(heard, gain, Vector512.Create(CellStore.ErasedGain));
        cell = matched * ((Lanes.One / sinr) & heard);
    }

    /// <summary>Hᴴ·W·y and Hᴴ·W·H for two columns of H: the antenna ports, or two beams. The cross term is that of row A and column B.</summary>
    private struct Statistics
    {
        public IqLanes MatchedA,
            MatchedB,
            Cross;
        public Lanes GainA,
            GainB;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(in Rows branch, int k, Beam first, Beam second) =>
            Add(branch, k, branch.Along(k, first), branch.Along(k, second));

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(in Rows branch, int k, IqLanes a, IqLanes b)
        {
            Lanes precision = branch.Precisions[k];
            MatchedA = MatchedA.PlusScaled(branch.Received[k].TimesConjugate(a), precision);
            MatchedB = MatchedB.PlusScaled(branch.Received[k].TimesConjugate(b), precision);
            Cross = Cross.PlusScaled(b.TimesConjugate(a), precision);
            GainA += a.Power * precision;
            GainB += b.Power * precision;
        }
    }

    /// <summary>One batch of one branch.</summary>
    private readonly ref struct Rows(Branch branch, int batch)
    {
        public readonly ReadOnlySpan<IqLanes> Received = branch.Received.Cells(batch),
            PortA = branch.Ports[0].Cells(batch),
            PortB = branch.Ports[^1].Cells(batch);
        public readonly ReadOnlySpan<Lanes> Precisions = branch.Precisions(batch);

        /// <summary>The response to a beam.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public IqLanes Along(int k, Beam beam) =>
            (PortA[k] * IqLanes.All(beam.PortA)).PlusProduct(PortB[k], IqLanes.All(beam.PortB));
    }

    /// <summary>One batch of the one or two branches that reach so far.</summary>
    private readonly ref struct Antennas
    {
        public readonly Rows First,
            Second;
        public readonly bool HasSecond;

        public Antennas(Branch[] branches, int batch)
        {
            Branch[] present = Array.FindAll(branches, branch => batch < branch.Batches);
            First = new Rows(present[0], batch);
            Second = new Rows(present[^1], batch);
            HasSecond = present.Length > 1;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Statistics Match(int subcarrier)
        {
            Statistics sums = default;
            sums.Add(First, subcarrier, First.PortA[subcarrier], First.PortB[subcarrier]);
            if (HasSecond)
            {
                sums.Add(Second, subcarrier, Second.PortA[subcarrier], Second.PortB[subcarrier]);
            }

            return sums;
        }
    }
}
