"""Generated input files. Each is written once, from a fixed seed, into the cache."""

import json
import struct
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from bench.workbench import Setup

NON_ZEROS = 50
"""In each row of a sparse file."""

IDX_TYPES = {"uint8": 8, "int16": 11, "float32": 13, "float64": 14}


def idx_file(setup: Setup, name: str, make: Callable[[], NDArray[Any]]) -> str:
    def write(file: BinaryIO) -> None:
        array = make()
        code = IDX_TYPES[array.dtype.name]
        file.write(struct.pack(f">HBB{array.ndim}I", 0, code, array.ndim, *array.shape))
        file.write(array.astype(array.dtype.newbyteorder(">"), order="C").data)

    return str(setup.cached(f"{name}.idx", write))


def dense_files(setup: Setup, rows: int, features: int) -> dict[str, str]:
    """Whole values from 1 to 999, which lean a little towards the row's class."""
    labels = (np.arange(rows) % 2).astype(np.uint8)

    def values() -> NDArray[np.int16]:
        random = np.random.default_rng(1)
        matrix = random.integers(21, 980, (rows, features), dtype=np.int16)
        matrix[labels == 1] += random.integers(-20, 21, features, dtype=np.int16)
        return matrix

    return {
        "file": idx_file(setup, f"dense-{rows}x{features}", values),
        "labels_file": idx_file(setup, f"alternating-{rows}", lambda: labels),
    }


def as_words(texts: Iterable[str]) -> NDArray[np.uint64]:
    """Each text of up to eight characters as one word, padded with zero bytes."""
    return np.array(list(texts), dtype="S8").view(np.uint64)


def sparse_file(setup: Setup, rows: int, features: int) -> Path:
    """LIBSVM text with values of four decimals, labelled by a noisy linear rule.

    A row has one entry in each of `NON_ZEROS` equal bands of the features. Lines are put together
    from tables of tokens, since formatting each number would take minutes.
    """

    def write(file: BinaryIO) -> None:
        random = np.random.default_rng(1)
        rule = random.standard_normal(features)
        index_tokens = as_words(f"{index + 1}:" for index in range(features))
        value_tokens = as_words(f"0.{value:04} " for value in range(10_000))
        last_tokens = as_words(f"0.{value:04}\n" for value in range(10_000))
        label_tokens = as_words(["-1 ", "1 "])
        band = features // NON_ZEROS
        for done in range(0, rows, 10_000):
            shape = (min(10_000, rows - done), NON_ZEROS)
            indices = random.integers(0, band, shape) + band * np.arange(NON_ZEROS)
            values = random.integers(1, 10_000, shape)
            scores = (rule[indices] * values).sum(axis=1) / 10_000 + random.normal(size=shape[0])
            lines = np.empty((shape[0], 1 + 2 * NON_ZEROS), np.uint64)
            lines[:, 0] = label_tokens[(scores > 0).astype(int)]
            lines[:, 1::2] = index_tokens[indices]
            lines[:, 2::2] = value_tokens[values]
            lines[:, -1] = last_tokens[values[:, -1]]
            file.write(lines.tobytes().translate(None, b"\0"))

    return setup.cached(f"sparse-{rows}x{features}x{NON_ZEROS}.libsvm", write)


def qcnp_instance(setup: Setup) -> Path:
    """Drawn as in §5.2 of the paper, into a file so that the peers get the same instance."""
    samples, rows, variables, constraints = 100, 5, 50, 50

    def write(file: BinaryIO) -> None:
        random = np.random.default_rng(1)
        designs = random.normal(0, variables**-0.5, (samples, rows, variables))
        instance = {
            "R": 10,
            "x_bar": random.uniform(-1.5, -0.5, variables).tolist(),
            "H": designs.tolist(),
            "c": designs.sum(axis=2).tolist(),
            "a": random.uniform(0.5, 0.7, (samples, constraints, variables)).tolist(),
            "Q": random.uniform(-0.05, 0.05, (samples, constraints, variables)).tolist(),
        }
        file.write(json.dumps(instance).encode())

    return setup.cached(f"qcnp-{samples}x{rows}x{variables}x{constraints}.json", write)
