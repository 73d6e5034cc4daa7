#!/usr/bin/env bash
# Builds the virtual radio into a folder for SOAPY_SDR_PLUGIN_PATH. Needs g++ and libsoapysdr-dev.
set -euo pipefail
source_folder=$(dirname "$0")
out=${1:-$source_folder/../../artifacts/virtual-radio}
mkdir -p "$out"

# The shared air is cheap only if its loops are vectorised, which takes both -O3 and -fno-trapping-math.
g++ -std=c++17 -O3 -fno-trapping-math -Wall -Wextra -Werror -shared -fPIC -pthread \
    "$source_folder/device.cpp" -lSoapySDR -o "$out/libvirtualSupport.so"
