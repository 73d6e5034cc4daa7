"""Reports that return by radio, from one receiver and from several."""

from pathlib import Path

from .bench import Bench
from .page import decibels, table

RECEIVERS_DB = (3, 10, 20)


def one_receiver(bench: Bench) -> None:
    sweep = bench.sweep("two-way")
    paths: dict[str, dict[str, str]] = {
        "By radio": {"feedback": "air"},
        "By a network, 20 ms late": {"feedback_delay_ms": "20"},
        "Not at all": {"open_loop": "true"},
    }
    rows = {name: [sweep.mean("psnr_db", scheme=scheme, **path) for scheme in ("robust-ntc", "auto")] for name, path in paths.items()}
    table("two-way", ["Reports return", "`robust-ntc`", "`auto`"], rows)


def by_radio(bench: Bench, folder: Path, key_flags: str) -> list[float]:
    bench.rntc("keygen link.key", folder=folder)
    flags = f"--scheme auto --air-time 10 --feedback air {key_flags} --out -"
    summary = bench.report(f"loopback {flags}", bench.kodak, folder=folder)["summary"]
    return [summary["psnr_db"], summary["sounding_time_ms"]]


def overheads(bench: Bench) -> None:
    (clear_db, polls_ms), (keyed_db, _) = bench.once(by_radio, ""), bench.once(by_radio, "--key link.key")
    rows = {"Time for polls, replies and guards, ms a picture": [polls_ms], "PSNR that `--key` takes, dB": [clear_db - keyed_db]}
    table("polls", ["Overhead", "Cost"], rows)


def several_receivers(bench: Bench) -> None:
    senders = {
        "`robust-ntc`, with replies": "--scheme robust-ntc",
        "`auto`, with replies": "--scheme auto",
        "`auto`, planned for 12 dB with no replies": "--scheme auto --open-loop --plan-snr 12",
    }
    rows = {}
    for name, flags in senders.items():
        summary = bench.loopback(f"--air-time 10 --receivers {','.join(map(str, RECEIVERS_DB))} {flags}")
        rows[name] = [*(receiver["psnr_db"] for receiver in summary["receivers"]), summary["psnr_db"], str(summary["lost"])]
    table("receivers", ["Receiver's SNR", *decibels(RECEIVERS_DB), "Mean", "Pictures lost"], rows)


def measure(bench: Bench) -> None:
    one_receiver(bench)
    overheads(bench)
    several_receivers(bench)
