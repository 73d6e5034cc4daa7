namespace RobustNtc.Radio.Hevc;

/// <summary>HEVC's binary arithmetic coder, as H.265 9.3.4 describes it, appending to a list of bits.</summary>
internal sealed class CabacWriter(List<bool> bits)
{
    // Table 9-46: the less probable symbol's range, by state and by two bits of the range.
    private static readonly byte[] LpsRanges = Convert.FromHexString(
        "80B0D0F080A7C5E3809EBBD87B96B2CD748EA9C36F87A0B9698098AF647A90A6"
            + "5F74899E5A6E829655687B8E516375874D5E6F804959697A4555647442505F6E"
            + "3E4C5A683B4856633845515E35414D59333E4955303B45502E38424C2B353F48"
            + "29323B4527303841252D363E232B333B2129303820272E351E252B321D232930"
            + "1B21272D1A1F252B181E2329171C2127161B2025151A1E2314181D2113171B1F"
            + "12161A1E1115191C1014171B0F1316190E1215180E1114170D1013160C0F1215"
            + "0C0E11140B0E10130B0D0F120A0C0F110A0C0E10090B0D0F090B0C0E080A0C0E"
            + "08090B0D07090B0C07090A0C07080A0B0608090B0607090A0607080902020202"
    );

    // Table 9-47: the state after the less probable symbol.
    private static readonly byte[] AfterLps = Convert.FromHexString(
        "000001020204040506070809090B0B0C0D0D0F0F101012121313151516161718"
            + "18191A1A1B1B1C1D1D1E1E1E1F2020212121222223232324242425252526263F"
    );

    private int _low,
        _range = 510,
        _outstanding;
    private bool _started;

    /// <summary>A context as it starts a slice at a QP of 26: twice its state, plus its more probable symbol.</summary>
    public static int Context(int initValue)
    {
        int slope = ((initValue >> 4) * 5) - 45,
            state = Math.Clamp(((slope * 26) >> 4) + ((initValue & 15) << 3) - 16, 1, 126);
        return state > 63 ? (2 * (state - 64)) + 1 : 2 * (63 - state);
    }

    public void Put(ref int context, bool bin)
    {
        int state = context >> 1,
            likely = context & 1,
            lps = LpsRanges[(4 * state) + ((_range >> 6) & 3)];
        _range -= lps;
        if (bin == (likely == 1))
        {
            context = (2 * Math.Min(62, state + 1)) + likely;
        }
        else
        {
            (_low, _range) = (_low + _range, lps);
            context = (2 * AfterLps[state]) + (state == 0 ? 1 - likely : likely);
        }

        Renormalise();
    }

    /// <summary>Codes end_of_slice_segment_flag as 1, and the stop bit.</summary>
    public void End()
    {
        (_low, _range) = (_low + _range - 2, 2);
        Renormalise();
        Emit(((_low >> 9) & 1) == 1);
        bits.AddRange([((_low >> 8) & 1) == 1, true]);
    }

    private void Renormalise()
    {
        for (; _range < 256; (_range, _low) = (2 * _range, 2 * _low))
        {
            if (_low is >= 256 and < 512)
            {
                _low -= 256;
                _outstanding++;
                continue;
            }

            Emit(_low >= 512);
            _low &= 511;
        }
    }

    private void Emit(bool bit)
    {
        bits.AddRange(_started ? [bit] : []);
        bits.AddRange(Enumerable.Repeat(!bit, _outstanding));
        (_started, _outstanding) = (true, 0);
    }
}
