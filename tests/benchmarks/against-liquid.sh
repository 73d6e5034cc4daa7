#!/usr/bin/env bash
# Runs this modem and liquid-dsp's, one after the other on one core. Needs g++ and libliquid-dev.
set -euo pipefail
cd "$(dirname "$0")/../.."
[ -e /usr/include/liquid/liquid.h ] || { echo "error: install libliquid-dev first" >&2; exit 1; }
out=artifacts/benchmarks
mkdir -p $out
g++ -std=c++17 -O3 -march=native -Wall -Wextra -Werror -Wno-deprecated-declarations tests/benchmarks/liquid_ofdm.cpp -lliquid -o $out/liquid_ofdm
rntc=${RNTC:-artifacts/bin/RobustNtc.Cli/release/rntc}
[ -n "${RNTC:-}" ] || dotnet build src/RobustNtc.Cli -c Release --disable-build-servers -v quiet --nologo >&2

theirs=$(taskset -c 0 $out/liquid_ofdm)
taskset -c 0 "$rntc" bench --time 0.3 --report $out/bench.json >/dev/null
ours=$(grep -E '"modem_(tx|rx)_msps"' $out/bench.json | tr -dc '0-9.\n' | paste -s -d ' ')
echo "$ours $theirs" | awk '{
    printf "%-10s %12s %12s %7s\n", "MS/s", "rntc", "liquid-dsp", "ratio"
    printf "%-10s %12.1f %12.1f %7.1f\n", "send", $1, $3, $1 / $3
    printf "%-10s %12.1f %12.1f %7.1f\n", "receive", $2, $4, $2 / $4
}'
