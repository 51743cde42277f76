"""Lends NumPy arrays, SciPy sparse matrices and pandas frames to the host."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmqs._native import host
from pmqs._native.host import InputError

_NAME = "the data"


def lend(table: Any, columns: Mapping[str, Any]) -> host.Arrays:
    """`table` holds the features. `columns` are not features, but selectors see them."""
    arrays = host.Arrays(_NAME)
    if isinstance(table, NamedColumns):
        for name, column in table:
            _add_column(arrays, name, column, is_feature=True)
    elif is_frame(table):
        return lend(NamedColumns(table.items()), columns)
    elif _is_instance(table, "scipy.sparse", "sparray", "spmatrix"):
        _set_sparse(arrays, table)
    else:
        matrix = _array_of(table, _NAME)
        _require_matrix(matrix.shape)
        arrays.set_dense(matrix.shape[0], matrix.shape[1], _storable(matrix))
    for name, column in columns.items():
        _add_column(arrays, name, column, is_feature=False)
    return arrays


class NamedColumns(list[tuple[Any, Any]]):
    """A frame without pandas: pairs of a name and a column."""


def is_frame(table: object) -> bool:
    return _is_instance(table, "pandas", "DataFrame")


def _is_instance(value: object, module: str, *classes: str) -> bool:
    """Imports nothing: a library that is not loaded has no instances."""
    return isinstance(value, tuple(getattr(sys.modules.get(module), name, ()) for name in classes))


def _array_of(values: Any, place: str) -> NDArray[Any]:
    if np.ma.isMaskedArray(values) and values.mask.any():
        raise InputError(f"{place}: it has masked entries; fill them in, or give a pandas frame")
    try:
        return np.asarray(values)
    except ValueError as fault:
        raise InputError(f"{place}: its rows differ in length; give each as many values") from fault


def _require_matrix(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise InputError(
            f"{_NAME}: it has the shape {shape}; give a path, a frame, or an array of two "
            "dimensions with a row for each sample"
        )


def _storable(values: NDArray[Any]) -> NDArray[Any]:
    """As bytes, floats or doubles, row after row. No copy is made of values that already are."""
    kind = values.dtype.kind
    if kind not in "biuf":
        raise InputError(
            f"{_NAME}: its type is {values.dtype}; give real numbers, or a pandas frame for text"
        )
    stored: type[np.generic] = np.float32 if kind == "f" and values.itemsize <= 4 else np.float64
    if kind == "b" or values.dtype == np.uint8:
        values = values.view(np.uint8)
        stored = np.uint8
    elif kind != "f" and values.min(initial=0) >= 0 and values.max(initial=0) <= 255:
        stored = np.uint8
    return np.require(values, stored, ["C", "A"])


def _set_sparse(arrays: host.Arrays, matrix: Any) -> None:
    _require_matrix(matrix.shape)
    rows = matrix.tocsr()
    indices, starts = (
        np.require(part, np.int32 if part.dtype == np.int32 else np.int64, ["C", "A"])
        for part in (rows.indices, rows.indptr)
    )
    arrays.set_sparse(rows.shape[0], rows.shape[1], _storable(rows.data), indices, starts)


def _add_column(arrays: host.Arrays, name: object, column: Any, *, is_feature: bool) -> None:
    place = f'{_NAME}, column "{name}"'
    is_pandas = _is_instance(column, "pandas", "Series", "Index", "Categorical")
    cells: Any = column if is_pandas else _array_of(column, place)
    kind = cells.dtype.kind
    if cells.ndim != 1 or kind == "c":
        raise InputError(
            f"{place}: it is {cells.dtype} of shape {cells.shape}; "
            "give one real number or word for each row"
        )
    words: list[str] = []
    # A frame's booleans are the words that its file would have.
    if kind in "iuf" or (kind == "b" and not is_feature):
        values = cells.to_numpy(np.float64, na_value=np.nan) if is_pandas else cells
    elif is_pandas:
        values, words = _factorized(cells, place)
    else:
        values, words = _coded(cells)
    is_text = cells.dtype.name == "category"
    numbers = np.require(values, np.float64, ["C", "A"])
    arrays.add_column(_encodable(name), numbers, list(map(_encodable, words)), is_text, is_feature)


def _encodable(word: object) -> str:
    """UTF-8 cannot hold a lone surrogate."""
    return str(word).encode(errors="backslashreplace").decode()


def _factorized(cells: Any, place: str) -> tuple[NDArray[np.float64], list[str]]:
    """As `_coded`, for pandas."""
    try:
        codes, distinct = sys.modules["pandas"].factorize(cells)
    except TypeError as fault:
        raise InputError(f"{place}: {fault}; give one real number or word for each row") from fault
    return np.where(codes < 0, np.nan, codes), list(distinct.astype(str))


def _coded(cells: NDArray[Any]) -> tuple[NDArray[np.float64], list[str]]:
    """Each cell's position among the distinct words. None is an empty cell."""
    positions: dict[str, int] = {}
    texts = ("" if cell is None else str(cell) for cell in cells)
    codes = [positions.setdefault(text, len(positions)) for text in texts]
    return np.array(codes, dtype=np.float64), list(positions)
