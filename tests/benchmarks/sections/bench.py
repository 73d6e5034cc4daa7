"""Runs rntc, and keeps what it measured."""

import csv
import hashlib
import inspect
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[3]
EXAMPLES = ROOT / "examples"
Result = TypeVar("Result")


def read_csv(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@dataclass(frozen=True)
class Sweep:
    """A finished sweep's folder."""

    folder: Path

    def trials(self, **setting: object) -> list[dict[str, str]]:
        """The rows of trials.csv that have these values."""
        rows = read_csv(self.folder / "trials.csv")
        return [row for row in rows if all(row[column] == str(value) for column, value in setting.items())]

    def mean(self, measure: str = "psnr_db", **setting: object) -> float:
        """Over the seeds of the one setting that has these values."""
        trials = self.trials(**setting)
        if not trials or len({trial["seed"] for trial in trials}) < len(trials):
            raise LookupError(f"{setting} does not name one setting in {self.folder}")
        return statistics.mean(float(trial[measure]) for trial in trials)


class Bench:
    """The program, its inputs, and the folder for its results."""

    def __init__(self, program: Path, data: Path, clips: Path, out: Path) -> None:
        self.program, self.data, self.clips, self.out = program, data, clips, out
        self.kodak = data / "kodak"
        self.environment = {"RNTC_PYTHON": sys.executable, **os.environ}
        self.environment["PATH"] = f"{program.parent}{os.pathsep}{os.environ['PATH']}"
        self._version = subprocess.run([program, "--version"], capture_output=True, text=True, check=True).stdout
        out.mkdir(parents=True, exist_ok=True)

    def run(self, *command: str | Path, folder: Path | None = None) -> None:
        """Runs any program, with rntc on its path."""
        subprocess.run(command, cwd=folder, env=self.environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=True)

    def rntc(self, words: str, *paths: Path, folder: Path | None = None) -> None:
        self.run(self.program, *words.split(), *paths, folder=folder)

    def report(self, words: str, *paths: Path, folder: Path) -> Any:
        """The JSON report of a command, whose files are in the folder."""
        self.rntc(words.replace(" ", " --report report.json ", 1), *paths, folder=folder)
        return json.loads((folder / "report.json").read_text("utf-8"))

    def sweep(self, example: str, data: Path | None = None) -> Sweep:
        """Runs examples/EXAMPLE.toml, on Kodak unless other data is named."""
        data = data or self.kodak
        folder = self.out / example / data.stem
        self.run(self.program, "sweep", EXAMPLES / f"{example}.toml", "--data", data, "--out", folder)
        return Sweep(folder)

    def once(self, measurement: Callable[..., Result], *arguments: object) -> Result:
        """Calls measurement(self, an empty folder, *arguments), unless this build has done so before. Its result must suit JSON."""
        identity = repr((self._version, self.data, inspect.getsource(measurement), arguments))
        kept = self.out / "kept" / f"{hashlib.sha256(identity.encode()).hexdigest()[:24]}.json"
        if not kept.exists():
            with tempfile.TemporaryDirectory(dir=self.out) as folder:
                result = measurement(self, Path(folder), *arguments)
            kept.parent.mkdir(exist_ok=True)
            kept.write_text(json.dumps(result), "utf-8")
        return json.loads(kept.read_text("utf-8"))

    def loopback(self, flags: str, pictures: Path | None = None) -> Any:
        """The summary of a run through the emulator, on Kodak unless other pictures are named."""
        return self.once(_loopback, flags, pictures or self.kodak)


def _loopback(bench: Bench, folder: Path, flags: str, pictures: Path) -> Any:
    return bench.report(f"loopback --out - {flags}", pictures, folder=folder)["summary"]
