"""Writes tables and plots into docs/results.md."""

import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from .bench import ROOT

PAGE = ROOT / "docs/results.md"
FIGURES = ROOT / "docs/figures"


def number(value: float, form: str = ".2f") -> str:
    """With a true minus sign, and no sign on zero."""
    text = format(value, form)
    return (text if text.strip("+-0.%") else text.lstrip("+-")).replace("-", "−")


def decibels(levels: Iterable[float]) -> list[str]:
    return [f"{number(level, 'g')} dB" for level in levels]


def table(name: str, head: Sequence[str], rows: Mapping[str, Sequence[float | str]], form: str = ".2f") -> None:
    """Prints a table, and puts it in place of the one under the page's line <!-- NAME -->."""
    body = [[label, *(cell if isinstance(cell, str) else number(cell, form) for cell in cells)] for label, cells in rows.items()]
    lines = [f"| {' | '.join(cells)} |\n" for cells in [head, *body]]
    text = "".join([f"<!-- {name} -->\n", lines[0], "|---" * len(head) + "|\n", *lines[1:]])
    print(text, flush=True)
    page, count = re.subn(rf"<!-- {re.escape(name)} -->\n(\|.*\n)*", lambda _: text, PAGE.read_text("utf-8"))
    if count != 1:
        raise LookupError(f"{PAGE} must have one line <!-- {name} -->")
    PAGE.write_text(page, "utf-8")


def plot(name: str, source: Path) -> None:
    shutil.copyfile(source, FIGURES / name)
