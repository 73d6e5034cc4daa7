namespace RobustNtc.Codec.Resampling;

/// <summary>The interpolation kernels that pictures are scaled with.</summary>
internal enum Kernel
{
    /// <summary>The mean over each output pixel's area. It reads each input once, so it suits large reductions.</summary>
    Box,

    /// <summary>A sinc under a sinc window, three lobes to each side.</summary>
    Lanczos3,
}

/// <summary>The polyphase weights that take one axis of a picture from one length to another.</summary>
/// <remarks>Pixel centres are aligned. A reduction widens the kernel so that nothing aliases, and the edges repeat.</remarks>
internal sealed class ResamplingFilter
{
    private readonly int[] _firsts;
    private readonly float[][] _weights;

    public ResamplingFilter(int inputs, int outputs, Kernel kernel)
    {
        _firsts = new int[outputs];
        _weights = new float[outputs][];
        double step = inputs / (double)outputs;
        double width = Math.Max(1, step);
        double reach = width * (kernel == Kernel.Box ? 0.5 : 3);
        for (int output = 0; output < outputs; output++)
        {
            double centre = ((output + 0.5) * step) - 0.5;
            int from = (int)Math.Floor(centre - reach + 0.5);
            int to = (int)Math.Ceiling(centre + reach - 0.5);
            int first = Math.Clamp(from, 0, inputs - 1);
            var weights = new float[Math.Clamp(to, 0, inputs - 1) - first + 1];
            for (int input = from; input <= to; input++)
            {
                double distance = Math.Abs(input - centre);
                double weight = kernel == Kernel.Box ? Math.Clamp(reach + 0.5 - distance, 0, 1) : Lanczos(distance / width);
                weights[Math.Clamp(input, 0, inputs - 1) - first] += (float)weight;
            }

            float sum = weights.Sum();
            _firsts[output] = first;
            _weights[output] = Array.ConvertAll(weights, weight => weight / sum);
        }
    }

    /// <summary>The first input that an output is made from.</summary>
    public int First(int output) => _firsts[output];

    /// <summary>The weights of that input and those after it. They sum to 1.</summary>
    public float[] Weights(int output) => _weights[output];

    private static double Lanczos(double x) =>
        x < 1e-9 ? 1
        : x >= 3 ? 0
        : 3 * double.SinPi(x) * double.SinPi(x / 3) / (Math.PI * Math.PI * x * x);
}
