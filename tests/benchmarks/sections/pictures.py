"""Still pictures on a channel that the sender knows."""

from pathlib import Path

from .bench import Bench
from .page import decibels, table

SNRS_DB = (5, 10, 15)
SCHEMES = {
    "robust-ntc": "The paper's method",
    "robust-ntc-soft": "Ours",
    "coded": "Ours",
    "hybrid": "Ours",
    "auto": "Ours",
    "bpg-ldpc": "The paper's baseline",
    "hevc-waterfill": "A stronger baseline",
}

# Kodak's first 16 landscape pictures.
LANDSCAPES = (1, 2, 3, 5, 6, 7, 8, 11, 12, 13, 14, 15, 16, 20, 21, 22)


def schemes(bench: Bench) -> None:
    sweep = bench.sweep("snr")
    psnrs = {scheme: [sweep.mean(scheme=scheme, snr_db=snr) for snr in SNRS_DB] for scheme in SCHEMES}
    rows: dict[str, list[float | str]] = {f"`{scheme}`": [whose, *psnrs[scheme]] for scheme, whose in SCHEMES.items()}
    table("schemes", ["Scheme", "Whose it is", *decibels(SNRS_DB)], rows)

    others = bench.sweep("seeds")
    paper, ours = (
        [sweep.mean(scheme=scheme, snr_db=10), *(others.mean(scheme=scheme, seed=seed) for seed in range(2, 6))]
        for scheme in ("robust-ntc", "auto")
    )
    leads = [auto - method for auto, method in zip(ours, paper)]
    table("seeds", ["Seed", *"12345"], {"PSNR of `auto`, dB": ours, "Its lead over `robust-ntc`, dB": leads})


def one_quality(bench: Bench) -> None:
    sweep = bench.sweep("quality")
    measures = {
        "PSNR, dB": ("psnr_db", ".2f"),
        "Air time, ms": ("air_time_ms", ".1f"),
        "Bit error rate": ("ber", ".4f"),
        "Median target": ("ber_target", ".4f"),
    }
    rows = {name: [format(sweep.mean(column, snr_db=snr), form) for snr in SNRS_DB] for name, (column, form) in measures.items()}
    table("one-quality", ["SNR", *decibels(SNRS_DB)], rows)


def mosaics(bench: Bench) -> Path:
    """Makes four pictures of 1280×720, each from the middles of four of Kodak's."""
    folder = bench.out / "mosaics"
    folder.mkdir(exist_ok=True)
    graph = "".join(f"[{i}]crop=640:360[{name}];" for i, name in enumerate("abcd")) + "[a][b]hstack[top];[c][d]hstack[low];[top][low]vstack"
    for first in range(0, len(LANDSCAPES), 4):
        inputs = [word for n in LANDSCAPES[first : first + 4] for word in ("-i", str(bench.kodak / f"kodim{n:02}.png"))]
        bench.run("ffmpeg", "-y", *inputs, "-filter_complex", graph, folder / f"{first // 4}.png")
    return folder


def small_budgets(bench: Bench) -> None:
    sweep, narrow = bench.sweep("air-time"), bench.sweep("narrow", mosaics(bench))
    rows = {
        f"`{scheme}`": [*(sweep.mean(scheme=scheme, air_time_budget_ms=ms) for ms in (2.5, 1)), narrow.mean(scheme=scheme)]
        for scheme in ("robust-ntc", "auto", "hevc-waterfill")
    }
    table("small-budgets", ["Scheme", "Kodak in 2.5 ms", "Kodak in 1 ms", "1280×720 on a narrow radio"], rows)


def measure(bench: Bench) -> None:
    schemes(bench)
    one_quality(bench)
    small_budgets(bench)
