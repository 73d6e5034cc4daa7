"""The video link beside x265, on each clip of 60 frames."""

import statistics
from pathlib import Path

from .bench import Bench, Sweep
from .page import table

SENDERS = {
    "`auto`, each frame alone": {"scheme": "auto", "inter_frame": "false"},
    "`auto` with `--inter-frame`": {"scheme": "auto", "inter_frame": "true"},
    "`x265-ldpc`": {"scheme": "x265-ldpc"},
}
FRAME_BYTES = 8 * 3_840_000 // 30

# The frame that is lost, or the first that a late receiver hears.
EVENT = 30


def best(sweeps: list[Sweep], column: str) -> dict[str, list[float]]:
    """A value for each sender and clip. Of several planned SNRs, a clip takes the one that is best by this same measure."""
    return {name: [max(float(trial[column]) for trial in sweep.trials(**sender)) for sweep in sweeps] for name, sender in SENDERS.items()}


def recovery(bench: Bench, folder: Path, clip: Path) -> list[float]:
    """The same samples are heard whole, without one burst, and from that burst on. Returns what the last two cost ten frames later."""
    sending = "--scheme auto --inter-frame --rate 3.84MHz --air-time 8 --fps 30 --snr 10 --run-id 1"
    bench.rntc(f"tx {sending} --iq-out sent.sigmf-meta", clip, folder=folder)
    bench.rntc("channel --iq-in sent.sigmf-meta --iq-out heard --snr 10 --doppler 100", folder=folder)
    heard = (folder / "heard").read_bytes()
    start, end = EVENT * FRAME_BYTES, (EVENT + 1) * FRAME_BYTES

    def psnr_db(samples: bytes) -> float:
        (folder / "part").write_bytes(samples)
        report = bench.report("rx --iq-in part --format cf32_le --rate 3.84MHz --reference", clip, folder=folder)
        return next(picture["psnr_db"] for picture in report["pictures"] if picture["sequence"] == EVENT + 10)

    whole = psnr_db(heard)
    return [whole - psnr_db(heard[:start] + bytes(FRAME_BYTES) + heard[end:]), whole - psnr_db(heard[start:])]


def measure(bench: Bench) -> None:
    clips = sorted(bench.clips.glob("*.mp4"))
    if not clips:
        raise FileNotFoundError(f"{bench.clips} has no .mp4 file")

    def by_clip(name: str, title: str, rows: dict[str, list[float]]) -> None:
        with_means = {label: [*values, statistics.mean(values)] for label, values in rows.items()}
        table(name, [title, *(clip.stem for clip in clips), "Mean"], with_means)

    by_clip("video", "Sender", best([bench.sweep("video", clip) for clip in clips], "psnr_db"))
    fading = [bench.sweep("video-fading", clip) for clip in clips]
    by_clip("video-fading", "Sender", best(fading, "psnr_db"))
    by_clip("video-worst", "Sender", best(fading, "psnr_p5_db"))
    after_loss, after_joining = zip(*(bench.once(recovery, clip) for clip in clips))
    by_clip("video-recovery", "Ten frames after", {"One lost burst": list(after_loss), "Joining": list(after_joining)})
