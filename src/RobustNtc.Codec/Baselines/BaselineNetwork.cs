using RobustNtc.Codec.Storage;
using RobustNtc.Codec.Swin;
using RobustNtc.Codec.Torch;
using static TorchSharp.torch;

namespace RobustNtc.Codec.Baselines;

/// <summary>A learned baseline, on the same Swin transforms as the paper's own network.</summary>
internal abstract class BaselineNetwork(BaselineShape baseline, SwinShape shape, ParameterSet parameters) : ICodec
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
        TorchRuntime.Start(threads: 1);
        BaselineNetwork network = Create(BaselineShape.Read(model), SwinShape.Read(model), new ParameterSet(seed: 0));
        network.Parameters.Load(model);
        return network;
    }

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
