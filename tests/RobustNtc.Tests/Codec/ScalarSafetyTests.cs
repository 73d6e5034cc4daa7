using System.Reflection;
using System.Reflection.Emit;
using RobustNtc.Lab.Training;
using RobustNtc.Radio;
using RobustNtc.Torch.Tensors;
using TorchSharp;

namespace RobustNtc.Tests.Codec;

/// <summary>
/// A temporary Scalar can be finalised while native code reads it, so no call of ours may lead to one being made.
/// </summary>
public class ScalarSafetyTests
{
    private const BindingFlags Declared =
        BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Static | BindingFlags.Instance | BindingFlags.DeclaredOnly;

    private static readonly Dictionary<short, OpCode> Codes = typeof(OpCodes)
        .GetFields()
        .Select(field => (OpCode)field.GetValue(null))
        .ToDictionary(code => code.Value);

    [Fact]
    public void Only_the_table_of_constants_makes_a_Scalar()
    {
        IEnumerable<MethodBase> ours = new[]
        {
            typeof(TensorMath),
            typeof(Trainer),
            typeof(RobustNtc.Cli.App),
            typeof(LoopbackLink),
            typeof(SendSettings),
        }
            .SelectMany(type => type.Assembly.GetTypes())
            .SelectMany(type => type.GetMethods(Declared).Concat<MethodBase>(type.GetConstructors(Declared)));
        string[] makers =
        [
            .. ours.SelectMany(method =>
                    Calls(method)
                        .Where(callee => MakesScalar(callee, []))
                        .Select(callee => $"{method.DeclaringType.Name}.{method.Name}: {callee.Name}")
                )
                .Distinct(),
        ];
        Assert.Equal("TensorMath.Immortal: ToScalar", string.Join('\n', makers));
    }

    [Fact]
    public void The_search_sees_a_Scalar_that_TorchSharp_makes_inside() =>
        Assert.True(MakesScalar(typeof(torch.Tensor).GetMethod("square"), []));

    private static bool MakesScalar(MethodBase method, HashSet<MethodBase> seen) =>
        method.Module == typeof(Scalar).Module
        && seen.Add(method)
        && (
            (method.IsConstructor && method.DeclaringType == typeof(Scalar))
            || Calls(method).Any(callee => MakesScalar(callee, seen))
        );

    private static IEnumerable<MethodBase> Calls(MethodBase method)
    {
        byte[] il = method.GetMethodBody()?.GetILAsByteArray() ?? [];
        for (int at = 0; at < il.Length;)
        {
            OpCode code = Codes[il[at] == 0xFE ? (short)(0xFE00 | il[at + 1]) : il[at]];
            at += code.Size;
            if (code.OperandType == OperandType.InlineMethod)
            {
                yield return method.Module.ResolveMethod(
                    BitConverter.ToInt32(il, at),
                    method.DeclaringType?.GetGenericArguments(),
                    method.IsGenericMethod ? method.GetGenericArguments() : null
                );
            }

            at += code.OperandType switch
            {
                OperandType.InlineNone => 0,
                OperandType.ShortInlineBrTarget or OperandType.ShortInlineI or OperandType.ShortInlineVar => 1,
                OperandType.InlineVar => 2,
                OperandType.InlineI8 or OperandType.InlineR => 8,
                OperandType.InlineSwitch => 4 + (4 * BitConverter.ToInt32(il, at)),
                _ => 4,
            };
        }
    }
}
