using RobustNtc.Codec;
using RobustNtc.Codec.Baselines;
using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Layers;
using RobustNtc.Torch.Swin;
using static TorchSharp.torch;

namespace RobustNtc.Torch.Baselines;

/// <summary>A learned baseline, on the same Swin transforms as the paper's own network.</summary>
internal abstract class BaselineNetwork(BaselineShape baseline, SwinShape shape, ParameterSet parameters) : IBaselineCodec
{
    public string Family => baseline.Family;

    public BaselineShape Baseline => baseline;

    public SwinShape Shape => shape;

    public ParameterSet Parameters => parameters;

    protected SwinTransform Transform { get; } = new(parameters, shape);

    public static BaselineNetwork Create(BaselineShape baseline, SwinShape shape, ParameterSet parameters)
    {
        using var scope = NewDisposeScope();
        return baseline.Family switch
        {
            BaselineShape.FixedQuant => new FixedQuantNetwork(baseline, shape, parameters),
            BaselineShape.E2eQam => new E2eNetwork(baseline, shape, parameters),
            _ => new MdjcmNetwork(baseline, shape, parameters),
        };
    }

    public static BaselineNetwork Read(TensorArchive model)
    {
        BaselineNetwork network = Create(BaselineShape.Read(model), SwinShape.Read(model), new ParameterSet(seed: 0));
        network.Parameters.Load(model);
        return network;
    }

    public int Positions(int width, int height) => shape.Positions(width, height);

    public string? SizeProblem(int width, int height) => shape.SizeProblem(width, height);

    public TensorArchive Export()
    {
        var model = new TensorArchive(Model.Kind, Model.FormatVersion);
        shape.Write(model);
        baseline.Write(model);
        parameters.Save(model, Precision.Half);
        return model;
    }
}
