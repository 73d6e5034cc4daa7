using System.CommandLine;
using RobustNtc.Codec;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Cli.Options;

/// <summary>The flags that tell a receiver what was sent, so that it can score its pictures.</summary>
internal sealed class ReferenceFlags
{
    private readonly Option<string[]> _inputs = new("--reference")
    {
        Description =
            "Score the pictures against these files, which must be the sender's inputs. With no file, it means the test card.",
        HelpName = "input",
        Arity = ArgumentArity.ZeroOrMore,
        AllowMultipleArgumentsPerToken = true,
    };
    private readonly Option<(int, int)?> _size = Flags.Size(
        "--size",
        "The --size that the sender was given, for reading --reference."
    );
    private readonly Option<bool> _stretch = new("--stretch")
    {
        Description = "Read --reference as a sender with --stretch did.",
    };

    public ReferenceFlags(Command command) => Array.ForEach<Option>([_inputs, _size, _stretch], command.Add);

    /// <summary>Reads ahead in the reference. Null if no reference was given.</summary>
    /// <param name="outputFolder">Left out when it lies inside a folder of references.</param>
    /// <param name="refuse">Is told of each input that cannot be read, which the sender passed over too.</param>
    /// <exception cref="ArgumentException">An input cannot be read twice, or a flag lacks --reference.</exception>
    /// <exception cref="InvalidDataException">No input can be read.</exception>
    public ReferenceSet? Open(ParseResult parsed, Model model, OutputGuard guard, string? outputFolder, Action<string> refuse)
    {
        if (parsed.GetResult(_inputs) is null or { Implicit: true })
        {
            bool stray = parsed.GetValue(_size) is not null || parsed.GetValue(_stretch);
            return stray ? throw new ArgumentException("--size and --stretch are for --reference") : null;
        }

        // A long reference is read again for each cycle, and one error for each input is enough.
        HashSet<string> problems = [];
        var source = new FrameSource(parsed.GetValue(_inputs) ?? [], outputFolder, RefuseOnce)
        {
            Stretch = parsed.GetValue(_stretch),
        };
        if (!source.IsRepeatable)
        {
            throw new ArgumentException("--reference takes files: a camera, a stream or a pipe cannot give what was sent again");
        }

        source.Paths.ForEach(guard.AddInput);

        // The sender passes over a picture that its model cannot take, and gives it no number.
        return new ReferenceSet(
            source
                .Frames(count: null, parsed.GetValue(_size), CancellationToken.None)
                .Where(frame => model.SizeProblem(frame.Picture.Width, frame.Picture.Height) is null)
        );

        void RefuseOnce(string problem)
        {
            if (problems.Add(problem))
            {
                refuse(problem);
            }
        }
    }
}
