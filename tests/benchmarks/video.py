"""Measures the video link on a folder of clips of 60 frames, for docs/video.md.

Usage: python3 tests/benchmarks/video.py CLIPS OUT [quality] [recovery] [drift]    (all three by default; rntc must be on the path)
"""

import csv
import json
import os
import statistics
import subprocess
import sys
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
CLIPS = sorted(Path(sys.argv[1]).resolve().glob("*.mp4"))
SENDING = "--scheme auto --inter-frame --rate 3.84MHz --air-time 8"
FRAME_BYTES = 8 * 3_840_000 // 30

# The frame that is lost, or the first that a late receiver hears.
EVENT = 30


def rntc(command: str, *paths: Path) -> None:
    done = subprocess.run(["rntc", *command.split(), *paths], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        sys.exit(done.stderr)


def psnrs(command: str, *paths: Path) -> dict[int, float]:
    rntc(command.replace(" ", " --report report.json ", 1), *paths)
    return {picture["sequence"]: picture["psnr_db"] for picture in json.loads(Path("report.json").read_text("utf-8"))["pictures"]}


def table(title: str, rows: dict[str, list[float]]) -> None:
    print(f"\n| {title} | {' | '.join(clip.stem for clip in CLIPS)} | Mean |")
    for name, values in rows.items():
        print(f"| {name} | {' | '.join(f'{value:.2f}' for value in [*values, statistics.mean(values)])} |", flush=True)


def quality() -> None:
    """Where a sender ran at several planned SNRs, each clip and seed takes its best."""
    for sweep in ("video", "video-fading"):
        rows: dict[str, list[float]] = {}
        for clip in CLIPS:
            out = Path(sweep, clip.stem)
            rntc("sweep --data", clip, EXAMPLES / f"{sweep}.toml", Path("--out"), out)
            with open(out / "trials.csv", encoding="utf-8") as file:
                trials = sorted(csv.DictReader(file), key=lambda trial: float(trial["psnr_db"]))
            best = {(f"{trial['scheme']}{' inter-frame' * (trial['inter_frame'] == 'true')}", trial["seed"]): trial for trial in trials}
            for sender in sorted({sender for sender, _ in best}):
                for key, pool in (("psnr_db", statistics.mean), ("psnr_p5_db", statistics.mean), ("longest_freeze_frames", max)):
                    values = [float(trial[key]) for (name, _), trial in best.items() if name == sender]
                    rows.setdefault(f"{sender}: {key}", []).append(pool(values))
        table(sweep, rows)


def recovery() -> None:
    """With no feedback. The same samples are heard whole, without one burst, and from that burst on."""
    rows: dict[str, list[float]] = {"after a loss": [], "after joining": []}
    raw = "--format cf32_le --rate 3.84MHz"
    for clip in CLIPS:
        rntc(f"tx {SENDING} --fps 30 --snr 10 --iq-out sent.sigmf-meta", clip)
        seeds = []
        for seed in (1, 2, 3):
            rntc(f"channel --iq-in sent.sigmf-meta --iq-out heard --snr 10 --doppler 100 --seed {seed}")
            heard = Path("heard").read_bytes()
            start, end = EVENT * FRAME_BYTES, (EVENT + 1) * FRAME_BYTES
            Path("lossy").write_bytes(heard[:start] + bytes(FRAME_BYTES) + heard[end:])
            Path("late").write_bytes(heard[start:])
            seeds.append([psnrs(f"rx --iq-in {name} {raw} --reference", clip)[EVENT + 10] for name in ("heard", "lossy", "late")])
        rows["after a loss"].append(statistics.mean(lossy - whole for whole, lossy, _ in seeds))
        rows["after joining"].append(statistics.mean(late - whole for whole, _, late in seeds))
    table("Ten frames on, against an unbroken run", rows)


def drift() -> None:
    """The clip's first 51 frames go forwards and backwards, so both spans hold the same three rounds."""
    rows: dict[str, list[float]] = {}
    rounds = "split[a][b];[a]trim=end_frame=51[f];[b]trim=start_frame=1:end_frame=50,reverse,setpts=PTS-STARTPTS[r];[f][r]concat"
    for clip in CLIPS:
        subprocess.run(["ffmpeg", "-v", "error", "-y", "-i", clip, "-filter_complex", rounds, "round.y4m"], check=True)
        for name, flags in (("closed loop", "--fade-every 3000"), ("open loop", "--open-loop --doppler 100")):
            frames = list(psnrs(f"loopback round.y4m {SENDING} --frames 3000 --snr 10 {flags} --out -").values())
            rows.setdefault(name, []).append(statistics.mean(frames[-300:]) - statistics.mean(frames[:300]))
    table("The last 300 of 3,000 frames, against the first", rows)


os.makedirs(sys.argv[2], exist_ok=True)
os.chdir(sys.argv[2])
for part in (quality, recovery, drift):
    if part.__name__ in (sys.argv[3:] or [part.__name__]):
        part()
