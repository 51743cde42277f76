"""Tables of measurements, as Markdown and as JSON."""

import json
import math
import textwrap
from dataclasses import asdict, dataclass, field
from pathlib import Path


class MeasurementError(Exception):
    """A contestant failed, or did not compute what it is timed for."""


@dataclass(frozen=True)
class Figure:
    """A cell with a number behind it. Times are in seconds and sizes in bytes."""

    value: float | None
    text: str


@dataclass(frozen=True)
class Verdict(Figure):
    met: bool


Cell = str | Figure


def digits(value: float) -> str:
    """Three significant ones, without an exponent."""
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def duration(seconds: float) -> Figure:
    if math.isinf(seconds):
        return Figure(None, "not reached")
    unit, size = ("s", 1.0) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return Figure(seconds, f"{digits(seconds / size)} {unit}")


def megabytes(size: float) -> Figure:
    return Figure(size, f"{digits(size / 1e6)} MB")


def ratio(value: float) -> Figure:
    return Figure(value, f"{digits(value)}×") if math.isfinite(value) else Figure(None, "none")


def number(value: float, style: str) -> Figure:
    return Figure(value, format(value, style))


def judged(figure: Figure, met: bool, target: str) -> Verdict:
    return Verdict(figure.value, f"{figure.text} ({target}: {'met' if met else '**missed**'})", met)


def at_least(value: float, target: float) -> Verdict:
    return judged(ratio(value), value >= target, f"≥ {target:g}×")


def at_most(value: float, target: float) -> Verdict:
    return judged(ratio(value), value <= target, f"≤ {target:g}×")


@dataclass
class Table:
    title: str
    columns: list[str]
    rows: list[list[Cell]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, *cells: Cell) -> None:
        self.rows.append(list(cells))

    def markdown(self) -> str:
        lines = [self.columns, ["---"] * len(self.columns)]
        lines += [[cell if isinstance(cell, str) else cell.text for cell in r] for r in self.rows]
        grid = ["\n".join(f"| {' | '.join(line)} |" for line in lines)] if self.rows else []
        notes = [textwrap.fill(note, 100, break_on_hyphens=False) for note in self.notes]
        return "\n\n".join([f"## {self.title}", *grid, *notes]) + "\n"


def heading(conditions: dict[str, str]) -> str:
    return "# Benchmark\n\n" + "".join(f"- {key}: {text}\n" for key, text in conditions.items())


def write(folder: Path, conditions: dict[str, str], tables: dict[str, Table]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    parts = [heading(conditions), *(table.markdown() for table in tables.values())]
    (folder / "results.md").write_text("\n".join(parts), encoding="utf-8")
    sections = {name: asdict(table) for name, table in tables.items()}
    document = json.dumps({"conditions": conditions, "sections": sections}, indent=1)
    (folder / "results.json").write_text(document + "\n")
