using Mono.Cecil;

namespace RobustNtc.Tests.Support;

/// <summary>Reads the compiled assemblies that lie beside the tests.</summary>
internal static class Il
{
    /// <summary>Keeps each assembly that it has read, so that a method always resolves to the same object.</summary>
    private static readonly DefaultAssemblyResolver Resolver = NewResolver();

    public static ModuleDefinition Module(string assembly) =>
        Resolver.Resolve(new AssemblyNameReference(assembly, new Version())).MainModule;

    /// <summary>The methods that a method calls, or makes a delegate of.</summary>
    public static IEnumerable<MethodReference> Calls(MethodDefinition method) => Operands(method).OfType<MethodReference>();

    /// <summary>The outermost type of everything that a type or its nested types name, in declarations or in code.</summary>
    public static IEnumerable<TypeReference> TypesUsedBy(TypeDefinition type) => Mentions(type).SelectMany(TypesIn);

    private static IEnumerable<object> Operands(MethodDefinition method) =>
        method.HasBody ? method.Body.Instructions.Select(instruction => instruction.Operand) : [];

    private static IEnumerable<object> Mentions(TypeDefinition type) =>
        [
            type.BaseType,
            .. type.Interfaces.Select(implemented => implemented.InterfaceType),
            .. type.GenericParameters.SelectMany(parameter => parameter.Constraints).Select(bound => bound.ConstraintType),
            .. type.CustomAttributes.Select(attribute => attribute.AttributeType),
            .. type.Fields,
            .. type.Methods,
            .. type.Methods.SelectMany(Operands),
            .. type.Methods.Where(method => method.HasBody).SelectMany(LocalsAndCatches),
            .. type.NestedTypes.SelectMany(Mentions),
        ];

    private static IEnumerable<TypeReference> LocalsAndCatches(MethodDefinition method) =>
        [
            .. method.Body.Variables.Select(local => local.VariableType),
            .. method.Body.ExceptionHandlers.Select(handler => handler.CatchType),
        ];

    private static IEnumerable<TypeReference> TypesIn(object mention) =>
        mention switch
        {
            GenericParameter or FunctionPointerType => [],
            GenericInstanceType generic => generic.GenericArguments.Append(generic.ElementType).SelectMany(TypesIn),
            TypeSpecification arrayOrPointer => TypesIn(arrayOrPointer.ElementType),
            TypeReference type => type.IsNested ? TypesIn(type.DeclaringType) : [type],
            GenericInstanceMethod generic => generic.GenericArguments.SelectMany(TypesIn).Concat(TypesIn(generic.ElementMethod)),
            MethodReference method => method
                .Parameters.Select(parameter => parameter.ParameterType)
                .Concat([method.ReturnType, method.DeclaringType])
                .SelectMany(TypesIn),
            FieldReference field => TypesIn(field.FieldType).Concat(TypesIn(field.DeclaringType)),
            _ => [],
        };

    private static DefaultAssemblyResolver NewResolver()
    {
        var resolver = new DefaultAssemblyResolver();
        resolver.AddSearchDirectory(AppContext.BaseDirectory);
        return resolver;
    }
}
