namespace RobustNtc.Tests.Support;

/// <summary>For tests whose files NumPy itself makes or checks.</summary>
public abstract class PythonTool : Tool
{
    // Debian's NumPy serves only Debian's interpreter, which need not be the first on the path.
    private static readonly string[] Interpreters = ["/usr/bin/python3", "python3"];

    private string _interpreter;

    /// <summary>If none has NumPy, the test ends as <see cref="Installed.Require"/> says.</summary>
    protected string Interpreter
    {
        get
        {
            _interpreter ??= Interpreters.FirstOrDefault(name => Shell($"{name} -c 'import numpy'").Exit == 0);
            Installed.Require(_interpreter is not null, "Python with NumPy");
            return _interpreter;
        }
    }

    /// <summary>Runs a script in the test's folder, with NumPy as np, and returns what it prints.</summary>
    protected string Python(string script)
    {
        File.WriteAllText(At("script.py"), $"import numpy as np\n{script}\n");
        return Shell($"{Interpreter} script.py").Finished().Output;
    }
}
