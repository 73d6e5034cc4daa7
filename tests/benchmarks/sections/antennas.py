"""What a second antenna gains, and what a bad one costs."""

from pathlib import Path

import numpy as np

from . import stations
from .bench import Bench
from .page import decibels, table

ARRAYS = ((1, 2), (2, 1), (2, 2))
INTERFERERS_DB = (-10, 0, 5, 10)


def gains(bench: Bench) -> None:
    sweep = bench.sweep("antennas")

    def gain(tx: int, rx: int, snr_db: int, correlation: str = "low") -> float:
        alone = sweep.mean(tx_antennas=1, rx_antennas=1, snr_db=snr_db)
        return sweep.mean(tx_antennas=tx, rx_antennas=rx, snr_db=snr_db, antenna_correlation=correlation) - alone

    cases = {"No reports, at 10 dB": 10, "A fresh report, at 5 dB": 5, "A fresh report, at 15 dB": 15}
    rows: dict[str, list[float | str]] = {name: [gain(tx, rx, snr) for tx, rx in ARRAYS] for name, snr in cases.items()}
    rows["The same, with highly correlated antennas"] = ["", "", gain(2, 2, 15, "high")]
    table("antennas", ["The sender has", *(f"{tx}×{rx}" for tx, rx in ARRAYS)], rows, ".1f")


def interference(bench: Bench) -> None:
    sweep = bench.sweep("interference")
    rows = {
        f"{name}: {unit}": [format(sweep.mean(column, rx_antennas=count, interference_db=level), form) for level in INTERFERERS_DB]
        for name, count in (("One antenna", 1), ("Two antennas", 2))
        for unit, column, form in (("PSNR, dB", "psnr_db", ".2f"), ("pictures lost", "lost", ".0%"))
    }
    table("interference", ["Interferer over signal", *decibels(INTERFERERS_DB)], rows)


def second_antennas(bench: Bench, folder: Path) -> dict[str, float]:
    """What each kind of second antenna adds to the PSNR of the first alone."""
    raw = "--format cf32_le --rate 15.36MHz"

    def psnr_db(flags: str) -> float:
        return bench.report(f"rx {flags} {raw} --fft-size 512 --frames 8 --reference", bench.kodak, folder=folder)["summary"]["psnr_db"]

    def noise(count: int) -> stations.Samples:
        return stations.noise(count, seed=1) * stations.amplitude(-10)

    bench.rntc("tx --frames 8 --scheme auto --air-time 10 --snr 10 --run-id 1 --iq-out sent.sigmf-meta", bench.kodak, folder=folder)
    bench.rntc("channel --iq-in sent.sigmf-meta --iq-out both --rx-antennas 2 --snr 10", folder=folder)
    first, second = stations.read(folder / "both").reshape(-1, 2).T.copy()
    first.tofile(folder / "first")
    alone = psnr_db("--iq-in first")

    seconds = {
        "A sound one": second,
        "One that clips, with 30 dB more gain": np.clip(31.6 * second.view(np.float32), -1, 1).view(np.complex64),
        "One with 30 dB more noise": second + 31.6 * noise(len(second)),
        "One that gives only noise": noise(len(second)),
        "One that gives only zeros": 0 * second,
    }
    added = {}
    for name, samples in seconds.items():
        np.stack([first, samples], axis=1).astype(np.complex64).tofile(folder / "pair")
        added[name] = psnr_db("--iq-in pair --rx-antennas 2") - alone

    np.concatenate([noise(123_457), second]).astype(np.complex64).tofile(folder / "late")
    offsets = "--gain -17 --cfo -47kHz --clock-ppm 60"
    bench.rntc(f"channel --iq-in late --iq-out second {raw} --channel awgn --snr 100 {offsets}", folder=folder)
    added["A sound one on a second radio"] = psnr_db("--iq-in first --iq-in second") - alone
    return added


def measure(bench: Bench) -> None:
    gains(bench)
    interference(bench)
    table("second-antenna", ["The second antenna", "Gain in PSNR, dB"], {name: [db] for name, db in bench.once(second_antennas).items()})
