"""The signs of coefficients, and those of an `estimator=` that the limited model could undo."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from pmqs._native.host import InputError
from pmqs._warnings import warn

_PARAMETERS = {"monotonic_cst", "monotone_constraints", "monotone_constraint"}


def signs_of(given: Any, names: Sequence[str], count: int) -> dict[int, int]:
    """`monotonic_cst` by the position in X, which has `count` columns and perhaps their `names`."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        if np.shape(given) != (count,):
            raise InputError(f"monotonic_cst is {given!r}; give a dict by column, or {count} signs")
        given = dict(enumerate(given))
    for key, sign in given.items():
        if sign not in (-1, 0, 1):
            raise InputError(f"monotonic_cst has {sign!r} for {key!r}; give 1, -1 or 0")
    signs = {position_of(k, names, count, "monotonic_cst"): int(v) for k, v in given.items()}
    return {position: sign for position, sign in signs.items() if sign}


def position_of(key: object, names: Sequence[str], count: int, place: str) -> int:
    """Of a column of X, by its name or its position."""
    if isinstance(key, str) and key in names:
        return list(names).index(key)
    if isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < count:
        return int(key)
    known = f"one of {list(names)}" if len(names) else f"a position below {count}"
    raise InputError(f"{place} has {key!r}, which is no column of X; give {known}")


def warn_of_undone_signs(
    estimator: Any, passed: Sequence[int], kept: Mapping[int, int], names: Sequence[str], count: int
) -> None:
    """`passed` are the columns that the limited model reads too, and `kept` their signs there."""
    model = estimator.estimator if type(estimator).__name__ == "FrozenEstimator" else estimator
    undone: set[int] = set()
    for parameter, value in _parameters_of(model):
        if parameter.rpartition("__")[2] not in _PARAMETERS or value is None:
            continue
        signs = _signs_in(value)
        try:
            # Behind a pipeline's steps, a position is no longer that in X.
            own = signs_of(signs, names, count if "__" not in parameter else 0)
        except InputError:
            is_constrained = any(signs.values() if isinstance(signs, Mapping) else signs)
            undone |= {k for k in passed if is_constrained and k not in kept}
        else:
            undone |= {k for k in passed if k in own and kept.get(k) != own[k]}
    if undone:
        listed = [names[k] if len(names) else k for k in sorted(undone)]
        warn(
            f"the estimator has monotone constraints, which the limited model may undo through "
            f"{listed}; leave those out of passthrough=, or give their signs in monotonic_cst="
        )


def _parameters_of(model: Any) -> list[tuple[str, Any]]:
    found = list(model.get_params().items())
    for name, part in list(found):
        if type(part).__name__ == "FrozenEstimator":
            found += [(f"{name}__{key}", value) for key, value in _parameters_of(part.estimator)]
    return found


def _signs_in(value: Any) -> Any:
    """XGBoost and LightGBM also take a text such as "(1,0,-1)"."""
    if not isinstance(value, str):
        return value
    return [-1 if "-1" in part else int("1" in part) for part in value.split(",")]
