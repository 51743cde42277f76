"""Which rows are held out, and which share a fold. Rows that belong together are never parted."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.model_selection import StratifiedKFold

from pmqs._arrays import NamedColumns, lend
from pmqs._cells import cells_of, coded
from pmqs._native import host
from pmqs._native.host import InputError

# For each row, a number from 0 that it shares with the rows that belong with it.
Clusters = NDArray[np.uint32]

_FOLDS = 5
_SINGLE_ROW = -1  # as in copies.hpp
_LEAST_COPIED_SHARE = 0.05  # fewer copies do not sway the cross-fitted scores
_LONG_TEXT = 40  # characters, which chance repeats as seldom as it does a measurement


def clusters_of(groups: Any) -> Clusters:
    """Numbered as they first appear, so that the groups' names do not matter."""
    codes = coded(cells_of(groups, "groups"), "groups")[0]
    if len(missing := np.flatnonzero(codes < 0)):
        raise InputError(
            f"groups, row {missing[0]}: the group is missing; give such a row a group of its own"
        )
    _, firsts, positions = np.unique(codes, return_index=True, return_inverse=True)
    return np.unique(firsts[positions], return_inverse=True)[1].astype(np.uint32)


def draw_held_out(
    share: object, seed: int, rows: int, clusters: Clusters | None
) -> NDArray[np.bool_]:
    """That share of the clusters. Without them, the rows that the command would draw."""
    if share is None:
        return np.zeros(rows, bool)
    if not isinstance(share, Real) or not 0 < float(share) < 1:
        raise InputError(f"holdout is {share!r}; give a share, such as 0.3")
    is_drawn = np.zeros(rows if clusters is None else int(clusters.max()) + 1, bool)
    positions = host.held_out_positions(float(share), seed, len(is_drawn))
    is_drawn[np.frombuffer(positions, np.uint64)] = True
    if clusters is None:
        return is_drawn
    if is_drawn.all() or not is_drawn.any():
        raise InputError(
            f"a holdout of {share} takes {is_drawn.sum()} of the {len(is_drawn)} groups; "
            "give groups= that has more of them, such as one for each person"
        )
    return is_drawn[clusters]


def checked_mask(held_out: Any, rows: int, clusters: Clusters | None) -> NDArray[np.bool_]:
    """The rows that the user holds out."""
    mask = cells_of(held_out, "held_out").values
    if mask.dtype != bool or len(mask) != rows:
        raise InputError(
            f"held_out has {len(mask)} values of type {mask.dtype}; "
            f"give True or False for each of the {rows} rows"
        )
    if mask.all() or not mask.any():
        raise InputError(f"held_out is {mask[0]} for every row; hold out some rows, but not all")
    if clusters is not None and len(
        parted := np.flatnonzero(mask & np.isin(clusters, clusters[~mask]))
    ):
        raise InputError(
            f"held_out, row {parted[0]}: other rows of its group are trained on; "
            "hold out each of groups= whole, or not at all"
        )
    return np.ascontiguousarray(mask)


def draw_folds(classes: NDArray[np.intp], clusters: Clusters | None, seed: int) -> NDArray[np.intp]:
    """Each row's fold, from 0. The rows outside any one fold have every class that occurs."""
    if clusters is None:
        count = min(_FOLDS, np.bincount(classes).min())
        splitter = StratifiedKFold(count, shuffle=True, random_state=seed)
        folds = np.empty(len(classes), np.intp)
        for fold, (_, rows) in enumerate(splitter.split(classes, classes)):
            folds[rows] = fold
        return folds

    # The clusters are dealt in turn, by their rarest class. StratifiedGroupKFold is far slower.
    positions = np.unique(clusters, return_inverse=True)[1]
    rank_by_size = np.argsort(np.argsort(np.bincount(classes)))
    rarest = np.full(positions.max() + 1, len(rank_by_size))
    np.minimum.at(rarest, positions, rank_by_size[classes])
    order = np.lexsort([np.random.default_rng(seed).permutation(len(rarest)), rarest])
    folds = (np.argsort(order) % _FOLDS)[positions]
    if any(np.ptp(folds[classes == k]) == 0 for k in range(len(rank_by_size))):
        raise InputError(
            "estimator= is scored on groups that it was not fitted to, but the training rows of "
            "one class lie in too few groups, or are copies of too few rows; give more of them"
        )
    return folds


def find_originals(
    table: Any,
    classes: NDArray[np.intp],
    clusters: Clusters | None,
    weights: NDArray[np.float64] | None,
) -> NDArray[np.int64]:
    """For each row with a copy outside its cluster, a number from 0 that the copies share."""
    found = host.originals_of(
        lend(_as_numbers(table), {}),
        classes.astype(np.uint32),
        np.empty(0, np.uint32) if clusters is None else clusters,
        np.ones(len(classes), bool) if weights is None else weights > 0,
    )
    return np.frombuffer(found, np.int64)


def clusters_of_copies(originals: NDArray[np.int64]) -> Clusters | None:
    """None if copies are rare."""
    is_copy = originals > _SINGLE_ROW
    if is_copy.sum() <= _LEAST_COPIED_SHARE * (originals >= _SINGLE_ROW).sum():
        return None
    return np.where(is_copy, originals, np.arange(len(originals))).astype(np.uint32)


def _as_numbers(table: Any) -> Any:
    """A table for the host whose rows are equal where these are, whatever their values."""
    if sparse.issparse(table):
        matrix = sparse.csr_array(table, dtype=float, copy=True)
        matrix.sum_duplicates()
        matrix.data = np.nan_to_num(matrix.data, nan=-1)
        return matrix
    if not isinstance(table, NamedColumns):
        matrix = np.asarray(table).reshape(len(table), -1)
        if matrix.dtype.kind in "biuf":
            return matrix if np.isfinite(matrix).all() else np.nan_to_num(matrix, nan=-1)
        table = list(enumerate(matrix.T))
    return NamedColumns((k, _column_as_numbers(column)) for k, (_, column) in enumerate(table))


def _column_as_numbers(column: Any) -> NDArray[Any]:
    try:
        cells = cells_of(column, "X")
        if cells.values.dtype.kind in "biuf":
            return cells.filled().astype(float)
        codes, words, _ = coded(cells, "X")
    except InputError:  # lists or dicts, which only the estimator reads
        codes, words, _ = coded(cells_of([repr(cell) for cell in column], "X"), "X")
    # A fourth decimal makes the host take a number for a measurement.
    is_long = np.array([len(word) >= _LONG_TEXT for word in [*words, ""]])
    return np.asarray(codes + 0.0005 * is_long[codes])
