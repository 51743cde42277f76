"""Reads tables and columns through Arrow's C interfaces, which polars and pyarrow both offer.

nanoarrow takes the producer's arrays, checks them, and lends their buffers, which are copied here.
Its own conversion to Python is not used: in 0.9 that misreads half floats and negative decimals,
drops nanoseconds, and crashes on string views.
"""

import json
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from decimal import Decimal
from itertools import pairwise
from types import SimpleNamespace
from typing import Any, TypeAlias

import nanoarrow
import numpy as np
from numpy.typing import DTypeLike, NDArray

from pmqs._native.host import InputError


@dataclass(frozen=True)
class Cells:
    """A column in NumPy's types. What `values` has at a missing cell means nothing."""

    values: NDArray[Any]
    is_missing: NDArray[np.bool_]
    is_category: bool = False
    is_utc: bool = False  # timestamps that had a time zone

    def take(self, rows: NDArray[Any] | slice) -> "Cells":
        return replace(self, values=self.values[rows], is_missing=self.is_missing[rows])

    def filled(self) -> NDArray[Any]:
        """The values, with NaN for missing ones."""
        if not self.is_missing.any():
            return self.values
        values = self.values.astype(np.float64 if self.values.dtype.kind in "biuf" else object)
        values[self.is_missing] = np.nan
        return values


_Array: TypeAlias = Any  # nanoarrow's CArray, which has no annotations

_STRUCT = "+s"
_NUMBERS = dict(zip("cCsSiIlLefg", "bBhHiIqQefd", strict=True))  # Arrow's letters, and NumPy's
_WIDE_INTEGERS = {"_pli128": True, "_plu128": False}  # polars' own, and whether they have a sign
_UNITS = {"s": "s", "m": "ms", "u": "us", "n": "ns"}
_PERIODS = {unit: unit for unit in ["Y", "M", "W", "D", "h", "s", "ms", "us", "ns"]}
_PERIODS |= {"A": "Y", "Q": "3M", "H": "h", "min": "m", "T": "m", "S": "s"}  # pandas', and NumPy's
_PLAIN_EXTENSIONS = {"", "arrow.bool8", "arrow.json"}  # whose stored values mean what they show


@dataclass(frozen=True)
class Table:
    columns: list[tuple[str, Cells]]
    index: list[str]  # the names of those that were the index of a pandas frame


def read_arrow(source: Any, place: str) -> Cells | Table:
    """Refuses one without rows."""
    chunks, index = [], []
    try:
        for array in _batches(source):
            index = _index_names(array)
            if array.length > 0:
                chunks.append(_chunk_of(array, index, place))
    except RuntimeError as fault:
        raise InputError(f"{place}: its Arrow data cannot be read: {fault}") from fault
    if not chunks or not chunks[0]:
        raise InputError(f"{place}: it is empty; give it a row or more")
    columns = [_joined([chunk[k][1] for chunk in chunks]) for k in range(len(chunks[0]))]
    names = [name for name, _ in chunks[0] if name is not None]
    return Table(list(zip(names, columns, strict=True)), index) if names else columns[0]


def _joined(parts: list[Cells]) -> Cells:
    return replace(
        parts[0],
        values=np.concatenate([part.values for part in parts]),
        is_missing=np.concatenate([part.is_missing for part in parts]),
    )


def _batches(source: Any) -> Iterator[_Array]:
    if hasattr(source, "__arrow_c_stream__"):
        with nanoarrow.c_array_stream(source) as stream:
            yield from stream
    else:
        yield nanoarrow.c_array(source)


def _index_names(array: _Array) -> list[str]:
    """An index that is a range has no column, and a description in place of a name."""
    described = json.loads(_metadata(array, b"pandas") or "{}").get("index_columns", [])
    return [name for name in described if isinstance(name, str)]


def is_unnamed_index(name: str) -> bool:
    return re.fullmatch(r"__index_level_\d+__", name) is not None


def _chunk_of(array: _Array, index: list[str], place: str) -> list[tuple[str | None, Cells]]:
    """A column on its own has no name."""
    if array.schema.format != _STRUCT:
        return [(None, _column_of(array, place))]
    rows = slice(array.offset, array.offset + array.length)
    columns: list[tuple[str | None, Cells]] = []
    for child in array.children:
        name = child.schema.name or ""
        is_index = name in index or is_unnamed_index(name)
        is_period = is_index and _metadata(child, b"ARROW:extension:name") == "pandas.period"
        try:
            cells = (_periods if is_period else _column_of)(child, f'{place}, column "{name}"')
        except InputError:
            if is_index:
                continue
            raise
        cells = cells.take(rows)
        columns.append((name, replace(cells, is_missing=cells.is_missing | _nulls(array))))
    return columns


def _column_of(array: _Array, place: str) -> Cells:
    form = array.schema.format
    if (extension := _metadata(array, b"ARROW:extension:name")) not in _PLAIN_EXTENSIONS:
        raise InputError(f"{place}: its type is {extension}; cast it to numbers or text")
    if form == "n" or array.length == 0:
        return Cells(np.zeros(array.length), np.ones(array.length, bool))
    if form == "+r":
        ends, runs = (_column_of(child, place) for child in array.children)
        return runs.take(
            np.searchsorted(ends.values, array.offset + np.arange(array.length), "right")
        )
    if form.startswith("+"):
        raise InputError(
            f"{place}: it is nested, as lists, structs and maps are; "
            "give each of its parts a column, or leave it out"
        )
    if form.startswith("d:"):
        return _decimals(array, *map(int, form[2:].split(",")[1:]))
    if form in _WIDE_INTEGERS:
        return _decimals(array, 0, is_signed=_WIDE_INTEGERS[form])
    if array.dictionary is None:
        is_utc = form.startswith("ts") and not form.endswith(":")
        return Cells(_values_of(array, place), _nulls(array), is_utc=is_utc)

    levels = _column_of(array.dictionary, place)
    # One more level, for the nulls.
    padded = replace(
        levels,
        values=np.append(levels.values, np.zeros(1, levels.values.dtype)),
        is_missing=np.append(levels.is_missing, True),
        is_category=True,
    )
    return padded.take(np.where(_nulls(array), -1, _values_of(array, place).astype(np.intp)))


def _periods(array: _Array, place: str) -> Cells:
    """A time in each of pandas' periods, which it counts from 1970."""
    frequency = json.loads(_metadata(array, b"ARROW:extension:metadata"))["freq"]
    unit = frequency.lstrip("0123456789").split("-")[0]
    counts = np.where(_nulls(array), 0, _values_of(array, place))
    if unit == "B":
        return Cells(np.busday_offset("1970-01-01", counts, "forward"), _nulls(array))
    if unit not in _PERIODS:
        raise InputError(f"{place}: its periods have the frequency {frequency}; cast them to dates")
    return Cells((counts - (unit == "W")).astype(f"M8[{_PERIODS[unit]}]"), _nulls(array))


def _metadata(array: _Array, key: bytes) -> str:
    pairs: dict[bytes, bytes] = dict(array.schema.metadata.items() if array.schema.metadata else ())
    return pairs.get(key, b"").decode(errors="replace")


def _items(array: _Array, kind: DTypeLike, extra: int = 0) -> NDArray[Any]:
    stored = np.frombuffer(array.view().buffer(1), kind)
    return stored[array.offset : array.offset + array.length + extra].copy()


def _bits(array: _Array, index: int) -> NDArray[np.bool_]:
    bits = np.unpackbits(np.frombuffer(array.view().buffer(index), np.uint8), bitorder="little")
    return bits[array.offset : array.offset + array.length].astype(bool)


def _nulls(array: _Array) -> NDArray[np.bool_]:
    has_bitmap = array.null_count != 0 and array.buffers[0]
    return ~_bits(array, 0) if has_bitmap else np.zeros(array.length, bool)


def _values_of(array: _Array, place: str) -> NDArray[Any]:
    form = array.schema.format
    if form in _NUMBERS:
        return _items(array, _NUMBERS[form])
    if form == "b":
        return _bits(array, 1)
    if form in {"u", "U", "z", "Z", "vu", "vz"}:
        pieces = _views(array) if form[0] == "v" else _strings(array, form.isupper())
        words = {piece: piece.decode(errors="backslashreplace") for piece in set(pieces)}
        return np.fromiter(map(words.get, pieces), object, len(pieces))
    if form == "tdD":
        return _items(array, np.int32).astype("M8[D]")
    if form[:2] in {"td", "ts", "tD"}:
        return _items(array, f"{'m' if form[1] == 'D' else 'M'}8[{_UNITS[form[2]]}]")
    if form.startswith("tt"):
        ticks = np.where(_nulls(array), 0, _items(array, np.int32 if form[2] in "sm" else np.int64))
        spans: list[timedelta] = ticks.astype(f"m8[{_UNITS[form[2]]}]").astype("m8[us]").tolist()
        times: list[time] = [(datetime.min + span).time() for span in spans]
        return np.array(times, object)
    raise InputError(f'{place}: its Arrow format is "{form}"; cast it to numbers or text')


def _strings(array: _Array, is_large: bool) -> list[bytes]:
    starts = _items(array, np.int64 if is_large else np.int32, extra=1)
    text = np.frombuffer(array.view().buffer(2), np.uint8)[starts[0] : starts[-1]].tobytes()
    return [text[start:end] for start, end in pairwise((starts - starts[0]).tolist())]


def _views(array: _Array) -> list[bytes]:
    """A view has a length, and then up to 12 bytes, or else 4 of them, a buffer and a start."""
    views = _items(array, "V16")
    lengths, _, buffers, starts = views.view(np.int32).reshape(-1, 4).T
    lengths = np.where(_nulls(array), 0, lengths)
    is_inline = lengths <= 12
    lent = array.view()
    # The last buffer has only the sizes of those that hold text.
    texts = [np.frombuffer(lent.buffer(k), np.uint8).data for k in range(2, array.n_buffers - 1)]
    texts.append(views.view(np.uint8).data)
    buffers = np.where(is_inline, -1, buffers)
    starts = np.where(is_inline, 16 * np.arange(array.length) + 4, starts)
    places = zip(buffers.tolist(), starts.tolist(), (starts + lengths).tolist(), strict=True)
    return [texts[buffer][start:end].tobytes() for buffer, start, end in places]


def _decimals(array: _Array, scale: int, bits: int = 128, *, is_signed: bool = True) -> Cells:
    """Taken as plain bytes, since nanoarrow lends the buffers of only some widths."""
    schema = nanoarrow.c_schema(nanoarrow.fixed_size_binary(bits // 8))
    capsules = schema.__arrow_c_schema__(), array.__arrow_c_array__()[1]
    plain = nanoarrow.c_array(SimpleNamespace(__arrow_c_array__=lambda **_: capsules))
    stored = _items(plain, f"V{bits // 8}").tolist()
    wholes = (int.from_bytes(item, sys.byteorder, signed=is_signed) for item in stored)
    return Cells(
        np.array([Decimal(f"{whole}e{-scale}") for whole in wholes], object), _nulls(plain)
    )
