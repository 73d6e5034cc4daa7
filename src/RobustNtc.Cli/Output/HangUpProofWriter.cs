using System.Text;

namespace RobustNtc.Cli.Output;

/// <summary>Writes to a terminal that may be closed at any time. Every write fails after that, which must not cost the run its report.</summary>
internal sealed class HangUpProofWriter(TextWriter terminal) : TextWriter
{
    public override Encoding Encoding => terminal.Encoding;

    public override void Write(char value) => Write(value.ToString());

    public override void Write(char[] buffer, int index, int count) => Write(new string(buffer, index, count));

    public override void WriteLine(string? value) => Write(value + NewLine);

    public override void Write(string? value)
    {
        try
        {
            terminal.Write(value);
        }
        catch (IOException)
        {
            // There is nobody left to tell.
        }
    }
}
