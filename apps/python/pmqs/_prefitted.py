"""An `estimator=` that was fitted beforehand, and so may have seen the held-out rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone, is_classifier
from sklearn.frozen import FrozenEstimator
from sklearn.utils import get_tags

from pmqs._inner import Examples, fitted_copy, scores_of, seeded_copy
from pmqs._warnings import warn

_CAUTION = (
    "The estimator, or a frozen part of it, was already fitted. A certificate holds only if that "
    "fit saw none of the rows that are given here, which pmqs cannot prove."
)
_LEAK = (
    "No certificate is given, since the estimator was already fitted, and seems to have seen the "
    "held-out rows: it gets {} of them wrong, and a copy that is fitted without them gets {} "
    "wrong. Give rows that it has not seen, or an estimator that is not frozen."
)


def leak_of(
    estimator: Any, training: Examples, crossed: NDArray[np.float64], held_out: Examples, seed: int
) -> str:
    """Why the held-out rows certify nothing, if that shows. Warns where it merely may be so.

    `estimator` was fitted to `training`, and `crossed` has those rows' cross-fitted scores.
    """
    if not _has_frozen_learner(estimator) and not _ignores_its_rows(estimator, training, crossed):
        return ""
    if leak := _visible_leak(estimator, training, held_out, seed):
        return leak
    warn(_CAUTION)
    return ""


def _parts_of(estimator: Any) -> list[Any]:
    found = [estimator, *estimator.get_params().values()]
    return [part for part in found if _is_estimator(part)]


def _is_estimator(value: object) -> bool:
    return hasattr(value, "get_params") and not isinstance(value, type)


def _has_frozen_learner(estimator: Any) -> bool:
    """A part that keeps its fit when it is cloned, and that was fitted to labels."""
    frozen = [part for part in _parts_of(estimator) if clone(part) is part]
    return any(
        not hasattr(each, "__sklearn_tags__")
        or is_classifier(each)
        or get_tags(each).target_tags.required
        for part in frozen
        for each in _parts_of(part.estimator if isinstance(part, FrozenEstimator) else part)
    )


def _ignores_its_rows(estimator: Any, training: Examples, crossed: NDArray[np.float64]) -> bool:
    """As a wrapper of a stored model does. Coarse scores could agree by chance."""
    rows = np.arange(len(crossed))[:: max(len(crossed) // 100, 1)]
    scores = scores_of(estimator, training.take(rows).X)
    return len(np.unique(scores)) > 5 and np.allclose(scores, crossed[rows], rtol=1e-9, atol=0)


def _visible_leak(estimator: Any, training: Examples, held_out: Examples, seed: int) -> str:
    """Compares the estimator with a copy that is fitted to the training rows alone.

    More rows to learn from would lower its errors too, but seldom to a fifth. Nor would they halve
    them and make it right more often than its own chances say, where the copy is not.
    """
    errors, expected = _errors(estimator, held_out)
    is_underconfident = errors < min(0.7 * expected, expected - 2.5 * expected**0.5)
    rows = len(held_out.classes)
    is_flawless = 5 * errors <= rows - np.bincount(held_out.classes).max() and (
        errors <= 0.01 * rows or not hasattr(estimator, "predict_proba")
    )
    if not is_underconfident and not is_flawless:  # which spares most estimators the fit
        return ""
    try:
        copy = fitted_copy(seeded_copy(_thawed(estimator), seed), training)
    except (TypeError, ValueError):  # it may need more than these rows
        return ""
    honest, honest_expected = _errors(copy, held_out)
    factor = 2 if is_underconfident and honest >= 0.85 * honest_expected else 5
    return _LEAK.format(errors, honest) if honest >= max(factor * errors, errors + 10) else ""


def _errors(estimator: Any, examples: Examples) -> tuple[int, float]:
    """How many it makes, and how many its chances expect, or 0 if it gives none."""
    scores = scores_of(estimator, examples.X)
    predicted = scores[:, 0] > 0 if scores.shape[1] == 1 else scores.argmax(axis=1)
    expected = 0.0
    if hasattr(estimator, "predict_proba"):
        expected = float(np.sum(1 - np.max(estimator.predict_proba(examples.X), axis=1)))
    return int((predicted != examples.classes).sum()), expected


def _thawed(value: Any) -> Any:
    """With each frozen part as it was before its fit."""
    if isinstance(value, FrozenEstimator):
        return _thawed(value.estimator)
    if type(value) in {list, tuple}:
        return type(value)(map(_thawed, value))
    if _is_estimator(value):
        return type(value)(**{k: _thawed(v) for k, v in value.get_params(deep=False).items()})
    return value
