"""Figures as Markdown: a section for each part, in a page for each suite."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

PAGES = Path("bench/results")


def number(value: float) -> str:
    """Three significant digits, without an exponent."""
    magnitude = math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 2
    return f"{value:,.{max(0, 2 - magnitude)}f}"


def duration(seconds: float) -> str:
    return f"{number(seconds)} s" if seconds >= 1 else f"{number(seconds * 1000)} ms"


def size(count: float) -> str:
    return f"{number(count / 2**20)} MB" if count >= 2**20 else f"{number(count / 2**10)} kB"


def times(ratio: float) -> str:
    return f"{number(ratio)}x"


def percent(share: float) -> str:
    return f"{number(share * 100)}%"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return number(value)
    return f"{value:,}" if isinstance(value, int) else str(value).replace("|", "\\|")


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines: list[Sequence[object]] = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)


class Report:
    """What one part found.  Its targets come first, then the rest in order."""

    def __init__(self) -> None:
        self._targets: list[list[str]] = []
        self._blocks: list[str] = []

    def at_least(self, what: str, measured: float, target: float, unit: str = "x") -> None:
        self._add_target(what, measured, f"at least {target:g}", unit, measured >= target)

    def at_most(self, what: str, measured: float, target: float, unit: str = "x") -> None:
        self._add_target(what, measured, f"at most {target:.3g}", unit, measured <= target)

    def _add_target(self, what: str, measured: float, target: str, unit: str, met: bool) -> None:
        self._targets.append([what, number(measured) + unit, target + unit,
                              "met" if met else "**missed**"])

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self._blocks.append(markdown_table(header, rows))

    def text(self, markdown: str) -> None:
        self._blocks.append(markdown)

    def blocks(self) -> list[str]:
        if not self._targets:
            return self._blocks
        return [markdown_table(["", "Measured", "Target", ""], self._targets), *self._blocks]


def read_sections(page: Path) -> dict[str, str]:
    """The sections of a suite's page, by part."""
    pieces = re.split(r"^<!-- part: (\S+) -->\n", page.read_text() if page.exists() else "",
                      flags=re.MULTILINE)
    return dict(zip(pieces[1::2], pieces[2::2]))


def read_tables(section: str) -> list[list[dict[str, str]]]:
    """Each table of a section, as rows of cells by heading."""
    tables = []
    for text in re.findall(r"(?:^\|.*\n?)+", section, re.MULTILINE):
        header, _, *rows = ([cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
                            for line in text.splitlines())
        # A table of targets has two empty headings; the second is over the verdict.
        header[1:] = [heading or "Verdict" for heading in header[1:]]
        tables.append([dict(zip(header, row)) for row in rows])
    return tables


def record(page: Path, title: str, parts: Iterable[str], part: str, section: str) -> None:
    """Replaces one part's section of a suite's page, and keeps the other parts'."""
    sections = read_sections(page) | {part: section}
    opening = (f"# {title}\n\n`make bench SUITE={page.stem} RECORD=1` writes this page, "
               "by [this method](../README.md#method).")
    kept = [f"<!-- part: {name} -->\n{sections[name].strip()}"
            for name in parts if name in sections]
    page.write_text("\n\n".join([opening, *kept]) + "\n")
