"""What the faults of cheap radios, and other stations, cost."""

from pathlib import Path

from . import stations
from .bench import Bench
from .page import number, table

LINK = "--frames 6 --snr 15 --air-time 10"
SCHEMES = ("robust-ntc", "auto")
IMPAIRMENTS = (
    ("Carrier offset", "--cfo 480kHz"),
    ("Carrier offset", "--cfo 540kHz"),
    ("Clock offset", "--clock-ppm 100"),
    ("Clock offset", "--clock-ppm 200"),
    ("Carrier drift", "--cfo-drift 1e5"),
    ("DC", "--dc 30 --cfo 50kHz"),
    ("Receiver's IQ image", "--rx-image -10 --cfo 50kHz"),
    ("Sender's IQ image", "--tx-image -15 --cfo 50kHz"),
    ("Phase noise", "--phase-noise 300"),
    ("Steady tone", "--tone 0"),
    ("Steady tone", "--tone 10"),
    ("Steady tone", "--tone 20"),
    ("Steady tone", "--tone 30"),
    ("8-bit samples at −37 dBFS", "--adc-bits 8 --gain -25"),
    ("8-bit samples at −3 dBFS", "--adc-bits 8 --gain 9"),
    ("Gain steps inside a burst", "--gain-step 4"),
    ("Inverted spectrum", "--swap-iq"),
)


def radio_faults(bench: Bench) -> None:
    clean = {scheme: bench.loopback(f"{LINK} --scheme {scheme}")["psnr_db"] for scheme in SCHEMES}
    rows = {}
    for name, flags in IMPAIRMENTS:
        runs = {scheme: bench.loopback(f"{LINK} --scheme {scheme} {flags}") for scheme in SCHEMES}
        costs = [number(clean[scheme] - run["psnr_db"], ".1f") for scheme, run in runs.items()]
        rows[f"`{flags}`"] = [name, *costs, str(sum(run["lost"] for run in runs.values()))]
    table("impairments", ["Flags", "Impairment", *(f"`{scheme}`" for scheme in SCHEMES), "Pictures lost, of 12"], rows)


def beside_stations(bench: Bench, folder: Path, rate_hz: int) -> dict[str, tuple[float, int]]:
    """The PSNR and the pictures that each other station costs. Every rate gets the same number of cells."""
    raw = f"--format cf32_le --rate {rate_hz}"
    sending = f"--frames 3 --scheme auto --snr 25 --rate {rate_hz} --air-time {10 * 15_360_000 // rate_hz} --run-id 1"
    bench.rntc(f"tx {sending} --iq-out sent.sigmf-meta", bench.kodak, folder=folder)
    bench.rntc("channel --iq-in sent.sigmf-meta --iq-out heard --channel awgn --snr 25", folder=folder)
    heard = stations.read(folder / "heard")

    def receive(samples: stations.Samples) -> tuple[float, int]:
        samples.astype("complex64").tofile(folder / "crowded")
        summary = bench.report(f"rx --iq-in crowded {raw} --frames 3 --reference", bench.kodak, folder=folder)["summary"]
        return summary["psnr_db"], summary["lost"]

    others = {
        "Steady tone": (stations.tone(len(heard), rate_hz), (0, 20)),
        "Neighbour": (stations.neighbour(len(heard), rate_hz), (20, 35)),
        "Hopper": (stations.hopper(len(heard), rate_hz), (-10, 15, 25)),
    }
    clean_db, _ = receive(heard)
    costs = {}
    for name, (other, levels) in others.items():
        for level in levels:
            psnr_db, lost = receive(heard + other * stations.amplitude(level))
            costs[f"{name} at {number(level, '+d')} dB"] = clean_db - psnr_db, lost
    return costs


def measure(bench: Bench) -> None:
    radio_faults(bench)
    wide, narrow = (bench.once(beside_stations, rate_hz) for rate_hz in (15_360_000, 1_920_000))
    rows: dict[str, list[float | str]] = {name: [wide[name][0], narrow[name][0], str(wide[name][1] + narrow[name][1])] for name in wide}
    table("stations", ["Station", "15.36 MS/s", "1.92 MS/s", "Pictures lost, of 6"], rows, ".1f")
