"""Still pictures on a channel that is not the one that the sender planned for."""

from .bench import Bench
from .page import decibels, plot, table

SNRS_DB = (-5, 0, 5, 10, 15, 20)
PLANS_DB = (("robust-ntc", 10), ("auto", 10), ("hevc-waterfill", 10), ("auto", 0), ("hevc-waterfill", 0))
STEPS_DB = (-10, -5, -2, 5)
DOPPLERS_HZ = (30, 100, 300, 1000)


def true_snr(bench: Bench) -> None:
    sweep = bench.sweep("no-feedback")
    for name, column, form in (("no-feedback", "psnr_db", ".2f"), ("no-feedback-lost", "lost", ".0%")):
        rows = {
            f"`{scheme}`, planned for {plan} dB": [sweep.mean(column, scheme=scheme, plan_snr_db=plan, snr_db=snr) for snr in SNRS_DB]
            for scheme, plan in PLANS_DB
        }
        table(name, ["True SNR", *decibels(SNRS_DB)], rows, form)
    plot("no-feedback.png", sweep.folder / "psnr.png")


def steps(bench: Bench) -> None:
    sweep = bench.sweep("mismatch")
    schemes = ("robust-ntc", "coded", "hybrid", "auto", "hevc-waterfill")
    rows = {f"`{scheme}`": [sweep.mean(scheme=scheme, snr_step_db=step) for step in STEPS_DB] for scheme in schemes}
    table("steps", ["Change of SNR", *decibels(STEPS_DB)], rows)


def movement(bench: Bench) -> None:
    sweep = bench.sweep("doppler")
    rows = {f"`{scheme}`": [sweep.mean(scheme=scheme, doppler_hz=hz) for hz in DOPPLERS_HZ] for scheme in ("robust-ntc", "auto")}
    table("doppler", ["Doppler shift", *(f"{hz:,} Hz" for hz in DOPPLERS_HZ)], rows)


def measure(bench: Bench) -> None:
    true_snr(bench)
    steps(bench)
    movement(bench)
