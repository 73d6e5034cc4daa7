namespace RobustNtc.Radio.Hevc;

/// <summary>Finds the lowest QP at which a frame fits its bits, by coding it on trial with a second, quicker x265.</summary>
/// <remarks>
/// x265's own buffer model cannot follow a rate that changes with every fade, and then fills under half of a burst. A frame cannot be
/// taken back from an encoder, so the trial one is first given the real one's reference, all but losslessly.
/// </remarks>
internal sealed class X265RateControl(Yuv420 layout, string settings) : IDisposable
{
    private const int HighestQp = 51,
        MaxStep = 6,
        MaxTrials = 5,
        ReferenceQp = 8;

    // The bits halve in about so many steps of QP.
    private const double QpPerOctave = 2.5;

    // The search ends once a trial is this near.
    private const double Tolerance = 0.1;

    // Allows for the trial being wrong.
    private const double Share = 0.9;

    // How far each frame moves the ratio of the two encoders' bits.
    private const double Learning = 0.4;

    private readonly X265 _trial = new(layout, "veryfast", $"{settings}:keyint=-1:rdoq-level=2:rd=3");
    private double _qp = 36;

    // The trial's bits at the QP that was chosen, or 0 if they say nothing of the next frame; and the real encoder's bits over the trial's of late.
    private double _trialBits,
        _ratio = 1;

    /// <param name="reference">Null for an IDR frame.</param>
    public double Choose(byte[] frame, byte[]? reference, double bits)
    {
        double wanted = Share * bits / _ratio;
        (double Qp, double Bits)? over = null,
            under = null;
        for (int trial = 0; trial < MaxTrials; trial++)
        {
            double tried = Math.Max(1, Try(frame, reference)),
                last = _qp;
            over = tried > wanted ? (last, tried) : over;
            under = tried > wanted ? under : (last, tried);
            double next =
                over is var (fine, many) && under is var (coarse, few)
                    ? double.Lerp(fine, coarse, (Math.Sqrt(many) - Math.Sqrt(wanted)) / (Math.Sqrt(many) - Math.Sqrt(few)))
                    : last + Math.Clamp(QpPerOctave * Math.Log2(tried / wanted), -MaxStep, MaxStep);
            _qp = Math.Clamp(next, 0, HighestQp);
            if (_qp == last || Math.Abs((tried / wanted) - 1) < Tolerance)
            {
                break;
            }
        }

        _trialBits = reference is null || _qp is 0 or HighestQp ? 0 : wanted;
        return _qp;
    }

    /// <summary>Takes what the real encoder made at that QP.</summary>
    public void Learn(double bits) =>
        _ratio = _trialBits > 0 ? double.Lerp(_ratio, Math.Clamp(bits / _trialBits, 0.5, 2), Learning) : _ratio;

    private double Try(byte[] frame, byte[]? reference)
    {
        if (reference is not null)
        {
            _trial.Encode(reference, Math.Min(Math.Floor(_qp), ReferenceQp), idr: false);
        }

        return 8 * _trial.Encode(frame, _qp, idr: reference is null).Sum(unit => unit.Bytes.Length);
    }

    public void Dispose() => _trial.Dispose();
}
