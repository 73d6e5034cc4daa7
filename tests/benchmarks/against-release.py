"""Times this build beside an earlier release, in alternating runs, for docs/performance.md.

Usage: python3 tests/benchmarks/against-release.py PICTURES CLIP [pace] [latency] [video] [scaling]    (all by default)

PICTURES is a folder of 768×512 PNGs, and CLIP a video of 60 frames. RNTC and RELEASE name the two programs; without them, both are
built. RUNS is 5. It needs ffmpeg.
"""

import functools
import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
COMMIT = "fd5e6fa"
PICTURES = Path(sys.argv[1]).resolve()
CLIP = Path(sys.argv[2]).resolve()
RUNS = int(os.environ.get("RUNS", "5"))
FRAMES = 120


def build(source: Path) -> str:
    subprocess.run(["dotnet", "build", source / "src/RobustNtc.Cli", "-c", "Release", "-v", "quiet"], stdout=sys.stderr, check=True)
    return str(source / "artifacts/bin/RobustNtc.Cli/release/rntc")


def build_release() -> str:
    source = Path(tempfile.gettempdir(), f"rntc-{COMMIT}")
    source.mkdir(exist_ok=True)
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    return build(source)


OURS = os.environ.get("RNTC") or build(ROOT)
RELEASE = os.environ.get("RELEASE") or build_release()


def summary(program: str, command: str, *paths: Path) -> dict[str, Any]:
    arguments = [program, *command.split(), *paths, "--report", "report.json"]
    done = subprocess.run(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        sys.exit(done.stderr)
    return json.loads(Path("report.json").read_text("utf-8")).get("summary", {})


def rate(program: str, command: str, frames: int, *paths: Path) -> float:
    """Pictures a second, from when their lines are printed. The first third is left out: it compiles, and reads the files."""
    with open("frames.rgb", "rb") as raw:
        with subprocess.Popen([program, *command.split(), *paths], stdin=raw, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
            times = [time.perf_counter() for _ in run.stdout or []]
    if run.returncode != 0 or len(times) < frames + 2:
        sys.exit(f"{command} failed")
    return (frames - frames // 3) / (times[frames] - times[frames // 3])


def ffmpeg(*arguments: str | Path) -> None:
    subprocess.run(["ffmpeg", "-v", "error", "-y", *arguments], check=True)


def compare(title: str, columns: dict[str, Callable[[], dict[str, float]]]) -> None:
    """Prints each row's medians, and the median over the runs of the first column's figure against each other's."""
    runs = [[measure() for measure in columns.values()] for _ in range(RUNS)]
    print(f"\n| {title} | {' | '.join(columns)} | Ratios |")
    for row in runs[0][0]:
        medians = [statistics.median(run[i][row] for run in runs) for i in range(len(columns))]
        ratios = [statistics.median(run[0][row] / run[i][row] for run in runs) for i in range(1, len(columns))]
        print(f"| {row} | {' | '.join(f'{value:.1f}' for value in medians)} | {', '.join(f'{ratio:.2f}' for ratio in ratios)} |", flush=True)


def both_ends(program: str, sending: str, *inputs: Path, frames: int = FRAMES, writes: bool = False) -> dict[str, float]:
    """The sender has no reports, and the receiver hears its samples as they are."""
    Path("sent.sigmf-meta").unlink(missing_ok=True)
    Path("sent.sigmf-data").unlink(missing_ok=True)
    shutil.rmtree("pictures", ignore_errors=True)
    rates = {"tx": rate(program, f"tx {sending} --frames {frames} --iq-out sent.sigmf-meta", frames, *inputs)}
    rates["rx"] = rate(program, "rx --iq-in sent.sigmf-meta", frames)
    return rates | ({"rx --out": rate(program, "rx --iq-in sent.sigmf-meta --out pictures", frames)} if writes else {})


def pace() -> None:
    for scheme in ("robust-ntc", "auto"):
        sending = f"--scheme {scheme} --air-time 10"
        compare(
            f"Pictures a second, {scheme}",
            {
                "now": lambda: both_ends(OURS, sending, PICTURES, writes=True),
                "first model": lambda: both_ends(OURS, f"{sending} --model realtime", PICTURES) | {"rx --out": math.nan},
                COMMIT: lambda: both_ends(RELEASE, sending, PICTURES) | {"rx --out": math.nan},
            },
        )


def delays(program: str, flags: str, *inputs: Path) -> dict[str, float]:
    result = summary(program, f"latency {flags}", *inputs)
    if "cannot keep up" in Path("report.json").read_text("utf-8"):
        print(f"warning: latency {flags} shed work, so its figures are too low", file=sys.stderr)
    return {"median": result["latency_ms"]["p50"], "p99": result["latency_ms"]["p99"]}


def latency() -> None:
    for flags in ("--size 256x256 --fps 60 --frames 600 --snr 15", "--size 1280x720 --fps 10 --frames 50 --snr 15"):
        compare(f"Latency in ms, {flags}", {"now": lambda: delays(OURS, flags), COMMIT: lambda: delays(RELEASE, flags)})


def video() -> None:
    for size, flags in (("1280x720", "--air-time 16"), ("640x360", "--air-time 30 --rate 3.84MHz")):
        ffmpeg("-i", CLIP, "-s", size, "-pix_fmt", "rgb24", "-f", "rawvideo", "frames.rgb")
        sending = f"- --size {size} --inter-frame {flags} --scheme"
        compare(
            f"Frames a second, {size} {flags}",
            {scheme: functools.partial(both_ends, OURS, f"{sending} {scheme}", frames=60) for scheme in ("hybrid", "coded")},
        )
    flags = "--size 640x360 --scheme auto --rate 3.84MHz --air-time 8 --fps 15 --frames 60"
    compare("Latency in ms", {"--inter-frame": lambda: delays(OURS, f"{flags} --inter-frame", CLIP), "alone": lambda: delays(OURS, flags, CLIP)})


def scaling() -> None:
    picture = min(PICTURES.glob("*.png"))
    ffmpeg("-loop", "1", "-i", picture, "-vf", "tile=5x2", "-frames:v", "1", "tenfold.png")
    compare(
        "Pictures a second at the default quality",
        {"one": lambda: both_ends(OURS, "", picture), "ten in one": lambda: both_ends(OURS, "", Path("tenfold.png"), frames=18)},
    )


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    Path("frames.rgb").touch()
    for part in (pace, latency, video, scaling):
        if part.__name__ in (sys.argv[3:] or [part.__name__]):
            part()
