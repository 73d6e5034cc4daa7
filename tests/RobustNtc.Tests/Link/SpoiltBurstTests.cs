using RobustNtc.Codec;
using RobustNtc.Link.Framing;
using RobustNtc.Link.Peers;
using RobustNtc.Link.Services;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Phy;
using RobustNtc.Radio;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Link;

/// <summary>A seeded property: whatever happens to a burst's samples, a picture that is much the worse for it says so.</summary>
public class SpoiltBurstTests
{
    private static readonly Grid Wide = Grid.Air[0];
    private static readonly Picture Card = TestCard.Draw(256, 192);
    private static readonly int Trials = Environment.GetEnvironmentVariable("RNTC_SLOW_TESTS") is null ? 40 : 600;

    [Theory]
    [InlineData(Scheme.RobustNtc)]
    [InlineData(Scheme.Auto)]
    public void No_picture_is_three_decibels_worse_than_its_clean_twin_without_a_warning(Scheme scheme)
    {
        var builder = new PicturePlanner(new(Model.RealTime), new SendSettings { Scheme = scheme, AirTimeMs = 3 });
        using PendingPicture picture = builder.Prepare(Card);
        Burst burst = builder.Build(picture, ChannelReport.Flat(Wide, 15));
        Iq[] sent = Signals.Modulate(Wide, burst.Header, [.. burst.Sections]);
        var decoder = new BurstDecoder(new(Model.RealTime));
        int cleanWarnings = 0,
            arrived = 0;
        for (int seed = 0; seed < Trials; seed++)
        {
            var random = new Random(seed * 7919);
            double level = Math.Sqrt(sent.Where(sample => sample.Power > 0).Average(sample => sample.Power));
            Iq[] clean = Add(sent, random, level * Math.Pow(10, -random.Next(13, 30) / 20.0), ..);
            Reception twin = Receive(clean);
            cleanWarnings += twin.Fault is null ? 0 : 1;
            int first = Array.FindIndex(sent, sample => sample.Power > 0) + (int)burst.Shape.Samples(0);
            int last = Array.FindLastIndex(sent, sample => sample.Power > 0);
            if (Receive(Spoil(clean, random, random.Next(first, last), level, seed % 5)) is { Picture: not null } spoilt)
            {
                arrived++;
                double loss = Card.PsnrDb(twin.Picture) - Card.PsnrDb(spoilt.Picture);
                Assert.True(loss < 3 || spoilt.Fault is not null, $"seed {seed} lost {loss:F1} dB in silence");
            }
        }

        Assert.InRange(cleanWarnings, 0, Trials / 100);
        Assert.InRange(arrived, Trials * 0.7, Trials);

        Reception Receive(Iq[] samples) =>
            Signals
                .Demodulate(Wide, samples)
                .Where(found => found.Header is not null)
                .Select(found =>
                {
                    using (found)
                    {
                        return decoder.Decode(
                            found,
                            found.Picture(),
                            new Reception(0) { SignalWarning = Diagnosis.Warning(found) }
                        );
                    }
                })
                .FirstOrDefault();
    }

    /// <summary>A cut, an insertion, a gap of zeros, a gain step or interference, of any size from slight to gross.</summary>
    private static Iq[] Spoil(Iq[] clean, Random random, int at, double level, int kind)
    {
        int length = Math.Min(clean.Length - at, (int)Math.Pow(2, 12.5 * random.NextDouble()));
        float gain = MathF.Pow(10, random.Next(-15, 16) / 20f);
        return kind switch
        {
            0 => [.. clean[..at], .. clean[(at + length)..]],
            1 => [.. clean[..at], .. new Iq[length], .. clean[at..]],
            2 => [.. clean[..at], .. new Iq[length], .. clean[(at + length)..]],
            3 => [.. clean[..at], .. clean[at..].Select(sample => sample * gain)],
            _ => Add(clean, random, level * gain, at..(at + length)),
        };
    }

    private static Iq[] Add(Iq[] samples, Random random, double rms, Range where)
    {
        Iq[] sum = [.. samples];
        foreach (ref Iq sample in sum.AsSpan(where))
        {
            sample += Iq.Phasor(2 * Math.PI * random.NextDouble()) * (float)(rms * Math.Sqrt(-Math.Log(1 - random.NextDouble())));
        }

        return sum;
    }
}
