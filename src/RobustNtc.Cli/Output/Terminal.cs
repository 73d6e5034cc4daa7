using System.Globalization;
using Spectre.Console;

namespace RobustNtc.Cli.Output;

/// <summary>Where the tool's words go. Text from users and radios never reaches it as control codes or markup.</summary>
/// <param name="live">Set when the output is a terminal that can redraw.</param>
internal sealed class Terminal(TextWriter output, TextWriter errors, IAnsiConsole? live = null)
{
    private const int PipedWidth = 100;

    public TextWriter Out => output;

    public TextWriter Errors => errors;

    public IAnsiConsole? Live => live;

    /// <summary>Whether a person is watching the output, and not a script.</summary>
    public bool IsInteractive { get; init; }

    /// <summary>The characters that fit on a line. Text for a pipe is wrapped to a fixed width.</summary>
    public int Width { get; init; } = PipedWidth;

    public static Terminal ForProcess()
    {
        if (!Console.IsOutputRedirected)
        {
            Console.SetOut(new HangUpProofWriter(Console.Out));
        }

        // Whether it is a terminal or a pipe, there is nowhere to report a failure of standard error.
        Console.SetError(new HangUpProofWriter(Console.Error));
        bool plain =
            Console.IsOutputRedirected
            || Environment.GetEnvironmentVariable("NO_COLOR") is { Length: > 0 }
            || Environment.GetEnvironmentVariable("TERM") == "dumb";
        return new Terminal(Console.Out, Console.Error, plain ? null : AnsiConsole.Console)
        {
            IsInteractive = !Console.IsOutputRedirected,

            // A serial console may not know its size.
            Width = !Console.IsOutputRedirected && Console.WindowWidth > 0 ? Console.WindowWidth : PipedWidth,
        };
    }

    /// <summary>Spells out control characters, and those that reverse the direction of text, as \uXXXX.</summary>
    public static string Printable(string text) =>
        string.Concat(
            text.Select(c =>
                char.IsControl(c) || c is (>= '\u202A' and <= '\u202E') or (>= '\u2066' and <= '\u2069')
                    ? string.Create(CultureInfo.InvariantCulture, $"\\u{(int)c:x4}")
                    : c.ToString()
            )
        );

    /// <summary>The same, for a run whose standard output carries samples or frames.</summary>
    public Terminal OnErrors() => new(errors, errors);

    public void Line(string text)
    {
        if (live is null)
        {
            output.WriteLine(Printable(text));
        }
        else
        {
            live.WriteLine(Printable(text));
        }
    }

    public void Note(string text) => Complain("note", text, Color.Yellow);

    public void Warning(string text) => Complain("warning", text, Color.Yellow);

    public void Error(string text) => Complain("error", text, Color.Red);

    private void Complain(string kind, string text, Color colour)
    {
        if (live is null || Console.IsErrorRedirected)
        {
            errors.WriteLine($"{kind}: {Printable(text)}");
        }
        else
        {
            live.Write(new Paragraph().Append($"{kind}: ", new Style(colour)).Append($"{Printable(text)}\n"));
        }
    }
}
