"""The two Python examples beside our schemes and published curves."""

from .bench import EXAMPLES, Bench
from .page import decibels, plot, table

RATIOS = ("1/48", "1/24", "1/16", "1/12")
SCHEMES = ("auto", "bpg-ldpc", "robust-ntc", "python:softcast.py", "python:deep_jscc.py")
SNRS_DB = (5, 10)


def against_published(bench: Bench) -> None:
    sweep = bench.sweep("python/figure")
    rows: dict[str, list[float | str]] = {}
    for line in (EXAMPLES / "python/published.csv").read_text("utf-8").splitlines()[2:]:
        series, *_, psnr_db = line.split(",")
        rows.setdefault(series, []).append(psnr_db)
    for scheme in SCHEMES:
        trials = sorted(sweep.trials(scheme=scheme), key=lambda trial: float(trial["cbr_budget"]))
        rows[f"`{scheme}`"] = [float(trial["psnr_db"]) for trial in trials]
    table("bandwidth-ratio", ["Bandwidth ratio", *RATIOS], rows)
    plot("bandwidth-ratio.png", sweep.folder / "psnr.png")


def knowing_the_channel(bench: Bench) -> None:
    sweep = bench.sweep("softcast")
    cases = {"With a fresh report": "false", "With no reports": "true"}
    rows = {name: [sweep.mean(open_loop=open_loop, cell_snr_db=snr) for snr in SNRS_DB] for name, open_loop in cases.items()}
    table("softcast", ["SNR of a cell", *decibels(SNRS_DB)], rows)


def measure(bench: Bench) -> None:
    against_published(bench)
    knowing_the_channel(bench)
