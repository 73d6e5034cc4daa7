#!/usr/bin/env bash
# Sends a picture from this processor to the Arm build under qemu, and back, and compares what the two receivers make of each recording.
# Needs qemu-user, libc6-arm64-cross, libstdc++6-arm64-cross, the libraries of libssl3:arm64 beside theirs, and
# examples/package.sh linux-arm64 to have run.
# Usage: tests/benchmarks/across-processors.sh PICTURE    (RNTC names the x64 program)
set -euo pipefail
root=$(realpath "$(dirname "$0")/../..")
picture=$(realpath "$1")
x64() { "${RNTC:-$root/artifacts/bin/RobustNtc.Cli/release/rntc}" "$@" >/dev/null; }
arm() { DOTNET_EnableWriteXorExecute=0 qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu "$root/artifacts/platforms/rntc-linux-arm64/rntc" "$@" >/dev/null; }
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

# A receiver refuses a burst whose allocation is not its sender's, by the checksum. Each run holds one recording after another.
raw=(--format cf32_le --rate 3.84MHz)
for sender in x64 arm; do
    for flags in "--scheme robust-ntc" "--scheme hybrid" "--scheme coded --inter-frame --air-time 20"; do
        # shellcheck disable=SC2086
        $sender tx "$picture" $flags --frames 2 --rate 3.84MHz --snr 15 --iq-out part.cf32
        cat part.cf32 >>sent.cf32
        rm part.cf32
    done
done
x64 channel --iq-in sent.cf32 "${raw[@]}" --signal-level -12 --channel awgn --snr 18 --iq-out heard.cf32
for receiver in x64 arm; do
    $receiver rx --iq-in heard.cf32 "${raw[@]}" --reference "$picture" --report $receiver.json --out $receiver
done
python3 - <<'END'
import json, sys
x64, arm = (json.load(open(f"{name}.json"))["pictures"] for name in ("x64", "arm"))
print("sender  scheme       PSNR on x64   on Arm")
for i, (a, b) in enumerate(zip(x64, arm)):
    print(f"{'x64' if i < 6 else 'Arm':8}{a['scheme']:13}{a['psnr_db']:11.4f}{b['psnr_db']:9.4f}")
agree = len(x64) == len(arm) == 12 and all(a["status"] == b["status"] == "ok" and abs(a["psnr_db"] - b["psnr_db"]) < 0.05 for a, b in zip(x64, arm))
sys.exit(0 if agree else "error: the two processors disagree")
END
