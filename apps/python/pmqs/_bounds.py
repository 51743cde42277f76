"""Bounds and linear rows, in the forms that SciPy takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmqs._native.host import InputError

Array = NDArray[np.float64]


def ends_of(bounds: Any) -> tuple[Array, Array]:
    """The lower and the upper bounds of a `Bounds`, or of pairs in which None is no bound."""
    try:
        if hasattr(bounds, "lb"):
            ends = [bounds.lb, bounds.ub]
        else:
            pairs = [(low, high) for low, high in bounds]
            ends = [
                [-np.inf if low is None else low for low, _ in pairs],
                [np.inf if high is None else high for _, high in pairs],
            ]
        lower, upper = np.broadcast_arrays(*(np.asarray(end, np.float64).ravel() for end in ends))
    except (TypeError, ValueError) as fault:
        raise InputError(
            '"bounds" must be a scipy.optimize.Bounds, or a pair (lower, upper) for each variable'
        ) from fault
    if len(wrong := np.flatnonzero(~(lower <= upper) | np.isposinf(lower) | np.isneginf(upper))):
        raise InputError(
            f'"bounds" allows no value for the variable at index {wrong[0]}, since they are '
            f"{lower[wrong[0]]} and {upper[wrong[0]]}; mend them"
        )
    return lower, upper


def _rows_of(linear: Any) -> dict[str, Any]:
    """The options of `polyhedron` for one `LinearConstraint`, or for several, one below another."""
    parts = linear if isinstance(linear, list | tuple) else [linear]
    if not all(hasattr(part, "A") for part in parts):
        raise InputError('"linear" must be a scipy.optimize.LinearConstraint, or a list of them')
    from scipy import sparse

    blocks = [sparse.coo_array(part.A) for part in parts]
    if len(widths := sorted({block.shape[1] for block in blocks})) > 1:
        raise InputError(
            f'"linear" has matrices of {widths} columns; give each one for each variable'
        )
    matrix = sparse.vstack(blocks).tocoo()
    entries = zip(
        (matrix.row + 1).tolist(),
        (matrix.col + 1).tolist(),
        matrix.data.astype(np.float64).tolist(),
        strict=True,
    )
    rows, columns = matrix.shape
    ends = {
        key: np.concatenate(
            [np.broadcast_to(getattr(part, end), part.A.shape[0]) for part in parts]
        )
        for key, end in (("row_lower", "lb"), ("row_upper", "ub"))
    }
    return {"matrix": {"rows": rows, "columns": columns, "entries": list(entries)}, **ends}


def projector_of(bounds: Any, linear: Any) -> dict[str, Any]:
    """The manifest's `projector`. Either argument may be None."""
    lower, upper = (
        (-np.inf, np.inf)
        if bounds is None
        else (ends[0] if len(ends) == 1 else ends for ends in ends_of(bounds))
    )
    box = {"plugin": "box", "lower": lower, "upper": upper}
    has_rows = linear is not None and (not isinstance(linear, list | tuple) or len(linear) > 0)
    return box | {"plugin": "polyhedron", **_rows_of(linear)} if has_rows else box
