"""Turns a column of any library into numbers or words that depend on its values alone."""

import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmqs._arrow import Cells, read_arrow
from pmqs._native.host import InputError

_MEND = "give one real number or word for each row"
_PANDAS_COLUMNS = ("Series", "Index")


def is_instance(value: object, module: str, *classes: str) -> bool:
    """Imports nothing: a library that is not loaded has no instances."""
    return isinstance(value, tuple(getattr(sys.modules.get(module), name, ()) for name in classes))


def is_arrow(value: object) -> bool:
    """pandas offers Arrow too, but needs pyarrow for it."""
    offers = hasattr(value, "__arrow_c_stream__") or hasattr(value, "__arrow_c_array__")
    return offers and not is_instance(value, "pandas", "DataFrame", *_PANDAS_COLUMNS)


def from_tensor(value: Any) -> Any:
    """A PyTorch tensor as an array, whatever its device and type. Anything else as it is."""
    if not is_instance(value, "torch", "Tensor"):
        return value
    is_narrow = value.is_floating_point() and value.element_size() < 4
    return (value.float() if is_narrow else value).numpy(force=True)


def array_of(values: Any, place: str) -> NDArray[Any]:
    values = from_tensor(values)
    if np.ma.isMaskedArray(values) and values.mask.any():
        raise InputError(f"{place}: it has masked entries; fill them in, or give a pandas frame")
    try:
        array = np.asarray(values)
    except ValueError as fault:
        raise InputError(f"{place}: its rows differ in length; give each as many values") from fault
    # Among words, NumPy would make a word of NaN too.
    is_respelled = array.dtype.kind in "US" and not isinstance(values, np.ndarray)
    return np.asarray(values, object) if is_respelled else array


def cells_of(column: Any, place: str) -> Cells:
    """Refuses what is not one column of real numbers, words or times."""
    if isinstance(column, Cells):
        return column
    if is_arrow(column):
        found = read_arrow(column, place)
        if not isinstance(found, Cells):
            raise InputError(f"{place}: it has columns of its own; {_MEND}")
        return found
    if is_instance(column, "pandas", *_PANDAS_COLUMNS):
        column = column.array
    if is_instance(column, "pandas.api.extensions", "ExtensionArray"):
        cells = _pandas_cells(column, place)
    else:
        values = array_of(column, place)
        cells = Cells(values, np.zeros(values.shape, bool))
    if cells.values.ndim != 1 or cells.values.dtype.kind in "cV":
        raise InputError(
            f"{place}: it is {cells.values.dtype} of shape {cells.values.shape}; {_MEND}"
        )
    return cells


def _pandas_cells(array: Any, place: str) -> Cells:
    if is_instance(array.dtype, "pandas", "ArrowDtype"):
        return cells_of(array.__arrow_array__(), place)
    is_missing = np.asarray(array.isna())
    if array.dtype.name == "category" and not is_missing.all():
        levels = cells_of(array.categories, place).take(array.codes)
        return replace(levels, is_missing=is_missing, is_category=True)
    if getattr(array.dtype, "tz", None) is not None:
        return Cells(np.asarray(array.tz_convert(None)), is_missing, is_utc=True)
    if array.dtype.kind in "biuf" and is_missing.any():
        # With a gap, NumPy would get objects, or floats too short for large integers.
        present = np.asarray(array[~is_missing])
        values = np.zeros(len(array), present.dtype)
        values[~is_missing] = present
        return Cells(values, is_missing)
    return Cells(np.asarray(array), is_missing)


class Coded(NamedTuple):
    """Each cell's position among the spellings of the distinct values, or -1 if it is missing."""

    codes: NDArray[np.integer]
    words: list[str]
    is_category: bool = False


def coded_by_pandas(column: Any, place: str) -> Coded | None:
    """A pandas column of categories or strings, without an object for each of its cells."""
    if not is_instance(column, "pandas", "Series") or len(column) == 0:
        return None
    is_category = column.dtype.name == "category"
    if not is_category and not is_instance(column.dtype, "pandas", "StringDtype"):
        return None
    codes, values = column.array.factorize()
    if len(values) == 0:
        return None
    distinct = coded(cells_of(values, place), place)
    return Coded(np.append(distinct.codes, -1)[codes], distinct.words, is_category)


def coded(cells: Cells, place: str) -> Coded:
    present = cells.values[~cells.is_missing]
    if present.dtype.kind == "O":
        seen: dict[object, int] = {}
        try:
            found = np.array([seen.setdefault(cell, len(seen)) for cell in present], np.intp)
        except TypeError as fault:
            raise InputError(f"{place}: {fault}; {_MEND}") from fault
        distinct = list(seen)
    else:
        unique, found = np.unique(present, return_inverse=True)
        distinct = list(unique.astype(np.float64) if unique.dtype.kind == "f" else unique)

    is_gap = np.array([_is_missing(value) for value in distinct], bool)
    values = [value for value, gap in zip(distinct, is_gap, strict=True) if not gap]
    # Beside other values, True is spelled as the 1 that it equals, whichever of them came first.
    if not all(isinstance(value, bool | np.bool_) for value in values):
        values = [int(value) if isinstance(value, bool | np.bool_) else value for value in values]
    codes = np.full(len(cells.values), -1, np.intp)
    codes[~cells.is_missing] = np.where(is_gap, -1, np.cumsum(~is_gap) - 1)[found]
    return Coded(
        codes, [spelled(value, is_utc=cells.is_utc) for value in values], cells.is_category
    )


def _is_missing(value: object) -> bool:
    """None, the empty word, and all that differ from themselves: NaN, NaT and pandas' NA."""
    if isinstance(value, str | bytes):
        return not value
    same = value == value
    return (
        value is None or value is np.ma.masked or not isinstance(same, bool | np.bool_) or not same
    )


def spelled(value: Any, *, is_utc: bool = False) -> str:
    """A value as a file would have it, and the same for equal values of different types."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    if isinstance(value, Decimal):
        digits = f"{value:f}"
        return digits.rstrip("0").rstrip(".") if "." in digits else digits
    if isinstance(value, datetime):
        is_utc = value.utcoffset() is not None
        value = value.astimezone(UTC).replace(tzinfo=None) if is_utc else value
    if isinstance(value, datetime | timedelta):
        # pandas' subclasses have nanoseconds.
        kind = np.datetime64 if isinstance(value, datetime) else np.timedelta64
        value = value.to_numpy() if hasattr(value, "to_numpy") else kind(value)
    if isinstance(value, np.datetime64):
        day = value.astype("M8[D]")
        clock = "" if value == day and not is_utc else " " + _clock(value - day)
        return f"{day}{clock}{'+00:00' if is_utc else ''}"
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] not in "YM":
        days, rest = divmod(value, np.timedelta64(1, "D"))
        return f"{days} days" + (f" {'+' if days < 0 else ''}{_clock(rest)}" if rest else "")
    return str(value)


def _clock(since_midnight: Any) -> str:
    seconds, nanoseconds = divmod(int(since_midnight.astype("m8[ns]").astype(np.int64)), 10**9)
    fraction = f".{nanoseconds:09}".rstrip("0").rstrip(".")
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"
