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
        try
        {
            // One thread for each call, as the link's stages are threads already.
            TorchRuntime.Start(threads: 1);
        }
        catch (Exception e) when (e is TypeInitializationException or DllNotFoundException or NotSupportedException)
        {
            throw new InvalidDataException(
                "it runs on libtorch, which cannot be loaded: add this platform's libtorch package, such as libtorch-cpu-linux-x64",
                e
            );
        }

        return model.Field("architecture") == TorchModels.SwinArchitecture
            ? new NtcCodec(model, new SwinTransforms(model))
            : BaselineNetwork.Read(model);
    }
}
