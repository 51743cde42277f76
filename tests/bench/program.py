"""Runs pmqs as a user does, and reads what it wrote."""

import csv
import json
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.report import MeasurementError
from bench.workbench import Setup

Manifest = dict[str, Any]

# The practical schedule's constants. They lie within the grid of docs/examples/paper/mnist.json.
ALPHA = 0.003
SIGMA = 0.3


@dataclass(frozen=True)
class Run:
    result: dict[str, Any]
    trace: list[dict[str, float]]
    peak_bytes: int

    @property
    def solve_seconds(self) -> float:
        return float(self.result["seconds"]["solve"])

    @property
    def step_seconds(self) -> float:
        return self.solve_seconds / int(self.result["iterations"])

    @property
    def pass_seconds(self) -> float:
        """Under `paper_steps`, each row of the trace costs one exact pass."""
        return float(self.result["seconds"]["metrics"]) / len(self.trace)

    @property
    def passes(self) -> float:
        return float(self.result["gradient_evaluations"] / self.result["pass_size"])


def output_of(command: Sequence[str | Path]) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        words = " ".join(map(str, command))
        message = done.stderr.strip() or done.stdout.strip()
        raise MeasurementError(f"`{words}` exited with {done.returncode}: {message}")
    return done.stdout


def run(setup: Setup, manifest: Manifest, threads: int | None = None) -> Run:
    with tempfile.TemporaryDirectory(dir=setup.cache) as scratch:
        folder = Path(scratch)
        (folder / "run.json").write_text(json.dumps(manifest))
        # A child of this process would inherit its peak memory. A child of GNU time starts small.
        meter: list[str | Path] = ["time", "--format=%M", "--output", folder / "peak"]
        options = ["--quiet", "--out", scratch, "--threads", str(threads or setup.threads)]
        output_of([*meter, setup.pmqs, "run", folder / "run.json", *options])
        with (folder / "trace.csv").open() as file:
            trace = [{key: float(row[key]) for key in row} for row in csv.DictReader(file)]
        result = json.loads((folder / "result.json").read_text())
        return Run(result, trace, 1024 * int((folder / "peak").read_text()))


def paper_steps(steps: int, *, rows: int = 2) -> Manifest:
    """The keys for that many steps of the practical schedule, and that many rows of trace."""
    return {
        "algorithm": {"schedule": "practical", "alpha": ALPHA, "sigma": SIGMA, "batch": 10},
        "stop": {"iterations": steps},
        "trace": {"every": steps // (rows - 1)},
    }
