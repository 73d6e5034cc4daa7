namespace RobustNtc.Codec.Kernels;

/// <summary>Runs a dense layer over a whole plane.</summary>
internal static class Layers
{
    /// <summary>From one plane into a new one.</summary>
    public static Plane Apply(this Dense layer, Plane input, Finish finish = Finish.Store)
    {
        var output = new Plane(input.Rows, input.Columns, layer.Outputs);
        Tiles.For(input.Positions, (first, count) => layer.Apply(input.At(first, count), output.At(first, count), finish));
        return output;
    }

    /// <summary>On inputs that are put together position by position.</summary>
    /// <param name="gather">Fills the layer's inputs for a position.</param>
    public static Plane Apply(this Dense layer, Action<int, Span<float>> gather, Plane output, Finish finish = Finish.Store)
    {
        Tiles.For(output.Positions, (first, count) =>
        {
            using var inputs = new Rented<float>(count * layer.Inputs);
            for (int i = 0; i < count; i++)
            {
                gather(first + i, inputs.At(i, 1, layer.Inputs));
            }

            layer.Apply(inputs.Span, output.At(first, count), finish);
        });
        return output;
    }
}
