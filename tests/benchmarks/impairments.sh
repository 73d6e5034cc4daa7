#!/usr/bin/env bash
# What each impairment costs: the test card through TDL-C at 15 dB in 10 ms, over eight fades.
set -euo pipefail
cd "$(dirname "$0")/../.."
rntc=${RNTC:-artifacts/bin/RobustNtc.Cli/release/rntc}
[ -n "${RNTC:-}" ] || dotnet build src/RobustNtc.Cli -c Release --disable-build-servers -v quiet --nologo >&2

run() { printf '%-36s' "$*"; "$rntc" loopback --model realtime --frames 8 --snr 15 --air-time 10 --out - "$@" 2>&1 >/dev/null | tail -n 1 | cut -d, -f1,2; }
sweep() { for value in $2; do run "$1" "$value" "${@:3}"; done; }

run --cfo 0
sweep --cfo "300kHz -480kHz 540kHz"
sweep --clock-ppm "50 -100 200"
sweep --cfo-drift "1e4 1e5"
sweep --dc "0 30" --cfo 50kHz
sweep --rx-image "-20 -15 -10" --cfo 50kHz
sweep --tx-image "-25 -20 -15" --cfo 50kHz
sweep --phase-noise "30 100 300"
sweep --tone "-20 -10 0"
sweep --gain "-20 -25 6 9 12" --adc-bits 8
sweep --gain "-100 100"
sweep --gain-step "1 2 4"
run --swap-iq
sweep --delay-spread "100 600 1000"
run --doppler 0.01
sweep --doppler "3 10 30"
