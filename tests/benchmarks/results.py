#!/usr/bin/env python3
"""Measures the figures of docs/results.md, and rewrites that page's tables and plots.

RNTC names the program; without it, this checkout is built. It needs NumPy, PyTorch, ffmpeg and libx265.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from sections import amplifiers, antennas, impairments, paper, pictures, python_schemes, speed, two_way, video, without_feedback
from sections.bench import ROOT, Bench

SECTIONS: dict[str, Callable[[Bench], None]] = {
    "pictures": pictures.measure,
    "without-feedback": without_feedback.measure,
    "video": video.measure,
    "two-way-links": two_way.measure,
    "impairments": impairments.measure,
    "antennas": antennas.measure,
    "amplifiers": amplifiers.measure,
    "python-schemes": python_schemes.measure,
    "the-papers-claims": paper.measure,
    "speed-and-latency": speed.measure,
}


def program() -> Path:
    if named := os.environ.get("RNTC"):
        return Path(named).resolve()
    subprocess.run(["dotnet", "build", ROOT / "src/RobustNtc.Cli", "-c", "Release", "--disable-build-servers", "-v", "quiet"], check=True)
    return ROOT / "artifacts/bin/RobustNtc.Cli/release/rntc"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds the folder kodak, and for the paper's claims cifar10 and stl10")
    parser.add_argument("clips", type=Path, help="holds the video clips")
    parser.add_argument("sections", nargs="*", metavar="section", help=f"any of {', '.join(SECTIONS)} (all)")
    parser.add_argument("--out", type=Path, default=ROOT / "runs/results", help="keeps finished runs, so that a stopped script resumes")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"{unknown[0]} is not one of {', '.join(SECTIONS)}")
    for folder in (arguments.data / "kodak", arguments.clips):
        if not folder.is_dir():
            parser.error(f"{folder} is not a folder")

    try:
        bench = Bench(program(), arguments.data.resolve(), arguments.clips.resolve(), arguments.out.resolve())
        for name in arguments.sections or SECTIONS:
            SECTIONS[name](bench)
    except subprocess.CalledProcessError as failure:
        sys.exit(f"error: {' '.join(map(str, failure.cmd))} failed\n{failure.stderr or ''}")
    except OSError as failure:
        sys.exit(f"error: {failure}")


if __name__ == "__main__":
    main()
