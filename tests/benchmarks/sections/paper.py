"""The paper's claims. Their tables on the page are copied from the two files that this prints."""

from .bench import Bench


def measure(bench: Bench) -> None:
    folder = bench.out / "paper"
    bench.run(bench.program, "reproduce", "--data", bench.data, "--out", folder)
    for name in ("claims.csv", "losses.csv"):
        print((folder / name).read_text("utf-8"), flush=True)
