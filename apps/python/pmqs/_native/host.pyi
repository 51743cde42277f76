from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

version: str
embedded_name: str

class InputError(ValueError): ...

class Arrays:
    def __init__(self, name: str, /) -> None: ...
    def add_column(
        self,
        name: str,
        values: NDArray[np.float64],
        words: Sequence[str],
        is_text: bool,
        is_feature: bool,
        is_hashed: bool,
        /,
    ) -> None: ...
    def set_dense(self, rows: int, columns: int, values: NDArray[Any], /) -> None: ...
    def set_sparse(
        self,
        rows: int,
        columns: int,
        values: NDArray[Any],
        indices: NDArray[Any],
        starts: NDArray[Any],
        /,
    ) -> None: ...
    def set_split(
        self,
        is_held_out: NDArray[np.bool_],
        clusters: NDArray[np.uint32],
        originals: NDArray[np.int64],
        leak: str,
        /,
    ) -> None:
        """In place of the random rows of a `holdout`. See GivenSplit in holdout.hpp."""

class FunctionProblem:
    def __init__(
        self,
        means: Callable[
            [bytearray, int, bytearray], tuple[NDArray[np.float64], NDArray[np.float64]]
        ],
        dimension: int,
        constraints: Sequence[tuple[str, bool]],
        strata: Sequence[tuple[str, int]],
        start: NDArray[np.float64],
        weighted: Callable[
            [bytearray, int, bytearray, bytearray, int], tuple[NDArray[Any], NDArray[Any]]
        ]
        | None,
        has_training_mode: bool,
        call_cost: float = 0.0,
        is_convex: bool = False,
        /,
    ) -> None: ...

class Generators:
    def __init__(self, keys: NDArray[np.uint64], /) -> None: ...
    def fill(self, rows: NDArray[np.float64], is_normal: bool) -> None: ...

class Predictor:
    @property
    def threshold(self) -> float: ...
    @property
    def score_count(self) -> int: ...
    def score(self, rows: Arrays, warnings: list[str], /) -> bytearray: ...
    def calibrated(self) -> Predictor: ...

def usable_cores() -> int: ...
def printable(text: str, /) -> str: ...
def composed(text: str, /) -> str: ...
def is_comparison(rate: str, /) -> bool: ...
def is_rate(name: str, /) -> bool: ...
def read_manifest(file: bytes, warnings: list[str], /) -> str: ...
def parse_model(
    text: str, origin: str, plugin_path: Sequence[str], warnings: list[str], /
) -> Predictor: ...
def plot_trace(
    names: Sequence[str], columns: Sequence[NDArray[np.float64]], /
) -> list[tuple[str, str]]:
    """The name and the SVG of each plot."""

def held_out_positions(share: float, seed: int, rows: int, /) -> bytearray:
    """As unsigned 64-bit numbers."""

def originals_of(
    data: Arrays,
    labels: NDArray[np.uint32],
    clusters: NDArray[np.uint32],
    has_weight: NDArray[np.bool_],
    /,
) -> bytearray:
    """As 64-bit numbers. See copies.hpp. `clusters` may be empty."""

def solve_curve(
    manifest: str,
    data: Arrays,
    limit: int,
    levels: Sequence[float],
    accuracy_loss: float,
    threads: int,
    goes_on: Callable[[int, float], bool],
    warnings: list[str],
    /,
) -> tuple[str, str, float] | None:
    """The text of curve.csv, the accuracy's SVG and the tightest level. None if interrupted."""

def audit(
    manifest: str, data: Arrays, column: str, out: bytes, warnings: list[str], /
) -> tuple[str, str]:
    """The text of audit.json, and the summary."""

def check(manifest: str, problem: FunctionProblem, warnings: list[str]) -> tuple[str, bool]:
    """The report, and whether every check holds."""

def solve(
    manifest: str,
    origin: bytes,
    data: Arrays | None,
    problem: FunctionProblem | None,
    threads: int,
    out: bytes,
    resume: bool,
    force: bool,
    goes_on: Callable[[int, float], bool],
    on_row: Callable[[dict[str, float]], bool],
    warnings: list[str],
) -> tuple[str, dict[str, bytearray], str, str]:
    """The text of result.json, the trace, the summary, and the text of any model.json."""
