using System.Numerics.Tensors;
using RobustNtc.Codec.Entropy;
using RobustNtc.Codec.Kernels;
using RobustNtc.Codec.Storage;
using static RobustNtc.Codec.Lapped.LappedShape;

namespace RobustNtc.Codec.Lapped;

/// <summary>Runs the real-time model's hyperprior. Every layer between z and σ is in fixed point.</summary>
internal sealed class LappedSideTransforms
{
    private readonly LappedShape _shape;
    private readonly Dense _enter,
        _down,
        _leave,
        _direct,
        _open,
        _up,
        _sigma,
        _mean,
        _interpolate;
    private readonly ResidualBlocks _fine,
        _coarse,
        _coarseBack,
        _fineBack;
    private readonly float[] _sigmas;

    public LappedSideTransforms(TensorArchive model, LappedShape shape)
    {
        var (latents, width, z) = ((_shape = shape).Latents, shape.HyperWidth, shape.HyperLatents);
        _enter = Dense.Load(model, "hyper_analysis.enter", latents + MeanChannels, width);
        _fine = new ResidualBlocks(model, "hyper_analysis.fine", width, HyperAnalysisBlocks);
        _down = Dense.Load(model, "hyper_analysis.down", 4 * width, width);
        _coarse = new ResidualBlocks(model, "hyper_analysis.coarse", width, HyperAnalysisBlocks);
        _leave = Dense.Load(model, "hyper_analysis.leave", width, z);
        _direct = Dense.Load(model, "hyper_analysis.direct", 4 * LinearLatents, z);
        _open = Dense.Load(model, "scale.open", z, width);
        _coarseBack = new ResidualBlocks(model, "scale.coarse", width, HyperSynthesisBlocks, Finish.Fix);
        _up = Dense.Load(model, "scale.up", width, 4 * width);
        _fineBack = new ResidualBlocks(model, "scale.fine", width, HyperSynthesisBlocks, Finish.Fix);
        _sigma = Dense.Load(model, "scale.sigma", width, latents);
        _mean = Dense.Load(model, "mean.head", width, MeanChannels);
        _interpolate = Dense.Load(model, "mean.direct", 9 * LinearHyperLatents, 4 * LinearLatents);
        _sigmas = SigmaLevels.Read(model);
        FixedPoint.CheckLayers(model);
    }

    public Plane HyperAnalyse(Plane y)
    {
        int rows = y.Rows / 2,
            columns = y.Columns / 2;
        using Plane fine = _fine.Apply(_enter.Apply(Energies, new Plane(y.Rows, y.Columns, _shape.HyperWidth)));
        using Plane coarse = _coarse.Apply(_down.Apply(Under(fine, fine.Channels), new Plane(rows, columns, fine.Channels)));
        Plane z = _direct.Apply(Under(y, LinearLatents), _leave.Apply(coarse), Finish.Add);
        foreach (ref float value in z.Data.Span)
        {
            value = float.IsNaN(value)
                ? 0
                : MathF.Round(float.ClampNative(value, -SideCoder.MaxMagnitude, SideCoder.MaxMagnitude));
        }

        return z;

        void Energies(int at, Span<float> inputs)
        {
            Span<float> energy = inputs[..y.Channels];
            TensorPrimitives.MultiplyAdd(y.At(at), y.At(at), EnergyFloor, energy);
            TensorPrimitives.Log(energy, energy);
            y.At(at)[..MeanChannels].CopyTo(inputs[y.Channels..]);
        }

        Action<int, Span<float>> Under(Plane plane, int channels) =>
            (at, inputs) => plane.Window(2 * (at / columns), 2 * (at % columns), 2, channels, Border.Zeros, inputs);
    }

    public Prior HyperSynthesise(Plane z)
    {
        using Plane hidden = _fineBack.Apply(Upsample(z));
        int latents = _shape.Latents;
        var prior = new Prior(hidden.Positions * latents, _sigmas);
        Tiles.For(
            hidden.Positions,
            (first, count) =>
            {
                using var raw = new Rented<float>(count * latents);
                _sigma.Apply(hidden.At(first, count), raw.Span);
                SigmaLevels.Choose(raw.Span, prior.Levels.At(first, count, latents));
                _mean.Apply(hidden.At(first, count), raw.Span);
                prior.Means.At(first, count, latents).Clear();
                for (int i = 0; i < count; i++)
                {
                    raw.At(i, 1, MeanChannels).CopyTo(prior.Means.At(first + i, 1, latents));
                }
            }
        );

        using Plane linear = _interpolate.Apply(
            (at, inputs) => z.Window((at / z.Columns) - 1, (at % z.Columns) - 1, 3, LinearHyperLatents, Border.Repeat, inputs),
            new Plane(z.Rows, z.Columns, _interpolate.Outputs)
        );
        for (int i = 0; i < hidden.Positions; i++)
        {
            Span<float> mean = prior.Means.At(hidden.Under(i / 4, i % 4), 1, latents)[..LinearLatents];
            TensorPrimitives.Add(mean, linear.Data.At(i, 1, LinearLatents), mean);
        }

        return prior;
    }

    private Plane Upsample(Plane z)
    {
        using Plane coarse = _coarseBack.Apply(_open.Apply(z, Finish.Fix));
        using Plane packed = _up.Apply(coarse, Finish.Fix);
        var fine = new Plane(2 * z.Rows, 2 * z.Columns, coarse.Channels);
        for (int i = 0; i < fine.Positions; i++)
        {
            packed.Data.At(i, 1, fine.Channels).CopyTo(fine.At(fine.Under(i / 4, i % 4)));
        }

        return fine;
    }
}
