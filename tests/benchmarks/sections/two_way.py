"""Reports that return by radio, from one receiver and from several."""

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

    summary = bench.loopback("--scheme auto --air-time 10 --doppler 2 --feedback air")
    table("polls", ["Cost of the return path", "ms a picture"], {"Polls, replies and guards": [summary["sounding_time_ms"]]}, ".1f")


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
    several_receivers(bench)
