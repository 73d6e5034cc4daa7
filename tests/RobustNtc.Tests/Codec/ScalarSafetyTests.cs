using Mono.Cecil;

namespace RobustNtc.Tests.Codec;

/// <summary>
/// A temporary Scalar can be finalised while native code reads it, so no call of ours may lead to one being made.
/// </summary>
public class ScalarSafetyTests
{
    private const string TorchSharp = "TorchSharp";

    [Fact]
    public void Only_the_table_of_constants_makes_a_Scalar()
    {
        IEnumerable<string> makers =
            from file in Directory.GetFiles(AppContext.BaseDirectory, "RobustNtc.*.dll").Append("rntc.dll")
            where !file.EndsWith("Tests.dll", StringComparison.Ordinal)
            from type in Il.Module(Path.GetFileNameWithoutExtension(file)).GetTypes()
            from method in type.Methods
            from callee in Il.Calls(method)
            where MakesScalar(callee, [])
            select $"{type.Name}.{method.Name}: {callee.Name}";
        Assert.Equal("TensorMath.Immortal: ToScalar", string.Join('\n', makers.Distinct()));
    }

    [Fact]
    public void The_search_sees_a_Scalar_that_TorchSharp_makes_inside()
    {
        TypeDefinition tensor = Il.Module(TorchSharp).GetType("TorchSharp.torch/Tensor");
        Assert.True(MakesScalar(tensor.Methods.Single(method => method.Name == "square"), []));
        Assert.False(MakesScalar(tensor.Methods.Single(method => method.Name == "tanh"), []));
    }

    /// <summary>A depth-first search of TorchSharp's call graph for Scalar's constructor.</summary>
    private static bool MakesScalar(MethodReference call, HashSet<MethodDefinition> visited)
    {
        if (call.DeclaringType.IsArray || call.DeclaringType.Scope.Name is not (TorchSharp or $"{TorchSharp}.dll"))
        {
            return false;
        }

        MethodDefinition method = call.Resolve();
        if (method.IsConstructor && method.DeclaringType.FullName == "TorchSharp.Scalar")
        {
            return true;
        }

        return visited.Add(method) && Il.Calls(method).Any(callee => MakesScalar(callee, visited));
    }
}
