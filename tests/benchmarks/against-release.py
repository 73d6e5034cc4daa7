"""Times this build beside the last release, in alternating runs, for the speed figures of docs/results.md.

Usage: python3 tests/benchmarks/against-release.py PICTURES CLIP [PART...]

The parts are pace, video, delay, latency, start, scaling, key and python. The last two time features that the release lacks.
PICTURES is a folder of 768×512 PNGs, and CLIP a video of 60 frames. RNTC and RELEASE name the two programs; without them, both are
packed and installed. RUNS and STRIPES are 3. It needs ffmpeg and Linux.
"""

import functools
import json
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

import pipe_delay

ROOT = Path(__file__).resolve().parents[2]
COMMIT = "e953bdd"
PICTURES = Path(sys.argv[1]).resolve()
CLIP = Path(sys.argv[2]).resolve()
RUNS = int(os.environ.get("RUNS", "3"))
FRAMES = 120
STRIPES = int(os.environ.get("STRIPES", "3"))
WIDTH, HEIGHT = 1280, 720
SIZE = f"{WIDTH}x{HEIGHT}"
IDLE_SCHEME = """import numpy as np
def encode(picture, snr): return np.ones(len(snr), np.complex64), b""
def decode(symbols, noise_variance, snr, side, shape): return np.zeros(shape, np.uint8)
"""


def build(source: Path) -> str:
    tool = source / "artifacts/benchmarked"
    shutil.rmtree(tool, ignore_errors=True)
    for arguments in (
        ["pack", source / "src/RobustNtc.Cli", "-c", "Release", "-v", "quiet"],
        ["tool", "install", "RobustNtc.Cli", "--source", source / "artifacts/packages", "--tool-path", tool],
    ):
        subprocess.run(["dotnet", *map(str, arguments)], stdout=sys.stderr, check=True)
    return str(tool / "rntc")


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


def compare(title: str, measure: Callable[[str], dict[str, float]]) -> None:
    """Prints each row's medians for the two programs, and the median over the runs of their ratio."""
    runs = [(measure(OURS), measure(RELEASE)) for _ in range(RUNS)]
    print(f"\n| {title} | Now | {COMMIT} | Ratio |\n|---|---|---|---|")
    for row in runs[0][0]:
        now, then = (statistics.median(run[i][row] for run in runs) for i in (0, 1))
        print(f"| {row} | {now:.4g} | {then:.4g} | {statistics.median(ours[row] / old[row] for ours, old in runs):.2f} |", flush=True)


def forget_recording() -> None:
    for part in ("meta", "data"):
        Path(f"sent.sigmf-{part}").unlink(missing_ok=True)


def both_ends(sending: str, source: Path, frames: int, program: str, receiving: str = "") -> dict[str, float]:
    """The sender has no reports, and the receiver hears its samples as they are."""
    forget_recording()
    return {
        "tx": rate(program, f"tx {sending} --frames {frames} --iq-out sent.sigmf-meta", frames, source),
        "rx": rate(program, f"rx --iq-in sent.sigmf-meta {receiving}", frames),
    }


def pace() -> None:
    for scheme in ("robust-ntc", "auto"):
        compare(f"Pictures a second, {scheme}", functools.partial(both_ends, f"--scheme {scheme} --air-time 10", PICTURES, FRAMES))


def video() -> None:
    for scheme in ("hybrid", "coded"):
        sending = f"--size {SIZE} --inter-frame --air-time 16 --scheme {scheme}"
        compare(f"Frames a second, --inter-frame, {scheme}", functools.partial(both_ends, sending, Path("-"), 60))


def added(sending: str, program: str) -> dict[str, float]:
    stripes = f"--stripes {STRIPES}" if program == OURS else ""
    return pipe_delay.measure(program, f"{sending} {stripes}", Path("frames.rgb"), WIDTH, HEIGHT, air_time_ms=16)


def delay() -> None:
    for sending in ("--scheme auto", "--scheme auto --inter-frame"):
        compare(f"Added delay in ms, {sending}", functools.partial(added, sending))
        for stripes in (1, STRIPES):
            result = summary(OURS, f"loopback frames.rgb --size {SIZE} --frames 20 {sending} --air-time 16 --stripes {stripes}")
            print(f"PSNR with --stripes {stripes}: {result['psnr_db']:.2f} dB", flush=True)


def small_frames(program: str) -> dict[str, float]:
    result = summary(program, "latency --size 256x256 --fps 60 --frames 600 --snr 15")
    if "cannot keep up" in Path("report.json").read_text("utf-8"):
        print(f"warning: {program} shed work, so its latency is too low", file=sys.stderr)
    return {"median": result["latency_ms"]["p50"], "p99": result["latency_ms"]["p99"]}


def latency() -> None:
    compare("Latency in ms, 256×256 at 60 a second", small_frames)


def cost(program: str, *arguments: str | Path) -> tuple[float, float]:
    """The seconds and the peak megabytes of one run."""
    started = time.perf_counter()
    with subprocess.Popen([program, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        _, status, usage = os.wait4(run.pid, 0)
    if status != 0:
        sys.exit(f"{arguments} failed")
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6


def first_picture(program: str) -> dict[str, float]:
    """The first run of all finds no start-up profile."""
    seconds = {}
    with tempfile.TemporaryDirectory() as data:
        os.environ["XDG_DATA_HOME"] = data
        for command, target in (("tx", ["--iq-out", "sent.sigmf-meta"]), ("loopback", ["--out", "got.png"])):
            for row in ("first run", "later runs"):
                forget_recording()
                seconds[f"{command}, {row}"] = cost(program, command, min(PICTURES.glob("*.png")), *target)[0]
        del os.environ["XDG_DATA_HOME"]
    return seconds


def start() -> None:
    compare("Seconds for one picture", first_picture)


def growth(program: str) -> dict[str, float]:
    one, ten = both_ends("", min(PICTURES.glob("*.png")), FRAMES, program), both_ends("", Path("tenfold.png"), 18, program)
    return {end: one[end] / ten[end] for end in one}


def memory(program: str) -> dict[str, float]:
    forget_recording()
    return {
        "tx": cost(program, "tx", "large.png", "--iq-out", "sent.sigmf-meta")[1],
        "rx": cost(program, "rx", "--iq-in", "sent.sigmf-meta", "--out", "got.png")[1],
        "loopback": cost(program, "loopback", "large.png", "--out", "got.png", "--report", "report.json")[1],
    }


def scaling() -> None:
    ffmpeg("-loop", "1", "-i", min(PICTURES.glob("*.png")), "-vf", "tile=5x2", "-frames:v", "1", "tenfold.png")
    compare("Time for ten times the pixels", growth)
    ffmpeg("-loop", "1", "-i", min(PICTURES.glob("*.png")), "-vf", "tile=6x6,crop=4000:3000", "-frames:v", "1", "large.png")
    compare("Peak megabytes for 4000×3000", memory)


def key() -> None:
    subprocess.run([OURS, "keygen", "link.key"], stdout=subprocess.DEVNULL, check=True)
    for scheme in ("robust-ntc", "auto"):
        runs = [
            [both_ends(f"--scheme {scheme} --air-time 10 {flag}", PICTURES, FRAMES, OURS, flag) for flag in ("--key link.key", "")]
            for _ in range(RUNS)
        ]
        for end in ("tx", "rx"):
            print(f"{end} under {scheme} keeps {statistics.median(keyed[end] / plain[end] for keyed, plain in runs):.2f} of its pace with --key")


def python() -> None:
    """The functions do nothing, so the stages hold the crossing and the link's own work on the symbols."""
    Path("idle.py").write_text(IDLE_SCHEME, "utf-8")
    summary(OURS, "latency --size 768x512 --fps 10 --frames 100 --snr 15 --scheme python:idle.py")
    pictures = json.loads(Path("report.json").read_text("utf-8"))["pictures"]
    for end, stages in (("sender", ("analysis", "plan")), ("receiver", ("decode", "synthesis"))):
        times = [sum(picture["stages_ms"][stage] for stage in stages) for picture in pictures]
        print(f"An idle Python scheme takes {statistics.median(times):.1f} ms at the {end}")


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    ffmpeg("-i", CLIP, "-s", SIZE, "-frames:v", "60", "-pix_fmt", "rgb24", "-f", "rawvideo", "frames.rgb")
    for part in (pace, video, delay, latency, start, scaling, key, python):
        if part.__name__ in (sys.argv[3:] or [part.__name__]):
            part()
