"""The accuracy of a classifier at several levels of one limit."""

import base64
import csv
import html
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmqs._interruption import deferred_interrupt
from pmqs._manifest import request_of
from pmqs._native import host
from pmqs._warnings import host_warnings

_WORDS = ("status", "met", "verdict")


@dataclass(frozen=True, repr=False)
class LimitCurve:
    """What `limit_curve` returns: the text of a CSV file, and that of a picture."""

    __module__ = "pmqs.sklearn"

    csv: str
    svg: str
    tightest_level: float | None = None  # that is met within the loss of accuracy

    @property
    def table(self) -> dict[str, NDArray[Any]]:
        """The columns of the CSV, as `pandas.DataFrame` takes them."""
        return {
            name: np.array(cells if name in _WORDS else [float(cell or "nan") for cell in cells])
            for name, *cells in zip(*csv.reader(self.csv.splitlines()), strict=True)
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes curve.csv and curve.svg."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        Path(folder, "curve.csv").write_text(self.csv, encoding="utf-8")
        Path(folder, "curve.svg").write_text(self.svg, encoding="utf-8")

    def __repr__(self) -> str:
        columns = [
            [name, *(cell if name in _WORDS else f"{cell:.5g}" for cell in cells)]
            for name, cells in self.table.items()
        ]
        padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
        return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))

    def _repr_html_(self) -> str:
        image = base64.b64encode(self.svg.encode()).decode()
        return (
            f'<img alt="accuracy against the limit" src="data:image/svg+xml;base64,{image}">\n'
            f"<pre>{html.escape(repr(self))}</pre>"
        )


def solve_curve(
    keys: Mapping[str, Any], threads: int, limit: int, levels: Sequence[float], accuracy_loss: float
) -> LimitCurve:
    with host_warnings() as pending, ExitStack() as cleanup, deferred_interrupt() as pressed:
        request = request_of(None, keys, {}, pending, cleanup)
        assert request.arrays is not None
        found = host.solve_curve(
            request.text,
            request.arrays,
            limit,
            levels,
            accuracy_loss,
            threads,
            lambda _steps, _share: not pressed.is_set(),
            pending,
        )
    if found is None:
        raise KeyboardInterrupt
    text, svg, tightest = found
    return LimitCurve(text, svg, None if np.isnan(tightest) else tightest)
