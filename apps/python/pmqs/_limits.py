"""A classifier's limits as Python gives them, and the columns that they name."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from pmqs._arrays import NamedColumns, from_arrow, is_frame
from pmqs._cells import cells_of, coded
from pmqs._labels import GROUPS, group_names
from pmqs._native.host import InputError, is_comparison, is_rate
from pmqs._text import encodable
from pmqs._warnings import warn

Limits = list[dict[str, Any]]


def checked_limits(given: object, name: str = "constraints") -> Limits:
    """A comparison is by `sensitive_features`, unless it says otherwise."""
    if not isinstance(given, Sequence) or not all(isinstance(each, Mapping) for each in given):
        raise InputError(
            f"{name} is {given!r}; give a list of dicts, "
            'such as [{"rate": "demographic_parity", "at_most": 0.02}]'
        )
    return [
        {"by": GROUPS, **each} if is_comparison(encodable(each.get("rate"))) else dict(each)
        for each in given
    ]


def named_columns(limits: Limits) -> list[str]:
    """Those that make the groups."""
    factors = []
    for limit in limits:
        by = limit.get("by")
        factors += [*(by if isinstance(by, list | tuple) else [by]), limit.get("within")]
    names = [each.get("column") if isinstance(each, Mapping) else each for each in factors]
    return list(dict.fromkeys(name for name in names if isinstance(name, str)))


def group_columns(
    limits: Limits, sensitive_features: Any, own: Collection[tuple[Any, Any]] = ()
) -> dict[str, Any]:
    """What the limits need of `sensitive_features`: all its columns as one, or some by name.

    A name that is also among the `own` columns, those of X, means that one.
    """
    names = named_columns(limits)
    if sensitive_features is None:
        if GROUPS in names:
            raise InputError(
                'a constraint needs groups; give fit sensitive_features=, or name a column in "by"'
            )
        return {}
    given = from_arrow(sensitive_features, GROUPS)
    if isinstance(given, Mapping):
        given = NamedColumns(given.items())
    offered = dict(
        given.items()
        if is_frame(given)
        else given
        if isinstance(given, NamedColumns)
        else [(getattr(given, "name", None), given)]
    )
    columns = {name: offered[name] for name in names if name in offered and name != GROUPS}
    # A name that is no rate may be a misspelt comparison, which the host refuses.
    are_rates = all(is_rate(encodable(limit.get("rate"))) for limit in limits)
    if limits and are_rates and not columns and GROUPS not in names:
        warn(
            f'no constraint uses sensitive_features; for a cap in each group, add "by": "{GROUPS}"'
        )
    for name, column in own:
        if name in columns and not _have_same_groups(columns.pop(name), column):
            warn(
                f'"{name}" is a column of X, and a different one of sensitive_features. '
                "The limits use that of X; rename the other to use it"
            )
    return columns | ({GROUPS: group_names(given)} if GROUPS in names or not columns else {})


def _have_same_groups(*columns: Any) -> bool:
    codes = np.array([coded(cells_of(each, GROUPS), GROUPS).codes for each in columns])
    return all(len(np.unique(each)) == np.unique(codes, axis=1).shape[1] for each in codes)
