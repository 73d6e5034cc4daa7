namespace RobustNtc.Codec;

/// <summary>One architecture's networks, ready to run. Every method may be called from several threads at once.</summary>
internal interface ITransforms
{
    int SideChannels { get; }

    /// <summary>Any limit of these networks' own that a size is past.</summary>
    string? SizeProblem(int width, int height) => null;

    /// <summary>The size of y, if it is one plane in raster order.</summary>
    (int Columns, int Rows)? Positions(int width, int height) => null;

    /// <summary>The number of values in z.</summary>
    int SideCount(int width, int height);

    /// <summary>The positions in a row of z, if it is one plane in raster order.</summary>
    int SideColumns(int width) => 1;

    /// <summary>g_a.</summary>
    Rented<float> Analyse(Picture picture);

    /// <summary>h_a, rounded.</summary>
    Rented<float> HyperAnalyse(Rented<float> latents, int width, int height);

    /// <summary>h_s.</summary>
    Prior HyperSynthesise(Rented<float> side, int width, int height);

    /// <summary>The fusing MLP and g_s. It may overwrite the estimate.</summary>
    Picture Synthesise(LatentEstimate estimate, Prior prior, int width, int height);
}
