"""Measures two recordings against one of two channels, and a bad antenna against none, for docs/antennas.md.

Usage: python3 tests/benchmarks/antennas.py PICTURES [RNTC...]    (it needs NumPy; RNTC is the command, rntc by default)
"""

import collections
import json
import os
import subprocess
import sys
import tempfile

import numpy as np

PICTURES = os.path.abspath(sys.argv[1])
RNTC = sys.argv[2:] or ["rntc"]
RAW = "--format cf32_le --rate 15.36MHz"
SEEDS = range(1, 6)

# The emulator's noise at 10 dB, for a signal of -12 dBFS.
NOISE_RMS = 10 ** (-22 / 20)


def rntc(command, *more):
    subprocess.run([*RNTC, *command.split(), *more], check=True, capture_output=True)


def psnr(flags):
    rntc(f"rx {flags} {RAW} --fft-size 512 --report report.json --reference", PICTURES)
    with open("report.json", encoding="utf-8") as report:
        return json.load(report)["summary"]["psnr_db"]


def noise(random, count):
    return random.standard_normal(2 * count, dtype=np.float32).view(np.complex64) * np.float32(NOISE_RMS / 2**0.5)


def measure(seed):
    random = np.random.default_rng(seed)
    rntc(f"channel --iq-in sent.sigmf-meta --iq-out both --rx-antennas 2 --snr 10 --seed {seed}")
    first, second = np.fromfile("both", np.complex64).reshape(-1, 2).T.copy()
    first.tofile("first")
    alone = psnr("--iq-in first")
    together = psnr("--iq-in both --rx-antennas 2")
    yield "two channels, over one antenna", together - alone

    np.concatenate([noise(random, 123_457), second]).tofile("late")
    rntc(f"channel --iq-in late --iq-out second {RAW} --channel awgn --snr 100 --gain -17 --cfo -47kHz --clock-ppm 60")
    yield "two recordings, over two channels", psnr("--iq-in first --iq-in second") - together

    faults = {
        "zeros": 0 * second,
        "noise alone": noise(random, len(second)),
        "30 dB more noise": second + 31.6 * noise(random, len(second)),
        "clipping at 30 dB more gain": np.clip(31.6 * second.view(np.float32), -1, 1).view(np.complex64),
    }
    for name, bad in faults.items():
        np.stack([first, bad], axis=1).astype(np.complex64).tofile("spoilt")
        yield f"{name}, over one antenna", psnr("--iq-in spoilt --rx-antennas 2") - alone


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    rntc("tx --model realtime --scheme auto --air-time 10 --snr 10 --run-id 1 --iq-out sent.sigmf-meta", PICTURES)
    gains = collections.defaultdict(list)
    for each in SEEDS:
        for case, gain in measure(each):
            gains[case].append(gain)

for case, values in gains.items():
    print(f"{case:48}{np.mean(values):+.3f} dB, at worst {min(values):+.3f}")
