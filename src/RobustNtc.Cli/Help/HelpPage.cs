using System.Text.RegularExpressions;

namespace RobustNtc.Cli.Help;

/// <summary>Lays out help as plain text, with its lines broken between words to fit a terminal.</summary>
/// <param name="terminalWidth">In characters.</param>
internal sealed partial class HelpPage(TextWriter output, int terminalWidth)
{
    // Longer lines are hard to read, however wide the terminal is.
    private const int MaxWidth = 120;

    // Below this width there is no room for two columns, and each description goes under its term.
    private const int TwoColumnWidth = 70;

    private const string Indent = "  ";

    // Some terminals start a new line as soon as their last column is written.
    private readonly int _width = Math.Min(terminalWidth - 1, MaxWidth);

    private int DescriptionColumn => terminalWidth < TwoColumnWidth ? 6 : 26;

    public void Paragraph(string text) => Write("", text, column: 0);

    public void Section(string title, params string[] paragraphs)
    {
        Heading(title);
        Array.ForEach(paragraphs, text => Write("", text, Indent.Length));
    }

    /// <summary>Writes nothing if there are no rows.</summary>
    public void Section(string title, IEnumerable<(string Term, string Description)> rows)
    {
        foreach (var (index, (term, description)) in rows.Index())
        {
            if (index == 0)
            {
                Heading(title);
            }

            bool fitsBeside = term.Length + (2 * Indent.Length) <= DescriptionColumn;
            if (!fitsBeside)
            {
                Write("", term, Indent.Length);
            }

            Write(fitsBeside ? Indent + term : "", description, DescriptionColumn);
        }
    }

    private void Heading(string title)
    {
        output.WriteLine();
        output.WriteLine($"{title}:");
    }

    /// <param name="lead">Stands to the left of the first line.</param>
    /// <param name="column">Where each line of the text starts.</param>
    private void Write(string lead, string text, int column)
    {
        string line = lead.PadRight(column);
        foreach (string word in LineBreak().Split(text.Trim()))
        {
            if (line.Length > column && line.Length + 1 + word.Length > _width)
            {
                output.WriteLine(line);
                line = new string(' ', column);
            }

            line += line.Length > column ? $" {word}" : word;
        }

        output.WriteLine(line);
    }

    /// <summary>Any space but the one that would part a default from its label.</summary>
    [GeneratedRegex("(?<!Default:) ")]
    private static partial Regex LineBreak();
}
