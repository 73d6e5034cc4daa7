using System.Numerics;
using RobustNtc.Phy;
using RobustNtc.Phy.Vectors;

namespace RobustNtc.Tests.Phy;

public class FftTests
{
    [Theory]
    [InlineData(4)]
    [InlineData(64)]
    [InlineData(128)]
    [InlineData(256)]
    [InlineData(512)]
    [InlineData(2048)]
    public void Every_lane_matches_FftSharp_and_comes_back(int size)
    {
        var (random, fft, lanes, stride) = (new Random(size), new LaneFft(size), new IqLanes[size], size + 3);
        Iq[] samples =
        [
            .. Enumerable.Range(0, 16 * stride).Select(_ => new Iq(random.NextSingle() - 0.5f, random.NextSingle() - 0.5f)),
        ];
        Transposer.ToLanes(samples, stride, 16, lanes);
        fft.Forward(lanes);
        for (int lane = 0; lane < 16; lane++)
        {
            Complex[] expected = [.. samples.Skip(lane * stride).Take(size).Select(Signals.ToComplex)];
            FftSharp.FFT.Forward(expected);
            Assert.All(expected, (bin, k) => Assert.InRange((bin - lanes[fft.Slot(k)][lane].ToComplex()).Magnitude, 0, 1e-4));
        }

        var back = new Iq[samples.Length];
        fft.Inverse(lanes);
        Transposer.FromLanes(lanes, back, stride);
        Assert.All(samples, (sample, i) =>
            Assert.InRange(i % stride < size ? (sample - (back[i] * (1f / size))).Power : back[i].Power, 0, 1e-10)
        );
    }
}
