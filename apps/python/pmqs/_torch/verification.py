"""Checks a result's figures against plain calls of the module, as `load` would leave it."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.typing import NDArray

from pmqs._result import Result
from pmqs._torch.evaluator import Evaluator, Vector
from pmqs._torch.weights import Values
from pmqs._warnings import warn

_LEAST_ROUNDING = 1e-4  # relative; sums in single precision, and a GPU's kernels, stay within it
_SMALL_WEIGHT = 0.01  # smaller ones are lost in the sums that they enter
_PERTURBATIONS = 3


def verify(evaluator: Evaluator, result: Result) -> None:
    """Warns of a difference that the module's precision does not explain."""
    l1 = result.manifest.get("l1", {"weight": 0, "center": 0})
    penalty = np.sum(np.multiply(l1["weight"], abs(result.x - l1["center"])))
    reported = np.array([result.objective - penalty, *result.constraints])
    if not np.isfinite(reported).all():
        return
    try:
        found, is_off = _compare(evaluator, result.x, reported)
    except Exception as fault:  # the result is still worth having
        warn(
            "the result's figures could not be checked, because a plain call of the module as "
            f"load would leave it fails ({type(fault).__name__}: {fault})"
        )
        return
    if is_off.any():
        titles = ["the loss", *(f'the constraint "{name}"' for name in result.constraint_names)]
        k = int(is_off.argmax())
        warn(
            f"the module as load would leave it does not give the reported figures: {titles[k]} "
            f"is {found[k]:.6g}, and not {reported[k]:.6g}. Check that a row's terms depend "
            "neither on the other rows of its batch nor on earlier calls, and that no other "
            "tensor shares memory with a weight"
        )


def _compare(evaluator: Evaluator, x: Vector, reported: Vector) -> tuple[Vector, NDArray[np.bool_]]:
    """The means of plain calls, and which of them are off.

    The allowance is a rounding of the terms. Where large numbers cancel that is too little, so
    further passes add the change of the terms under a rounding of the weights, and a rounding of
    the terms of an untrained module, for a loss that has fallen to nothing.
    """
    epsilon = max(torch.finfo(dtype).eps for dtype in evaluator.weights.dtypes())
    epsilon = max(epsilon, torch.finfo(torch.float32).eps)  # the type of most targets
    rounding = max(2 * epsilon, _LEAST_ROUNDING)
    statistics = evaluator.statistics(x)
    terms = _plain_terms(evaluator, x, statistics, 0)
    found = _means(terms)
    excess = abs(found - reported) - rounding * _means([abs(each) for each in terms])
    generator = np.random.default_rng(0)
    change = np.zeros(len(found))
    for number in range(1, 1 + _PERTURBATIONS):
        if (excess <= change).all():
            break
        near = x + rounding * (abs(x) + _SMALL_WEIGHT) * generator.normal(size=len(x))
        others = _plain_terms(evaluator, near, statistics, number if evaluator.is_random else 0)
        change = np.fmax(change, _means([abs(a - b) for a, b in zip(terms, others, strict=True)]))
    else:
        small = _SMALL_WEIGHT * generator.uniform(size=len(x))
        sizes = _means([abs(each) for each in _plain_terms(evaluator, small, statistics, 0)])
        change += epsilon * np.nan_to_num(sizes, posinf=0)
    return found, ~(excess <= change)


def _plain_terms(
    evaluator: Evaluator, x: Vector, statistics: Values, key: int
) -> list[torch.Tensor]:
    """For each function, a matrix with a row for each row of the inputs."""

    def of_chunk(rows: torch.Tensor) -> Iterator[torch.Tensor]:
        for each in evaluator.terms(rows, evaluator.batch(rows, None), None):
            yield each.detach().cpu().reshape(len(each), -1).expand(len(rows), -1).clone()

    with evaluator.calling(key), evaluator.weights.loaded(x, statistics):
        chunks = [
            list(of_chunk(rows)) for rows in evaluator.chunks(np.arange(evaluator.inputs.count))
        ]
    return [torch.cat(parts) for parts in zip(*chunks, strict=True)]


def _means(terms: list[torch.Tensor]) -> Vector:
    return np.concatenate([each.mean(0, dtype=torch.float64).numpy() for each in terms])
