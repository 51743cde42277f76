"""An estimator's `y`, `sensitive_features` and `sample_weight`, as columns of the data."""

import json
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmqs._arrays import NamedColumns, from_arrow, is_frame
from pmqs._arrow import Cells
from pmqs._cells import array_of, cells_of, coded, from_tensor, spelled
from pmqs._native.host import InputError
from pmqs._text import composed

GROUPS = "sensitive_features"
_SPELLED_GAPS = {"nan", "NaN", "<NA>"}  # what an array of strings makes of a missing value


def label_name(X: Any, y: object, usual: str = "label", others: Sequence[str] = ()) -> str:
    """That of y if it has one, so that `pmqs predict` finds the labels in a file."""
    name = getattr(y, "name", None)
    name = name if isinstance(name, str) and name.strip() else usual
    columns = X.columns if is_frame(X) else dict(X) if isinstance(X, NamedColumns) else []
    taken = {str(column).casefold() for column in [*columns, *others]} | {GROUPS}
    while name.casefold() in taken or name.isdigit():
        name += "_"
    return name


def label_keys(label: str, positive: str | None, others: Iterable[str]) -> dict[str, Any]:
    """The keys of "data" that give the classes. Only two classes have a `positive` one.

    The label and the `others` are verbatim, so that classes and groups differ where values do.
    """
    keys: dict[str, Any] = {"verbatim_columns": [label, *others]}
    return keys | (
        {"label": label} if positive is None else {"positive": {"column": label, "in": [positive]}}
    )


def labels_of(y: Any) -> Any:
    """`y` in a form that scikit-learn takes. Objects that are all numbers become numbers."""
    y = from_arrow(from_tensor(y), "y")
    if isinstance(y, NamedColumns):
        return np.column_stack([labels_of(cells) for _, cells in y])
    if not isinstance(y, Cells) and (getattr(y, "ndim", 0) != 1 or y.dtype.kind != "O"):
        return y
    cells = cells_of(y, "y")
    values = cells.values
    gaps = np.flatnonzero(coded(cells, "y")[0] < 0)
    if unlabelled := [
        row for row in gaps if cells.is_missing[row] or not isinstance(values[row], str)
    ]:
        raise InputError(f"y, row {unlabelled[0]}: the label is missing; leave out such rows")
    if values.dtype.kind == "O" and all(isinstance(v, Real | Decimal | np.bool_) for v in values):
        return np.array([float(v) if isinstance(v, Decimal) else v for v in values])
    return values


def weights_of(sample_weight: Any, rows: int) -> NDArray[np.float64] | None:
    if sample_weight is None:
        return None
    weights = np.asarray(from_tensor(sample_weight), np.float64)
    weights = np.full(rows, weights) if weights.ndim == 0 else weights
    if weights.shape != (rows,):
        raise InputError(
            f"sample_weight has the shape {weights.shape}; give one for each of {rows} rows"
        )
    if len(faulty := np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))):
        raise InputError(
            f"sample_weight, row {faulty[0]}: it is {weights[faulty[0]]}; give 0 or more"
        )
    if not weights.any():
        raise InputError("sample_weight: every weight is zero; give some rows a weight")
    return weights


def class_name(value: object) -> str:
    """The host trims cells, and takes an empty one for missing, so odd names get quotes."""
    text = spelled(value)
    name = composed(text)
    return name if name and name == name.strip() else json.dumps(text)


def class_names(classes: NDArray[Any]) -> NDArray[Any]:
    """Refuses two classes that the host would take for one."""
    by_name: dict[str, object] = {}
    for value in classes:
        if (other := by_name.setdefault(class_name(value), value)) is not value:
            raise InputError(
                f"y has the classes {str(other)!a} and {str(value)!a}, which are one word in two "
                "forms of Unicode; spell them alike"
            )
    return np.array(list(by_name), object)


def group_names(sensitive_features: Any) -> NDArray[np.object_]:
    """Each row's combination of values, or None if any of them is missing."""
    columns = _columns_of(from_arrow(sensitive_features, GROUPS))
    parts = []
    for column in columns:
        codes, words, _ = coded(cells_of(column, GROUPS), GROUPS)
        names = [class_name(word) for word in words]
        if len(columns) > 1:
            names = [name.replace("\\", "\\\\").replace(",", "\\,") for name in names]
        groups = [None if name in _SPELLED_GAPS else name for name in names]
        parts.append(np.array([*groups, None], object)[codes])
    rows = zip(*parts, strict=True)
    return np.array([None if None in row else ",".join(row) for row in rows], object)


def _columns_of(given: Any) -> list[Any]:
    if isinstance(given, Cells):
        return [given]
    if isinstance(given, NamedColumns):
        return [cells for _, cells in given]
    table: Any = given if hasattr(given, "isna") else array_of(given, GROUPS)
    if table.ndim not in {1, 2} or table.size == 0:
        raise InputError(
            f"{GROUPS} has the shape {table.shape}; give one or more values for each row"
        )
    if is_frame(table):
        return [column for _, column in table.items()]
    return [table] if table.ndim == 1 else list(table.T)
