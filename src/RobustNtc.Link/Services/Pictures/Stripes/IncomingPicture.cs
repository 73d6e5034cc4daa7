using RobustNtc.Codec;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Schemes;

namespace RobustNtc.Link.Services.Pictures.Stripes;

/// <summary>Collects the stripes of one picture as they are decoded, and makes one reception of them.</summary>
/// <param name="first">The news of the first stripe that was heard, which tells of the pictures that were missed before it.</param>
internal sealed class IncomingPicture(PictureHeader header, PictureReceived first)
{
    private readonly StripeLayout _layout = new(header.Height, header.Stripes);
    private readonly Reception?[] _stripes = new Reception?[header.Stripes];
    private byte[]? _rgb;
    private Acknowledgement[]? _held;
    private int _last = -1;

    public SenderId Sender => header.Sender;

    /// <summary>The stripe that was added last.</summary>
    public Reception Newest => _stripes[_last]!;

    /// <summary>Whether a stripe is a later one of this picture.</summary>
    public bool Continues(PictureHeader next) => next.Sequence == header.Sequence && IsLaidOutAs(next) && next.Stripe > _last;

    public void Add(int stripe, Reception reception)
    {
        (_stripes[stripe], _last) = (reception, stripe);
        if (reception.Picture is not { } rows)
        {
            return;
        }

        _rgb ??= GC.AllocateUninitializedArray<byte>(3 * header.Width * header.Height);
        rows.Rgb.CopyTo(_rgb.AsSpan(_layout.Bytes(stripe, header.Width)));
        if (stripe > 0 && (Mse(_stripes[stripe - 1]) + Mse(reception)) / 2 is { } mse)
        {
            Seam.Blend(_rgb, header.Width, _layout.Top(stripe), mse);
        }
    }

    /// <summary>A stripe that is missing keeps the rows of the frame before it in a video, and is grey otherwise.</summary>
    /// <param name="before">The same sender's last picture, if that was a frame of a video.</param>
    public PictureReceived Join(IncomingPicture? before)
    {
        before = before?.IsLaidOutAs(header) == true ? before : null;
        Reception[] heard = [.. _stripes.OfType<Reception>()],
            decoded = Array.FindAll(heard, stripe => stripe.Picture is not null);
        Reception whole = heard[0] with
        {
            Burst = heard.Aggregate((BurstFacts?)null, (sum, stripe) => BurstFacts.Join(sum, stripe.Burst!))! with
            {
                Values = 3L * header.Width * header.Height,
            },
            Demodulated = Newest.Demodulated,
            Acknowledgement = Acknowledge(heard, before),
        };
        if (_rgb is null)
        {
            return first with { Reception = whole };
        }

        double? mse = FillIn(_rgb, before?._rgb);
        Layers? layers = decoded[0].Layers;
        return first with
        {
            Reception = whole with
            {
                Picture = new Picture(header.Width, header.Height, _rgb),
                Reason = null,
                IsDropped = false,
                Layers = Array.TrueForAll(_stripes, stripe => stripe?.Layers == layers) ? layers : Layers.Partial,
                Warning = Warning(),
                SignalWarning = heard.Select(stripe => stripe.SignalWarning).FirstOrDefault(warning => warning is not null),
                EstimatedPsnrDb = mse is { } known ? Psnr.FromMse(known) : null,
                Bits = JoinBits(),
                Decoded = decoded[^1].Decoded > Newest.Demodulated ? decoded[^1].Decoded : Newest.Demodulated,
                Ready = Clock.Now,
            },
        };
    }

    private static double? Mse(Reception? stripe) =>
        255.0 * 255 / (stripe?.EstimatedPsnrDb is { } db ? Math.Pow(10, db / 10) : null);

    private bool IsLaidOutAs(PictureHeader other) =>
        (other.Width, other.Height, other.Stripes) == (header.Width, header.Height, header.Stripes);

    /// <summary>One for the whole frame: what all its stripes hold intact. A stripe that is missing holds what it held before.</summary>
    private Acknowledgement? Acknowledge(Reception[] heard, IncomingPicture? before)
    {
        if (Array.TrueForAll(heard, stripe => stripe.Acknowledgement is null))
        {
            return null;
        }

        _held =
        [
            .. _stripes.Select(
                (stripe, i) =>
                    stripe?.Acknowledgement
                    ?? (before?._held?[i] ?? new(0, Intact: null, NeedsIntraFrame: false)) with
                    {
                        Heard = header.Sequence,
                    }
            ),
        ];
        return Acknowledgement.Common(_held);
    }

    /// <summary>Fills the missing stripes, and returns the picture's expected error. Theirs is what the same filling would cost the others.</summary>
    private double? FillIn(byte[] rgb, byte[]? before)
    {
        ILookup<bool, int> isMissing = Enumerable.Range(0, _stripes.Length).ToLookup(i => _stripes[i]?.Picture is null);
        int rows = isMissing[false].Sum(_layout.Rows);
        double? mse = isMissing[false].Aggregate((double?)0, (sum, i) => sum + (Mse(_stripes[i]) * _layout.Rows(i) / rows));
        if (rows == header.Height)
        {
            return mse;
        }

        ReadOnlySpan<byte> filling = before ?? Picture.Flat(header.Width, header.Height, 128).Rgb;
        double squaredError = 0;
        for (int i = 0; i < _stripes.Length; i++)
        {
            Range bytes = _layout.Bytes(i, header.Width);
            if (_stripes[i]?.Picture is null)
            {
                filling[bytes].CopyTo(rgb.AsSpan(bytes));
            }

            squaredError += Psnr.SquaredError(filling[bytes], rgb.AsSpan(bytes));
        }

        return mse + (squaredError / (3.0 * header.Width * rows) * (header.Height - rows) / header.Height);
    }

    /// <summary>Says each fault once, with the stripes that have it.</summary>
    private string? Warning() =>
        _stripes
            .Select(
                (stripe, i) =>
                    (
                        Number: i + 1,
                        Fault: stripe is null ? "lost, as it was not heard"
                        : stripe.Reason is { } reason ? $"lost, as {reason}"
                        : stripe.Warning
                    )
            )
            .Where(stripe => stripe.Fault is not null)
            .GroupBy(stripe => stripe.Fault, stripe => stripe.Number)
            .Select(same =>
                same.Count() == _stripes.Length ? same.Key : $"stripe {string.Join(", ", same)} of {_stripes.Length}: {same.Key}"
            )
            .Aggregate((string?)null, (all, one) => Diagnosis.Join(all, one));

    private RawBits? JoinBits()
    {
        int[] uncoded = [.. Enumerable.Range(0, _stripes.Length).Where(i => _stripes[i]?.Bits is not null)];
        RawBits[] each = Array.ConvertAll(uncoded, i => _stripes[i]!.Bits!);
        StripeLayout layout = _layout;
        return each.Aggregate((RawBits?)null, RawBits.Join) is { } all ? all with { EncodeAgain = EncodeAgain } : null;

        byte[]? EncodeAgain(Picture original)
        {
            byte[]?[] again = [.. uncoded.Zip(each, (i, bits) => bits.EncodeAgain?.Invoke(layout.Cut(original, i)))];
            return again.Contains(null) ? null : [.. again.SelectMany(bits => bits!)];
        }
    }
}
