"""Whether the host needs a table's index, to know the order of the rows in time."""

import re
from datetime import date
from typing import Any

import numpy as np

from pmqs._arrow import Cells
from pmqs._cells import is_instance

_DATES = {"datetime64", "datetime", "date", "period", "string"}


def is_newest_first(index: Any) -> bool:
    """Only such an index counts in the data's fingerprint, and stored checkpoints rely on that."""
    return bool(index.inferred_type in _DATES and len(index) > 1 and index.is_monotonic_decreasing)


def may_hold_dates(index: Any) -> bool:
    return index.inferred_type in {*_DATES, "integer"}


def shows_order(index: Cells) -> bool:
    """True if the index may hold dates that do not simply rise."""
    values = index.values[~index.is_missing]
    if len(values) < 2:
        return False
    first = values[0]
    if isinstance(first, str):
        if not re.match(r"\d{4}", first):  # text sorts as time does only if the year comes first
            return True
    elif isinstance(first, int | np.integer):  # such as 202401 or 20240131, and not row numbers
        if values.min() <= 180000 or not np.isin(values % 100, range(1, 32)).all():
            return False
    elif not isinstance(first, date | np.datetime64) and not is_instance(first, "pandas", "Period"):
        return False
    try:
        return not (values[1:] > values[:-1]).all()
    except TypeError:  # such as times with a zone and without one
        return True
