namespace RobustNtc.Codec;

/// <summary>The four networks of a mean-scale hyperprior model (Minnen et al., 2018), ready to run.</summary>
/// <remarks>
/// y is the latents and z the hyper-latents, both with channels last. Sizes are the picture's, in pixels. Every method may be
/// called from several threads at once.
/// </remarks>
internal interface ITransforms
{
    /// <summary>The channels of z.</summary>
    int SideChannels { get; }

    /// <summary>Says why these networks refuse a picture of this size, or null when they take it.</summary>
    string? SizeProblem(int width, int height) => null;

    /// <summary>The size of y, if it is one plane in raster order.</summary>
    (int Columns, int Rows)? Positions(int width, int height) => null;

    /// <summary>The number of values in z.</summary>
    int SideCount(int width, int height);

    /// <summary>The positions in a row of z, if it is one plane in raster order.</summary>
    int SideColumns(int width) => 1;

    /// <summary>The analysis transform: y = g_a(picture).</summary>
    Rented<float> Analyse(Picture picture);

    /// <summary>The hyper-analysis: h_a(y), which gives z once it is rounded.</summary>
    Rented<float> HyperAnalyse(Rented<float> latents, int width, int height);

    /// <summary>The hyper-synthesis: (μ, σ) = h_s(z).</summary>
    Prior HyperSynthesise(Rented<float> side, int width, int height);

    /// <summary>The MLP that fuses ŷ with μ and σ, then the synthesis transform g_s. It may overwrite the estimate.</summary>
    Picture Synthesise(LatentEstimate estimate, Prior prior, int width, int height);
}
