using RobustNtc.Radio.Schemes;

namespace RobustNtc.Link.Schemes;

/// <summary>One link's decoders. Each burst names its own scheme, so they are made as they are first needed.</summary>
internal sealed class DecoderSet(SchemeResources resources)
{
    private readonly Dictionary<Scheme, IPictureDecoder> _decoders = [];

    /// <exception cref="PictureLostException">This receiver cannot decode the scheme.</exception>
    public IPictureDecoder For(Scheme scheme)
    {
        if (!_decoders.TryGetValue(scheme, out IPictureDecoder? decoder))
        {
            decoder = SchemeTable.CreateDecoder(scheme, resources);
            _decoders.Add(scheme, decoder);
        }

        return decoder;
    }
}
