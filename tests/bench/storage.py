"""The images of np-mnist in each of the three storages, and the bare loops on the same files."""

import json
import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench import cases, data_files, generated, program
from bench.program import Manifest
from bench.rounds import Measures
from bench.workbench import Setup

START = 0.01
"""Every entry of x. At 0 the products would not show in the values that are compared."""

NOTE = (
    "Floats are (pixel + 1)/256 and doubles (pixel + 1)/255: no narrower type holds them, and none "
    "is zero, so the rows stay dense."
)


def manifests(setup: Setup) -> dict[str, Manifest]:
    case = cases.images(setup)
    data = case.manifest["data"]
    stem = f"{case.name}-{case.fingerprint()}"
    sheet = cache(lambda: data_files.read(data))

    def pixels() -> NDArray[Any]:
        return sheet().without("label")

    contents = {
        "bytes": pixels,
        "floats": lambda: (pixels().astype(np.float32) + 1) / 256,
        "doubles": lambda: (pixels().astype(np.float64) + 1) / 255,
    }
    labels = generated.idx_file(
        setup, f"{stem}-labels", lambda: sheet().select(data["positive"]).astype(np.uint8)
    )
    found = {}
    for storage, make in contents.items():
        files = {
            "file": generated.idx_file(setup, f"{stem}-{storage}", make),
            "labels_file": labels,
        }
        found[storage] = cases.on_unit_rows(files) | {"start": START}
    return found


def bare_loops(setup: Setup, manifest: Manifest, work: str, count: int) -> Measures:
    """`work` is "steps" or "passes". The weights are those of `program.paper_steps(count)`."""
    data, problem = manifest["data"], manifest["problem"]
    weights = (program.ALPHA * math.sqrt(count), program.SIGMA / math.sqrt(count))
    numbers = map(str, (count, START, problem["level"], problem["l2"], *weights))
    command = [str(setup.bare_loops), work, data["file"], data["labels_file"], *numbers]
    return dict(json.loads(program.output_of(command)))
