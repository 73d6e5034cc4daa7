using System.Reflection;
using System.Runtime.CompilerServices;
using RobustNtc.Phy;

namespace RobustNtc.Radio;

/// <summary>Compiles the whole modem, once. Otherwise the first fast fade or IQ image would stall a live receiver for 50 ms.</summary>
internal static class Precompiler
{
    // Shorter methods are inlined into their callers, or compile in no time.
    private const int ShortestBytes = 100;

    private const BindingFlags Declared =
        BindingFlags.DeclaredOnly | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static;

    private static readonly Lazy<Task> Compiled = new(() => Task.Run(Compile));

    public static Task Modem => Compiled.Value;

    private static void Compile()
    {
        Type[] types = Array.FindAll(typeof(Grid).Assembly.GetTypes(), type => !type.ContainsGenericParameters);
        Array.ForEach(types, type => RuntimeHelpers.RunClassConstructor(type.TypeHandle));
        foreach (
            MethodBase method in types.SelectMany(type =>
                type.GetMethods(Declared).Concat<MethodBase>(type.GetConstructors(Declared))
            )
        )
        {
            if (
                !method.ContainsGenericParameters
                && !method.MethodImplementationFlags.HasFlag(MethodImplAttributes.AggressiveInlining)
                && method.GetMethodBody()?.GetILAsByteArray()?.Length >= ShortestBytes
            )
            {
                RuntimeHelpers.PrepareMethod(method.MethodHandle);
            }
        }
    }
}
