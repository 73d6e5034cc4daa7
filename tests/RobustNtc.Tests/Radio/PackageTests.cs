using RobustNtc.Codec;
using RobustNtc.Radio;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Tests.Radio;

public class PackageTests : Tool
{
    [Fact]
    public void The_released_program_builds_on_the_packed_library_alone_and_sends_a_picture()
    {
        Directory.CreateDirectory(At("app"));
        File.Copy(Path.Combine(Shared.Repository, "tests", "fixtures", "v1", "library", "Program.cs"), At("app/Program.cs"));
        File.WriteAllText(
            At("app/app.csproj"),
            """
            <Project Sdk="Microsoft.NET.Sdk">
              <PropertyGroup>
                <OutputType>Exe</OutputType>
                <TargetFramework>net10.0</TargetFramework>
                <ImplicitUsings>enable</ImplicitUsings>
                <Nullable>enable</Nullable>
                <TreatWarningsAsErrors>true</TreatWarningsAsErrors>
                <NuGetAudit>false</NuGetAudit>
              </PropertyGroup>
              <ItemGroup>
                <PackageReference Include="RobustNtc.Radio" Version="0.0.0-test" />
              </ItemGroup>
            </Project>
            """
        );

        // The packages are restored into this test's folder, and what they depend on is read from the build's cache.
        Outcome run = Shell(
                $$"""
                set -e; exec 3>&1 1>&2
                for library in src/RobustNtc.{Codec,Link,Torch,Phy,Radio} src/SoapySDRSharp loopback/RobustNtc.Loopback; do
                    dotnet pack '{{Shared.Repository}}'/$library -c Release --no-build --disable-build-servers -p:PackageVersion=0.0.0-test -o feed
                done
                cache=$(dotnet nuget locals global-packages --list)
                dotnet build app --disable-build-servers --source "$PWD/feed" --packages "$PWD/restored" -p:RestoreAdditionalProjectFallbackFolders="${cache#*: }" -o built
                dotnet built/app.dll card.png >&3
                """
            )
            .Finished();
        Assert.StartsWith($"{PsnrOf("received.png"):F1} dB in ", run.Output);
        Assert.InRange(PsnrOf("received.png"), 30, 60);
    }

    [Fact]
    public void The_library_gives_what_the_command_gives_and_says_why_a_picture_was_lost()
    {
        Picture card = PictureFile.Load(At("card.png"));
        Assert.Equal(
            Run("loopback ~card.png --frames 3").Pictures.Select(picture => (double)picture["psnr_db"]),
            new LoopbackLink().Send([card, card, card]).Select(delivery => delivery.PsnrDb)
        );
        Delivery lost = new LoopbackLink { Sending = new() { AirTimeMs = 0.2 } }
            .Send([card])
            .Single();
        Assert.Null(lost.Picture);
        Assert.Contains("budget is too small", lost.Reason);
        Assert.Throws<ArgumentException>(() => new LoopbackLink { Sending = new() { Scheme = Scheme.E2eQam } }.Send([card]));
    }
}
