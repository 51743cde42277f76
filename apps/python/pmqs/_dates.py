"""Whether the host needs a frame's index, to know the order of the rows in time."""

import re
from typing import Any

_DATES = {"datetime64", "datetime", "date", "period"}


def shows_order(index: Any, *, may_be_series: bool) -> bool:
    """True if the index may hold dates that do not simply rise.

    An index that is lent counts in the data's fingerprint, so it is lent only where it can matter.
    """
    kind = index.inferred_type
    if len(index) < 2:
        return False
    if not may_be_series:
        return bool(kind in {*_DATES, "string"} and index.is_monotonic_decreasing)
    rises = bool(index.is_monotonic_increasing and index.is_unique)
    if kind == "string":  # its order as text is that of time only if the year comes first
        return not (rises and re.match(r"\d{4}", index[0]))
    if kind == "integer":  # such as 202401 or 20240131, and not row numbers
        return not rises and bool(index.min() > 180000 and (index % 100).isin(range(1, 32)).all())
    return kind in _DATES and not rises
