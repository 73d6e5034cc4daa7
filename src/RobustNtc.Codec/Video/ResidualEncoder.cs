using System.Numerics;
using System.Runtime.CompilerServices;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Kernels;

namespace RobustNtc.Codec.Video;

/// <summary>Quantises a residual uniformly, weighing each value's error against its bits, and range-codes it under a <see cref="ResidualModel"/>.</summary>
/// <remarks>
/// The message is one slice after another, each but the last after its length (24 bits). A slice is the number of blocks that it covers
/// (16 bits), for each class of σ what a magnitude of 1 stands for (8 bits, in 128ths of a step), and the range code.
/// </remarks>
internal sealed class ResidualEncoder(AnalysedPicture residual)
{
    public const int HeaderBytes = sizeof(ushort) + ResidualModel.Classes;
    public const int LengthBytes = 3;
    public const float PerStep = 128;

    private const int MaxMagnitude = 1 << (ResidualModel.Questions - 2);

    // The search aims to leave this share of its room. It ends at a message that leaves no more than the slack, or after so many.
    private const double Spare = 0.01,
        Slack = 0.04;
    private const int MaxPasses = 4;

    // A block of zeros takes about as much as this many other values.
    private const double ValuesPerBlock = 0.25;

    // In bits, of an answer whose odds are so many 512ths.
    private static readonly float[] Costs = [.. Enumerable.Range(0, 512).Select(i => -MathF.Log2((i + 0.5f) / 512))];

    /// <summary>The blocks in each slice. A large frame has several, so that the cores can share them.</summary>
    public static int SliceBlocks(int blocks)
    {
        int slices = Math.Max(1, blocks / 1700);
        return (blocks + slices - 1) / slices;
    }

    /// <summary>The length of a message that says nothing.</summary>
    public static int EmptyBytes(int blocks) => HeaderBytes + ((blocks - 1) / SliceBlocks(blocks) * (HeaderBytes + LengthBytes));

    /// <summary>The finest step whose message fits. If none is found, the last message is cut short.</summary>
    /// <param name="bytesPerValue">For each that is not zero: the last frame's, and then this one's.</param>
    public (float Step, byte[] Message) Fit(int room, ref double bytesPerValue)
    {
        var model = new RateModel(residual.Latents.Span);
        LatentMap map = residual.Prior.Map!;
        (float Step, double Bytes)? over = null,
            under = null;
        double wanted = Math.Max(1, ((1 - Spare) * room) - EmptyBytes(map.Positions));
        for (int pass = 1; ; pass++)
        {
            float step = Next(
                model.StepFor(Math.Max(0, (wanted / bytesPerValue) - (ValuesPerBlock * map.Positions))),
                wanted,
                over,
                under
            );
            double[] values =
            [
                .. Enumerable
                    .Range(0, map.Positions)
                    .Select(block => ValuesPerBlock + RateModel.Count(residual.Latents.Span[map.Range(block)], step)),
            ];
            double total = values.Sum();
            var (message, usual) = Encode(
                step,
                pass == MaxPasses ? room : int.MaxValue,
                Array.ConvertAll(values, count => wanted * count / total)
            );
            bytesPerValue = Math.Clamp(usual / total, 0.25, 4);
            if (
                message.Length <= room
                && (pass == MaxPasses || step == StepQuantiser.FinestStep || message.Length >= (1 - Slack) * room)
            )
            {
                return (step, message);
            }

            over = message.Length > room ? (step, usual) : over;
            under = message.Length > room ? under : (step, usual);
        }
    }

    /// <summary>Leaves what it did not send in the residual's remainder.</summary>
    public byte[] Encode(float step) => Encode(step, int.MaxValue, plan: null).Message;

    /// <summary>The model's step, unless passes that came out too long or too short know better.</summary>
    private static float Next(float modelled, double wanted, (float Step, double Bytes)? over, (float Step, double Bytes)? under)
    {
        // The bytes fall no faster than this power of the step.
        const double Steepest = 6;
        double step = (over, under) switch
        {
            (var (fine, many), var (coarse, few)) when many > few => fine
                * Math.Pow(coarse / fine, Math.Clamp(Math.Log(many / wanted) / Math.Log(many / few), 0.1, 0.9)),
            (var (fine, many), _) => Math.Max(modelled, fine * Math.Pow(many / wanted, 1 / Steepest)),
            (_, var (coarse, few)) => Math.Min(modelled, coarse * Math.Pow(few / wanted, 1 / Steepest)),
            _ => modelled,
        };
        return (float)Math.Clamp(step, StepQuantiser.FinestStep, StepQuantiser.CoarsestStep);
    }

    /// <summary>Also gives what the range codes would have taken had they not been steered, and at least 1.</summary>
    /// <param name="room">If the message would be longer, each slice is cut short in proportion.</param>
    /// <param name="plan">The bytes to steer each block towards.</param>
    private (byte[] Message, double UsualBytes) Encode(float step, int room, double[]? plan)
    {
        int blocks = residual.Prior.Map!.Positions,
            each = SliceBlocks(blocks);
        var slices = new (byte[] Bytes, double Usual)[(blocks + each - 1) / each];
        Tiles.For(blocks, (first, count) => slices[first / each] = EncodeSlice(step, first, count, int.MaxValue, plan), each);
        double coded = slices.Sum(slice => (long)slice.Bytes.Length - HeaderBytes),
            usual = 1 + slices.Sum(slice => slice.Usual),
            share = (room - EmptyBytes(blocks)) / Math.Max(1, coded);
        if (share < 1)
        {
            int Room(int first) => HeaderBytes + (int)(share * (slices[first / each].Bytes.Length - HeaderBytes));
            Tiles.For(blocks, (first, count) => slices[first / each] = EncodeSlice(step, first, count, Room(first), plan), each);
        }

        List<byte> message = [];
        foreach (var (slice, _) in slices[..^1])
        {
            message.AddRange([(byte)slice.Length, (byte)(slice.Length >> 8), (byte)(slice.Length >> 16)]);
            message.AddRange(slice);
        }

        return ([.. message, .. slices[^1].Bytes], usual);
    }

    /// <param name="room">No block is begun that could take the slice past so many bytes.</param>
    private (byte[] Bytes, double Usual) EncodeSlice(float step, int first, int count, int room, double[]? plan)
    {
        BitPrice? price = plan is null ? null : new(plan[first..(first + count)]);
        LatentMap map = residual.Prior.Map!;
        Range own = map.Range(first).Start..map.Range(first + count - 1).End;
        using var pass = new Pass(residual, step, own.End.Value - own.Start.Value);
        residual.Latents.Span[own].CopyTo(residual.Remainder!.Span[own]);
        int blocks = 0;
        for (int longest = 0; blocks < count && pass.Length + longest + 2 <= room - HeaderBytes; blocks++)
        {
            int before = pass.Length;
            pass.EncodeBlock(first + blocks);
            longest = Math.Max(longest, pass.Length - before);
            pass.Price = price?.After(pass.Length) ?? BitPrice.Usual;
        }

        byte[] slice = [(byte)blocks, (byte)(blocks >> 8), .. pass.Finish()];
        return slice.Length <= room || blocks == 0
            ? (slice, price?.UsualBytes ?? pass.Length)
            : EncodeSlice(step, first, count, room - Math.Max(slice.Length - room, room / 16), plan);
    }

    private sealed class Pass(AnalysedPicture residual, float step, int latents) : IDisposable
    {
        private readonly ResidualModel _model = new(Spectra.LevelOfStep(step));
        private readonly RangeEncoder _coder = new();

        // The latents whose magnitude is 1, as index × classes + class. What a 1 stands for is settled once all are known.
        private readonly Rented<int> _ones = new(latents);
        private int _oneCount;

        public int Length => _coder.Length;

        /// <summary>The squared error, in steps, that a bit is worth.</summary>
        public float Price { get; set; } = BitPrice.Usual;

        public void EncodeBlock(int block)
        {
            LatentMap map = residual.Prior.Map!;
            Span<float> values = residual.Remainder!.Span;
            ReadOnlySpan<byte> levels = residual.Prior.Levels.Span;
            Span<int> ones = _ones.Span;
            float inverse = 1 / step;
            int first = map.Range(block).Start.Value;
            _model.StartBlock();
            foreach (int row in map.GroupsAt(block))
            {
                int place = ResidualModel.Place(row);
                for (uint coded = _model.Coded(levels[first..]); coded != 0; coded &= coded - 1)
                {
                    int lane = BitOperations.TrailingZeroCount(coded),
                        sigmaClass = _model.ClassOf(levels[first + lane]),
                        context = _model.Context(sigmaClass, place + lane);
                    float steps = Math.Abs(values[first + lane]) * inverse;
                    int magnitude = steps < 0.4f ? 0 : Choose(steps, context);
                    if (magnitude == 0)
                    {
                        Answer(context, yes: false);
                        continue;
                    }

                    ref float value = ref values[first + lane];
                    Put(magnitude, context, value < 0);
                    _model.Record(place + lane, magnitude);
                    if (magnitude == 1)
                    {
                        ones[_oneCount++] = ((first + lane) * ResidualModel.Classes) + sigmaClass;
                        continue;
                    }

                    value -= MathF.CopySign(magnitude * step, value);
                }

                first += LatentMap.Group;
            }
        }

        /// <summary>The centroids and the range code.</summary>
        public byte[] Finish()
        {
            Span<float> values = residual.Remainder!.Span;
            var sums = new (float Steps, int Count)[ResidualModel.Classes];
            foreach (int one in _ones.Span[.._oneCount])
            {
                var (index, sigmaClass) = Math.DivRem(one, ResidualModel.Classes);
                sums[sigmaClass] = (sums[sigmaClass].Steps + (Math.Abs(values[index]) / step), sums[sigmaClass].Count + 1);
            }

            byte[] centroids = Array.ConvertAll(sums, sum =>
                (byte)Math.Min(byte.MaxValue, MathF.Round(PerStep * (sum.Steps + 1) / (sum.Count + 1)))
            );
            foreach (int one in _ones.Span[.._oneCount])
            {
                var (index, sigmaClass) = Math.DivRem(one, ResidualModel.Classes);
                values[index] -= MathF.CopySign(centroids[sigmaClass] / PerStep * step, values[index]);
            }

            return [.. centroids, .. _coder.Finish()];
        }

        public void Dispose() => _ones.Dispose();

        /// <summary>The better of the two magnitudes about a value.</summary>
        /// <remarks>Above 2, the next magnitude costs so little more that a fixed rounding does as well.</remarks>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private int Choose(float steps, int context)
        {
            int below = float.ConvertToIntegerNative<int>(float.MinNative(steps, MaxMagnitude - 1));
            float moreBits = 0.5f;
            if (below < 2)
            {
                // A yes in place of a no, then a no to the next question, and for a 1 its sign.
                int no = _model.Odds(context + below) >> 7;
                moreBits =
                    Costs[Costs.Length - 1 - no]
                    - Costs[no]
                    + Costs[_model.Odds(context + below + 1) >> 7]
                    + (below == 0 ? 1 : 0);
            }

            return below + ((2 * (steps - below)) - 1 > Price * moreBits ? 1 : 0);
        }

        private void Put(int magnitude, int context, bool negative)
        {
            int yeses = ResidualModel.Yeses(magnitude);
            for (int question = 0; question <= yeses && question < ResidualModel.Questions - 1; question++)
            {
                Answer(context + question, question < yeses);
            }

            var (least, bits) = ResidualModel.Span(yeses);
            for (int bit = bits - 1; bit >= 0; bit--)
            {
                _coder.PutBit((((magnitude - least) >> bit) & 1) == 1, ResidualModel.Even);
            }

            _coder.PutBit(negative, ResidualModel.Even);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private void Answer(int context, bool yes)
        {
            _coder.PutBit(yes, _model.Odds(context));
            _model.Learn(context, yes);
        }
    }
}
