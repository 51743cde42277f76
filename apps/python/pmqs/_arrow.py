"""Reads tables and columns through Arrow's C interfaces, which polars and pyarrow both offer.

The layouts are those of "The Arrow C data interface" and "The Arrow C stream interface". All
values are copied, and the capsules release the producer's memory.
"""

import ctypes
import re
import sys
from collections.abc import Iterator
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_int, c_int64, c_void_p
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any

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


class _Schema(ctypes.Structure):
    pass


class _Array(ctypes.Structure):
    pass


class _Stream(ctypes.Structure):
    pass


_Schema._fields_ = [
    ("format", c_char_p),
    ("name", c_char_p),
    ("metadata", c_void_p),
    ("flags", c_int64),
    ("n_children", c_int64),
    ("children", POINTER(POINTER(_Schema))),
    ("dictionary", POINTER(_Schema)),
    ("release", CFUNCTYPE(None, POINTER(_Schema))),
    ("private_data", c_void_p),
]
_Array._fields_ = [
    ("length", c_int64),
    ("null_count", c_int64),
    ("offset", c_int64),
    ("n_buffers", c_int64),
    ("n_children", c_int64),
    ("buffers", POINTER(c_void_p)),
    ("children", POINTER(POINTER(_Array))),
    ("dictionary", POINTER(_Array)),
    ("release", CFUNCTYPE(None, POINTER(_Array))),
    ("private_data", c_void_p),
]
_Stream._fields_ = [
    ("get_schema", CFUNCTYPE(c_int, POINTER(_Stream), POINTER(_Schema))),
    ("get_next", CFUNCTYPE(c_int, POINTER(_Stream), POINTER(_Array))),
    ("get_last_error", CFUNCTYPE(c_char_p, POINTER(_Stream))),
    ("release", CFUNCTYPE(None, POINTER(_Stream))),
    ("private_data", c_void_p),
]
_address_in = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)

_STRUCT = b"+s"
_NUMBERS = dict(zip("cCsSiIlLefg", "bBhHiIqQefd", strict=True))  # Arrow's letters, and NumPy's
_UNITS = {"s": "s", "m": "ms", "u": "us", "n": "ns"}
_PLAIN_EXTENSIONS = {"", "arrow.bool8", "arrow.json"}  # whose stored values mean what they show


def read_arrow(source: Any, place: str) -> Cells | list[tuple[str, Cells]]:
    """One column, or a table's columns with their names. Refuses one without rows."""
    chunks = [_chunk_of(schema, array, place) for schema, array in _batches(source, place)]
    if not chunks or not chunks[0]:
        raise InputError(f"{place}: it is empty; give it a row or more")
    columns = [_joined([chunk[k][1] for chunk in chunks]) for k in range(len(chunks[0]))]
    names = [name for name, _ in chunks[0] if name is not None]
    return list(zip(names, columns, strict=True)) if names else columns[0]


def _joined(parts: list[Cells]) -> Cells:
    return replace(
        parts[0],
        values=np.concatenate([part.values for part in parts]),
        is_missing=np.concatenate([part.is_missing for part in parts]),
    )


def _batches(source: Any, place: str) -> Iterator[tuple[_Schema, _Array]]:
    """Those that have rows. Each is valid until the next."""
    if not hasattr(source, "__arrow_c_stream__"):
        capsules = source.__arrow_c_array__()
        array = _Array.from_address(_address_in(capsules[1], b"arrow_array"))
        if array.length > 0:
            yield _Schema.from_address(_address_in(capsules[0], b"arrow_schema")), array
        return

    capsule = source.__arrow_c_stream__()
    stream = _Stream.from_address(_address_in(capsule, b"arrow_array_stream"))
    schema, array = _Schema(), _Array()

    def check(status: int) -> None:
        if status != 0:
            reason = (stream.get_last_error(stream) or b"").decode(errors="replace")
            raise InputError(f"{place}: its Arrow stream failed: {reason}")

    try:
        check(stream.get_schema(stream, schema))
        while True:
            check(stream.get_next(stream, array))
            if not array.release:
                return
            if array.length > 0:
                yield schema, array
            array.release(array)
    finally:
        for held in (array, schema):
            if held.release:
                held.release(held)


def _chunk_of(schema: _Schema, array: _Array, place: str) -> list[tuple[str | None, Cells]]:
    """A column on its own has no name."""
    if schema.format != _STRUCT:
        return [(None, _column_of(schema, array, place))]
    rows = slice(array.offset, array.offset + array.length)
    columns: list[tuple[str | None, Cells]] = []
    for k in range(schema.n_children):
        name = (schema.children[k][0].name or b"").decode(errors="backslashreplace")
        if re.fullmatch(r"__index_level_\d+__", name):  # the index of a pandas frame
            continue
        inner = f'{place}, column "{name}"'
        cells = _column_of(schema.children[k][0], array.children[k][0], inner).take(rows)
        columns.append((name, replace(cells, is_missing=cells.is_missing | _nulls(array))))
    return columns


def _column_of(schema: _Schema, array: _Array, place: str) -> Cells:
    form = schema.format.decode()
    if (extension := _extension_of(schema)) not in _PLAIN_EXTENSIONS:
        raise InputError(f"{place}: its type is {extension}; cast it to numbers or text")
    if form == "n":
        return Cells(np.zeros(array.length), np.ones(array.length, bool))
    if form == "+r":
        ends, runs = (
            _column_of(schema.children[k][0], array.children[k][0], place) for k in (0, 1)
        )
        return runs.take(
            np.searchsorted(ends.values, array.offset + np.arange(array.length), "right")
        )
    if form.startswith("+"):
        raise InputError(
            f"{place}: it is nested, as lists, structs and maps are; "
            "give each of its parts a column, or leave it out"
        )
    is_null = _nulls(array)
    values = _values_of(form, array, is_null, place)
    if not schema.dictionary:
        return Cells(values, is_null, is_utc=form.startswith("ts") and not form.endswith(":"))

    levels = _column_of(schema.dictionary[0], array.dictionary[0], place)
    # One more level, for the nulls.
    padded = replace(
        levels,
        values=np.append(levels.values, np.zeros(1, levels.values.dtype)),
        is_missing=np.append(levels.is_missing, True),
        is_category=True,
    )
    return padded.take(np.where(is_null, -1, values.astype(np.intp)))


def _extension_of(schema: _Schema) -> str:
    """The metadata is a count of pairs, then each key and value after its length."""
    if not schema.metadata:
        return ""
    address = schema.metadata + 4
    texts = []
    for _ in range(2 * int.from_bytes(ctypes.string_at(schema.metadata, 4), sys.byteorder)):
        length = int.from_bytes(ctypes.string_at(address, 4), sys.byteorder)
        texts.append(ctypes.string_at(address + 4, length).decode(errors="replace"))
        address += 4 + length
    return dict(zip(texts[::2], texts[1::2], strict=True)).get("ARROW:extension:name", "")


def _buffer(array: _Array, index: int, kind: DTypeLike, start: int, count: int) -> NDArray[Any]:
    """Borrowed, so valid only while the array is."""
    if count == 0:
        return np.empty(0, kind)
    size = np.dtype(kind).itemsize
    memory = (ctypes.c_char * (count * size)).from_address(array.buffers[index] + start * size)
    return np.frombuffer(memoryview(memory), kind)


def _items(array: _Array, kind: DTypeLike) -> NDArray[Any]:
    return _buffer(array, 1, kind, array.offset, array.length).copy()


def _bits(array: _Array, index: int) -> NDArray[np.bool_]:
    end = array.offset + array.length
    packed = _buffer(array, index, np.uint8, 0, (end + 7) // 8 if array.length else 0)
    return np.unpackbits(packed, bitorder="little")[array.offset : end].astype(bool)


def _nulls(array: _Array) -> NDArray[np.bool_]:
    has_bitmap = array.null_count != 0 and array.buffers[0]
    return ~_bits(array, 0) if has_bitmap else np.zeros(array.length, bool)


def _values_of(form: str, array: _Array, is_null: NDArray[np.bool_], place: str) -> NDArray[Any]:
    if form in _NUMBERS:
        return _items(array, _NUMBERS[form])
    if form == "b":
        return _bits(array, 1)
    if form in {"u", "U", "z", "Z", "vu", "vz"}:
        pieces = _views(array, is_null) if form[0] == "v" else _strings(array, form.isupper())
        words = {piece: piece.decode(errors="backslashreplace") for piece in set(pieces)}
        return np.fromiter(map(words.get, pieces), object, len(pieces))
    if form.startswith("d:"):
        return _decimals(array, *map(int, form[2:].split(",")[1:]))
    if form == "tdD":
        return _items(array, np.int32).astype("M8[D]")
    if form[:2] in {"td", "ts", "tD"}:
        return _items(array, f"{'m' if form[1] == 'D' else 'M'}8[{_UNITS[form[2]]}]")
    if form.startswith("tt"):
        ticks = np.where(is_null, 0, _items(array, np.int32 if form[2] in "sm" else np.int64))
        spans: list[timedelta] = ticks.astype(f"m8[{_UNITS[form[2]]}]").astype("m8[us]").tolist()
        times: list[time] = [(datetime.min + span).time() for span in spans]
        return np.array(times, object)
    raise InputError(f'{place}: its Arrow format is "{form}"; cast it to numbers or text')


def _strings(array: _Array, is_large: bool) -> list[bytes]:
    if array.length == 0:
        return []
    starts = _buffer(array, 1, np.int64 if is_large else np.int32, array.offset, array.length + 1)
    text = _buffer(array, 2, np.uint8, int(starts[0]), int(starts[-1] - starts[0])).tobytes()
    bounds = (starts - starts[0]).tolist()
    return [text[start:end] for start, end in pairwise(bounds)]


def _views(array: _Array, is_null: NDArray[np.bool_]) -> list[bytes]:
    """A view has a length, and then up to 12 bytes, or else 4 of them, a buffer and a start."""
    views = _items(array, "V16")
    lengths, _, buffers, starts = views.view(np.int32).reshape(-1, 4).T
    lengths = np.where(is_null, 0, lengths)
    is_inline = lengths <= 12
    # The last buffer has the sizes of those that hold text.
    sizes = _buffer(array, array.n_buffers - 1, np.int64, 0, array.n_buffers - 3).tolist()
    texts = [_buffer(array, 2 + k, np.uint8, 0, size).data for k, size in enumerate(sizes)]
    texts.append(views.view(np.uint8).data)
    buffers = np.where(is_inline, -1, buffers)
    starts = np.where(is_inline, 16 * np.arange(array.length) + 4, starts)
    places = zip(buffers.tolist(), starts.tolist(), (starts + lengths).tolist(), strict=True)
    return [texts[buffer][start:end].tobytes() for buffer, start, end in places]


def _decimals(array: _Array, scale: int, bits: int = 128) -> NDArray[np.object_]:
    stored = _items(array, f"V{bits // 8}").tolist()
    wholes = (int.from_bytes(item, sys.byteorder, signed=True) for item in stored)
    return np.array([Decimal(f"{whole}e{-scale}") for whole in wholes], object)
