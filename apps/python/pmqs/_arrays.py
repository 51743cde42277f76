"""Lends arrays, sparse matrices and frames to the host."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmqs._arrow import Cells, is_unnamed_index, read_arrow
from pmqs._cells import Coded, array_of, cells_of, coded, coded_by_pandas, is_arrow, is_instance
from pmqs._dates import is_newest_first, may_hold_dates, shows_order
from pmqs._native import host
from pmqs._native.host import InputError
from pmqs._text import encodable
from pmqs._warnings import warn

_NAME = "the data"
_INDEX = "(index)"


def lend(table: Any, columns: Mapping[str, Any], *, may_be_series: bool = False) -> host.Arrays:
    """`table` holds the features. `columns` are not features, but selectors see them."""
    if isinstance(table, host.Arrays):
        return table
    warn_of_indexes({_NAME: table} | {f'the column "{k}"': v for k, v in columns.items()})
    arrays = host.Arrays(_NAME)
    indexes: Sequence[Cells] = ()
    if not is_frame(table):
        table = from_arrow(table, _NAME)
        indexes = table.unnamed_index if isinstance(table, NamedColumns) else ()
    else:
        if is_newest_first(table.index):
            columns = {**columns, _INDEX: table.index}
        elif may_be_series and may_hold_dates(table.index):
            indexes = [cells_of(table.index, _INDEX)]
        table = NamedColumns(table.items())
    if isinstance(table, NamedColumns):
        for name, column in table:
            _add_column(arrays, name, column, is_feature=True)
        columns = {**dict(table.row_labels), **columns}
    elif is_instance(table, "scipy.sparse", "sparray", "spmatrix"):
        _set_sparse(arrays, table)
    else:
        matrix = table.values if isinstance(table, Cells) else array_of(table, _NAME)
        _require_matrix(matrix.shape)
        arrays.set_dense(matrix.shape[0], matrix.shape[1], _storable(matrix))
    for name, column in columns.items():
        _add_column(arrays, name, column, is_feature=False)
    # For a problem to which the order of the rows matters.
    if may_be_series and (dates := next(filter(shows_order, indexes), None)):
        _add_column(arrays, _INDEX, dates, is_feature=False, is_hashed=False)
    return arrays


class NamedColumns(list[tuple[Any, Any]]):
    """A frame of any library: pairs of a name and a column."""

    # The levels of a pandas index that an Arrow table holds, with names and without.
    row_labels: Sequence[tuple[str, Cells]] = ()
    unnamed_index: Sequence[Cells] = ()


def is_frame(table: object) -> bool:
    return is_instance(table, "pandas", "DataFrame")


def warn_of_indexes(arguments: Mapping[str, Any]) -> None:
    """pandas would pair rows by their index, and its users may expect that here."""
    indexes = [
        (name, value.index)
        for name, value in arguments.items()
        if is_instance(value, "pandas", "DataFrame", "Series")
    ]
    for name, index in indexes[1:]:
        first_name, first = indexes[0]
        if len(index) == len(first) and not index.equals(first):
            warn(
                f"the index of {name} differs from that of {first_name}, but rows are paired by "
                "position; align them with .loc or .reindex, or give an array if the order is right"
            )


def from_arrow(value: Any, place: str, features: Collection[str] = ()) -> Any:
    """The `NamedColumns` or the `Cells` of Arrow data. Anything else comes back as it is.

    A stream can be read only once, so call this before looking at a value twice. An index
    is among the columns only if it is one of a model's `features`.
    """
    if not is_arrow(value):
        return value
    found = read_arrow(value, place)
    if isinstance(found, Cells):
        return found
    named = [each for each in found.columns if not is_unnamed_index(each[0])]
    index = set(found.index) - set(features)
    table = NamedColumns(each for each in named if each[0] not in index)
    table.row_labels = [each for each in named if each[0] in index]
    table.unnamed_index = [cells for name, cells in found.columns if is_unnamed_index(name)]
    return table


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
            f"{_NAME}: its type is {values.dtype}; give real numbers, "
            "or a polars or a pandas frame for text"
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


def _add_column(
    arrays: host.Arrays, name: object, column: Any, *, is_feature: bool, is_hashed: bool = True
) -> None:
    place = f'{_NAME}, column "{name}"'
    found = column if isinstance(column, Coded) else coded_by_pandas(column, place)
    if found is None:
        cells = cells_of(column, place)
        kind = cells.values.dtype.kind
        # A frame's booleans are the words that its file would have.
        if not cells.is_category and (kind in "iuf" or (kind == "b" and not is_feature)):
            values = cells.values.astype(np.float64)
            values[cells.is_missing] = np.nan
            arrays.add_column(encodable(name), values, [], False, is_feature, is_hashed)
            return
        found = coded(cells, place)
    values = np.append(np.arange(len(found.words)), np.nan)[found.codes]
    words = list(map(encodable, found.words))
    arrays.add_column(encodable(name), values, words, found.is_category, is_feature, is_hashed)
