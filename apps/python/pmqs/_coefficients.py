"""A linear model's weights, in the units of the user's own features."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def unscaled(
    model: Mapping[str, Any], frame_columns: Sequence[str]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The coefficients and the intercept of each score, from the keys of an estimator's model.json.

    A column of the frame that is no feature, since it had no values, gets the coefficient 0.
    """
    (step,) = model["scale"]
    shift = np.array(step["shift"])
    shift[step["recentred"]] += step["recentred_by"]
    weights = np.reshape(model["weights"], (-1, len(shift) + 1))
    coefficients = weights[:, :-1] * step["factor"]
    intercepts = weights[:, -1] + coefficients @ shift - model["threshold"]

    columns = model["columns"][: len(frame_columns)]
    starts = np.cumsum([0, *(each["feature"] * len(each.get("levels", [0])) for each in columns)])
    unused = [start for start, each in zip(starts, columns, strict=False) if not each["feature"]]
    return np.insert(coefficients, np.array(unused, int), 0, axis=1), intercepts


def coefficient_names(model: Mapping[str, Any], frame_columns: Sequence[str]) -> list[str]:
    """A text column has a coefficient for each level, and those of gaps come last.

    An array's columns count from x0.
    """
    if not len(frame_columns):
        return [f"x{k}" for k in range(model["numbered"]["count"])]
    return [
        name if level is None else f"{name}={level}"
        for name, column in zip(frame_columns, model["columns"], strict=False)
        for level in column.get("levels", [None])
    ] + [
        f"{name}=?"
        for name, column in zip(frame_columns, model["columns"], strict=False)
        if "gaps" in column
    ]
