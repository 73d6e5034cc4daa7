"""Speed and latency, which two scripts of their own print. They need a quiet machine."""

import subprocess
import sys

from .bench import ROOT, Bench


def measure(bench: Bench) -> None:
    scripts = ROOT / "tests/benchmarks"
    inputs = [bench.kodak, bench.clips / "walk-path.mp4"]
    subprocess.run([sys.executable, scripts / "against-release.py", *inputs], check=True)
    subprocess.run([scripts / "against-liquid.sh"], check=True)
