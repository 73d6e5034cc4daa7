using RobustNtc.Codec;
using RobustNtc.Codec.Storage;
using RobustNtc.Torch.Baselines;
using RobustNtc.Torch.Swin;
using RobustNtc.Torch.Tensors;

namespace RobustNtc.Torch;

/// <summary>This assembly's entry point. <see cref="TorchModels"/> creates it by name, so it must keep its name.</summary>
internal sealed class TorchModelReader : IModelReader
{
    public ICodec Read(TensorArchive model)
    {
        // One thread for each call, as the link's stages are threads already.
        TorchRuntime.Start(threads: 1);

        return model.Field("architecture") == TorchModels.SwinArchitecture
            ? new NtcCodec(model, new SwinTransforms(model))
            : BaselineNetwork.Read(model);
    }
}
