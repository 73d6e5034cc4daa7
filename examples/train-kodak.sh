#!/bin/sh
# Trains the paper's Kodak network: examples/train-kodak.sh PICTURES [flags of rntc train]
# It builds rntc with CUDA where there is an NVIDIA GPU (or RNTC_CUDA=1, for a cluster's login node), and resumes if run again.
set -eu
[ $# -gt 0 ] || { echo "give a folder of photographs, such as ImageNet's validation set" >&2; exit 2; }
root=$(cd "$(dirname "$0")/.." && pwd)
backend=
if [ -n "${RNTC_CUDA:-}" ] || nvidia-smi -L >/dev/null 2>&1; then
    backend="-p:TorchBackend=TorchSharp-cuda-linux -p:TorchBackendVersion=0.102.2"
fi
# shellcheck disable=SC2086
dotnet build "$root/src/RobustNtc.Cli" -c Release $backend
case " $* " in
*" --steps "*) ;;
*) set -- "$@" --steps 500000 ;;
esac
exec "$root/artifacts/bin/RobustNtc.Cli/release/rntc" train "$@" --preset kodak --device auto --batch 8 --learning-rate 0.0005
