namespace RobustNtc.Link.Schemes;

/// <summary>Why a picture is not sent. The link goes on, and the reason goes into the picture's report.</summary>
internal sealed record Refusal(string Reason)
{
    public static Refusal PoorChannel { get; } = new("the channel is too poor to carry anything: raise the SNR");

    /// <summary>The air-time budget was at fault, so a smaller picture or a lower quality may still fit.</summary>
    public bool IsOverBudget { get; init; }

    /// <summary>The sender fell behind its frame rate, and passed the picture over.</summary>
    public bool IsDrop { get; init; }
}

/// <summary>The result of a step of planning, or the reason that there is none.</summary>
internal readonly struct Planned<T>
{
    private readonly T? _value;

    private Planned(T? value, Refusal? refusal) => (_value, Refusal) = (value, refusal);

    /// <summary>Null if there is a value.</summary>
    public Refusal? Refusal { get; }

    /// <exception cref="InvalidOperationException">The step was refused.</exception>
    public T Value => Refusal is null ? _value! : throw new InvalidOperationException(Refusal.Reason);

    public static implicit operator Planned<T>(T value) => new(value, refusal: null);

    public static implicit operator Planned<T>(Refusal refusal) => new(default, refusal);

    /// <summary>Takes the next step, or passes the refusal on.</summary>
    public Planned<TNext> Then<TNext>(Func<T, Planned<TNext>> next) => Refusal is { } refusal ? refusal : next(Value);

    /// <summary>The same for a step that cannot be refused.</summary>
    public Planned<TNext> Map<TNext>(Func<T, TNext> next) => Then<TNext>(value => next(value));
}
