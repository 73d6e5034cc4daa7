namespace RobustNtc.Radio.Reports;

/// <summary>The worst of a run, which its means hide.</summary>
internal sealed class Steadiness
{
    // PSNRs are counted in hundredths of a decibel, so a run of any length takes the same memory.
    private const double BinsPerDb = 100;

    private readonly SortedDictionary<int, long> _psnrs = [];
    private readonly Dictionary<int, int> _freezes = [];

    /// <summary>The most pictures in a row that showed nothing new.</summary>
    public int LongestFreeze { get; private set; }

    /// <summary>By nearest rank; null if no picture was scored.</summary>
    public double? FifthPercentileDb
    {
        get
        {
            long rank = (_psnrs.Values.Sum() + 19) / 20;
            return rank == 0 ? null : _psnrs.First(bin => (rank -= bin.Value) <= 0).Key / BinsPerDb;
        }
    }

    /// <summary>Takes the results in the order of their pictures.</summary>
    public void Add(PictureResult picture)
    {
        int receiver = picture.Receiver ?? 0;
        _freezes[receiver] = picture.IsFrozen ? _freezes.GetValueOrDefault(receiver) + 1 : 0;
        LongestFreeze = Math.Max(LongestFreeze, _freezes[receiver]);
        if (picture.PsnrDb is { } psnrDb)
        {
            int bin = (int)Math.Round(BinsPerDb * psnrDb);
            _psnrs[bin] = _psnrs.GetValueOrDefault(bin) + 1;
        }
    }
}
