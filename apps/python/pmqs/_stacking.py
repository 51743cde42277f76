"""Another classifier's scores, as features of the limited model."""

from collections.abc import Collection, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.frozen import FrozenEstimator

from pmqs._arrays import NamedColumns, from_arrow, is_frame
from pmqs._arrow import Cells
from pmqs._cells import cells_of, coded, from_tensor, is_arrow, is_instance
from pmqs._inner import Examples, fitted_copy, scores_of, seeded_copy
from pmqs._monotone import position_of
from pmqs._native.host import InputError
from pmqs._prefitted import leak_of
from pmqs._splitting import Clusters, draw_folds


class Stacked(NamedTuple):
    estimator: Any  # fitted to the training rows
    scores: NDArray[np.float64]  # of each row, by a copy that was not fitted to it
    leak: str  # why the held-out rows certify nothing, or empty


def fit_and_score(
    estimator: Any,
    examples: Examples,
    is_held_out: NDArray[np.bool_],
    clusters: Clusters | None,
    seed: int,
) -> Stacked:
    """The rows of one of the `clusters` are scored by a copy that saw none of them."""
    seed %= 2**31
    estimator = seeded_copy(estimator, seed)
    has_weight = np.ones_like(is_held_out) if examples.weights is None else examples.weights > 0
    is_training = has_weight & ~is_held_out
    rows, others = np.flatnonzero(is_training), np.flatnonzero(~is_training)
    training = examples.take(rows)
    if isinstance(estimator, FrozenEstimator):
        final, scores = estimator, scores_of(estimator, examples.X)
    else:
        folds = _folds_of(training, None if clusters is None else clusters[rows], seed)
        final = fitted_copy(estimator, training)
        parts = [(others, scores_of(final, examples.take(others).X))] if len(others) else []
        for fold in np.unique(folds):
            copy = fitted_copy(estimator, examples.take(rows[folds != fold]))
            tested = rows[folds == fold]
            parts.append((tested, scores_of(copy, examples.take(tested).X)))
        scores = np.empty((len(is_training), parts[0][1].shape[1]))
        for positions, found in parts:
            scores[positions] = found

    if not len(tested := np.flatnonzero(has_weight & is_held_out)):
        return Stacked(final, scores, "")
    return Stacked(
        final, scores, leak_of(final, training, scores[rows], examples.take(tested), seed)
    )


def _folds_of(training: Examples, clusters: Clusters | None, seed: int) -> NDArray[np.intp]:
    if (fewest := np.bincount(training.classes, minlength=len(training.names)).min()) < 2:
        raise InputError(
            "estimator= is scored on rows that it was not fitted to, so each class needs two "
            f"training rows or more, but one class has {fewest}"
        )
    return draw_folds(training.classes, clusters, seed)


def for_estimator(X: Any, features: Collection[str] = ()) -> tuple[Any, Any]:
    """X as `estimator` gets it, and as `from_arrow` reads it.

    The first can be read again, which a stream cannot, and has no index among its columns.
    """
    if not is_arrow(X):
        X = from_tensor(X.tocsr() if sparse.issparse(X) else X)
        X = X if hasattr(X, "shape") else np.asarray(X)
        return X, X
    if not is_instance(X, "polars", "DataFrame", "Series") and not hasattr(X, "take"):
        X = _whole_table(X)
    table = from_arrow(X, "X", features)
    if isinstance(table, NamedColumns) and len(table) < len(X.schema):
        X = X.select([name for name, _ in table])
    return X, table


def _whole_table(stream: Any) -> Any:
    for library, reader in (("pyarrow", "table"), ("polars", "DataFrame")):
        if find_spec(library):
            return getattr(import_module(library), reader)(stream)
    raise InputError("estimator= needs X as a table, not as a stream; install pyarrow or polars")


def passed_columns(passthrough: object, names: Sequence[str], count: int) -> list[int] | None:
    """Their positions in X, or None for all."""
    if isinstance(passthrough, bool | np.bool_):
        return None if passthrough else []
    if isinstance(passthrough, str) or not isinstance(passthrough, Collection):
        raise InputError(f"passthrough is {passthrough!r}; give True, False or a list of columns")
    return sorted({position_of(key, names, count, "passthrough") for key in passthrough})


def unpassed_columns(
    wanted: Sequence[str], X: NamedColumns, features: Any, passed: list[int] | None
) -> dict[str, Any]:
    """The `wanted` columns of X that are not among the limited model's `features`."""
    if isinstance(features, NamedColumns):
        return {name: column for name, column in X if name in wanted and name not in dict(features)}
    if passed is not None and any(name.isdigit() for name in wanted):
        raise InputError(
            'passthrough= renumbers the columns of an array, so "by" cannot name one; '
            "give the groups as sensitive_features="
        )
    return {}


def own_features(
    table: Any, is_held_out: NDArray[np.bool_], passed: list[int] | None
) -> list[int] | NDArray[np.float64]:
    """What the limited model takes of `as_table(X)` beside the scores, for `with_scores`.

    Of a frame, the positions of its columns, but for words that most rows have to themselves, such
    as free text. Of a matrix, the means that fill its gaps. Of anything else, nothing.
    """
    if isinstance(table, NamedColumns):
        if passed is not None:
            return passed
        return [k for k, (_, column) in enumerate(table) if _is_feature(column, ~is_held_out)]
    if table is None:
        return []
    rows = table[np.flatnonzero(~is_held_out)]
    if sparse.issparse(rows):
        is_gap, width = np.isnan(rows.data), rows.shape[1]
        sums = np.bincount(rows.indices[~is_gap], rows.data[~is_gap], width)
        gaps = np.bincount(rows.indices[is_gap], minlength=width)
    else:
        sums, gaps = np.nansum(rows, axis=0), np.isnan(rows).sum(axis=0)
    return np.asarray(sums / np.maximum(rows.shape[0] - gaps, 1), float)


def with_scores(
    X: Any,
    own: list[int] | NDArray[np.float64],
    scores: NDArray[np.float64],
    passed: list[int] | None,
) -> Any:
    """The limited model's features."""
    table = as_table(X)
    if isinstance(table, NamedColumns) and isinstance(own, list):
        named = [(f"(score {k + 1})", column) for k, column in enumerate(scores.T)]
        return NamedColumns([table[k] for k in own] + named)
    if isinstance(table, NamedColumns):
        table = np.column_stack([cells_of(column, "X").filled() for _, column in table]).astype(
            float
        )
    if table is None:
        return scores
    if passed is not None and isinstance(own, np.ndarray):
        table, own = table[:, passed], own[passed]
    if sparse.issparse(table):
        joined = sparse.hstack([table, scores], format="csr")
        if isinstance(own, np.ndarray):
            gaps = np.flatnonzero(np.isnan(joined.data) & (joined.indices < len(own)))
            joined.data[gaps] = own[joined.indices[gaps]]
        return joined
    if isinstance(own, np.ndarray):
        table = np.where(np.isnan(table), own, table)
    return np.hstack([table, scores])


def as_table(X: Any) -> Any:
    """Of X after `from_arrow`. None for what only the estimator can read, such as documents."""
    if isinstance(X, NamedColumns):
        return X
    if is_frame(X) and all(isinstance(name, str) for name in X.columns):
        return NamedColumns(X.items())
    if sparse.issparse(X):
        return X.tocsr()
    matrix = np.asarray(X.values if isinstance(X, Cells) else X)
    try:
        return matrix.astype(float, copy=False) if matrix.ndim == 2 else None
    except (TypeError, ValueError):
        return None


def _is_feature(column: Any, is_training: NDArray[np.bool_]) -> bool:
    try:
        cells = cells_of(column, "X")
        if cells.values.dtype.kind in "biuf":
            return True
        codes = coded(cells, "X")[0][is_training]
    except InputError:
        return False
    return cells.values.dtype.kind == "M" or 2 * len(np.unique(codes)) <= len(codes)
