"""What a smaller back-off gains, and what it leaks."""

from pathlib import Path

from .bench import Bench
from .page import decibels, table

SNRS_DB = (3, 10, 20)
BACKOFFS_DB = (12, 8, 6, 4.5, 3)


def peak_limit(bench: Bench) -> None:
    sweep = bench.sweep("backoff")
    rows = {
        f"{name}, `--backoff {backoff}`": [sweep.mean(open_loop=open_loop, backoff_db=backoff, snr_db=snr) for snr in SNRS_DB]
        for name, open_loop in (("A fresh report", "false"), ("No reports", "true"))
        for backoff in (12, "auto")
    }
    table("backoff", ["SNR at 12 dB of back-off", *decibels(SNRS_DB)], rows)


def aclr_db(bench: Bench, folder: Path, backoff_db: float) -> float:
    sending = f"--scheme auto --air-time 10 --backoff {backoff_db} --rate 61.44MHz --run-id 1"
    bench.rntc(f"tx {sending} --iq-out sent.sigmf-meta", bench.kodak / "kodim01.png", folder=folder)
    bench.rntc("channel --iq-in sent.sigmf-meta --iq-out amplified.sigmf-meta --channel awgn --snr 90 --amplifier 3", folder=folder)
    return bench.report("measure --iq-in amplified.sigmf-meta", folder=folder)["aclr_db"]


def soft_amplifier(bench: Bench) -> None:
    sweep = bench.sweep("amplifier")
    rows = {f"PSNR at an SNR of {snr} dB": [f"{sweep.mean(backoff_db=db, snr_db=snr):.2f}" for db in BACKOFFS_DB] for snr in (3, 10)}
    rows["Leakage, dB below the signal"] = [f"{bench.once(aclr_db, db):.1f}" for db in BACKOFFS_DB]
    noiseless = "--frames 1 --scheme auto --air-time 10 --channel awgn --snr 70"
    evms_db = [bench.loopback(f"{noiseless} --backoff {db}")["evm_db"] for db in BACKOFFS_DB]
    rows["The sender's own distortion, dB below the signal"] = [f"{-evm_db:.1f}" for evm_db in evms_db]
    table("amplifier", ["Back-off", *decibels(BACKOFFS_DB)], rows)


def measure(bench: Bench) -> None:
    peak_limit(bench)
    soft_amplifier(bench)
