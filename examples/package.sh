#!/usr/bin/env bash
# Builds rntc for other platforms, each with its .NET runtime and its Skia, as archives in artifacts/packages.
# They have no libtorch, which only training and the paper's models need.
# Usage: examples/package.sh [linux-arm64] [win-x64] [osx-arm64] [linux-x64]    (the first three by default)
set -euo pipefail
cd "$(dirname "$0")/.."
[ $# -gt 0 ] || set -- linux-arm64 win-x64 osx-arm64
mkdir -p artifacts/packages
for platform in "$@"; do
    folder=artifacts/platforms/rntc-$platform
    rm -rf "$folder"
    dotnet publish src/RobustNtc.Cli -c Release -r "$platform" --self-contained -p:WithTorch=false -p:RunAnalyzers=false \
        -p:ArtifactsPath="$PWD/artifacts/platforms/build" -o "$folder" -v quiet --nologo
    cp LICENSE README.md models/CREDITS.md "$folder"
    tar -czf "artifacts/packages/rntc-$platform.tar.gz" -C artifacts/platforms "rntc-$platform"
    echo "artifacts/packages/rntc-$platform.tar.gz"
done
