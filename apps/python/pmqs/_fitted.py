"""What the estimators of `pmqs.sklearn` do once they are fitted."""

import functools
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import (
    check_array,
    check_is_fitted,
    validate_data,
)

from pmqs._arrays import NamedColumns, from_arrow, is_frame, lend
from pmqs._coefficients import coefficient_names, unscaled
from pmqs._inner import scores_of
from pmqs._labels import (
    class_name,
)
from pmqs._native import host
from pmqs._native.host import InputError
from pmqs._stacking import (
    for_estimator,
    with_scores,
)
from pmqs._text import composed
from pmqs._warnings import host_warnings, warn


class FittedClassifier(ClassifierMixin, BaseEstimator):
    """A fitted model is the text of its model.json, so pickles last as long as that format."""

    # As they were for estimators that were pickled without them.
    estimator: Any = None
    _passed: list[int] | None = None  # of a matrix, the columns that join the scores

    classes_: NDArray[Any]
    pos_label_: object
    model_json_: str
    estimator_: Any
    _own_features: list[int] | NDArray[np.float64]

    def decision_function(self, X: Any) -> NDArray[np.float64]:
        """Of two classes, a score that is above 0 for `classes_[1]`. Of more, one for each."""
        scores = self._scores(X)
        return self._by_class(scores.T).T if scores.ndim == 2 else self._by_class(scores)

    def predict(self, X: Any) -> NDArray[Any]:
        """Each row's class."""
        positions = self._predicted(self._scores(X))
        return self.classes_[positions]

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Each class's chance, the highest for the predicted one. Limits bend these chances."""
        scores = self._scores(X)
        chances = self._chances(scores)
        predicted = self._predicted(scores)
        tied = np.flatnonzero(chances.argmax(axis=1) != predicted)
        chances[tied, predicted[tied]] = np.nextafter(chances[tied].max(axis=1), 1)
        return chances

    def calibrated_proba(self, X: Any) -> NDArray[np.float64]:
        """Each class's chance by the model without limits. `predict` does not follow these."""
        return self._chances(self._scores(X, calibrated=True))

    @property
    def coef_(self) -> NDArray[np.float64]:
        """A row for each score of `decision_function`, in the units of X."""
        return self._by_class(unscaled(self._linear_model(), self._frame_columns())[0])

    @property
    def intercept_(self) -> NDArray[np.float64]:
        """One for each score of `decision_function`."""
        return self._by_class(unscaled(self._linear_model(), self._frame_columns())[1])

    @property
    def coef_names_(self) -> list[str]:
        """One for each column of `coef_`. A text column has a coefficient for each level."""
        return coefficient_names(self._linear_model(), self._frame_columns())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a model.json for `pmqs predict`."""
        check_is_fitted(self)
        if hasattr(self, "estimator_"):
            raise InputError(
                f"this model builds on the scores of {type(self.estimator_).__name__}, so it needs "
                "Python, and pmqs predict cannot apply it; store it with pickle or joblib.dump"
            )
        Path(path).write_text(self.model_json_, encoding="utf-8")

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_json_")

    def _position_of(self, value: object, place: str) -> int:
        classes = self.classes_.tolist()
        if value not in classes:
            raise InputError(f"{place} is {value!r}; give one of {classes}")
        return int(classes.index(value))

    def _positive_position(self) -> int:
        return self._position_of(self.pos_label_, "pos_label_")

    def _score_positions(self) -> list[int]:
        """For each of more than two classes, where the model has its score."""
        names = [composed(name) for name in _keys_of(self.model_json_)["label"]["classes"]]
        return [names.index(class_name(k)) for k in self.classes_]

    def _by_class(self, by_score: NDArray[np.float64]) -> NDArray[np.float64]:
        """From the model's own sign or order of the scores, to that of `classes_`."""
        if len(self.classes_) > 2:
            return by_score[self._score_positions()]
        return by_score if self._positive_position() == 1 else -by_score

    def _predicted(self, scores: NDArray[np.float64]) -> NDArray[np.intp]:
        """Positions in `classes_`. Ties fall as they did when the limits were met."""
        if scores.ndim == 2:
            return np.asarray(np.argsort(self._score_positions())[scores.argmax(axis=1)])
        positive = self._positive_position()
        return np.where(scores > 0, positive, 1 - positive)

    def _chances(self, scores: NDArray[np.float64]) -> NDArray[np.float64]:
        if scores.ndim == 2:
            return np.asarray(softmax(self._by_class(scores.T).T, axis=1))
        return np.asarray(expit(np.outer(self._by_class(scores), [-1, 1])))

    def _linear_model(self) -> Mapping[str, Any]:
        check_is_fitted(self)
        model: Mapping[str, Any] = _keys_of(self.model_json_)
        if model["hidden"] or hasattr(self, "estimator_"):
            raise AttributeError("with hidden= or estimator=, the model is not linear in X")
        return model

    def _frame_columns(self) -> Sequence[str]:
        return list(getattr(self, "feature_names_in_", []))

    def _table(self, X: Any, *, reset: bool) -> Any:
        """Columns by name if the model was trained on a frame with names, else a matrix."""
        if isinstance(X, NamedColumns):
            return self._arrow_table(X, reset=reset)
        if self.estimator is not None:  # which checks the values by its own rules
            return validate_data(self, X, reset=reset, skip_check_array=True)
        if is_frame(X):
            validate_data(self, X, reset=reset, skip_check_array=True)
            if not hasattr(self, "feature_names_in_"):
                return check_array(X, estimator=self, input_name="X")
            columns = [column for _, column in X.items()]
        elif reset or not hasattr(self, "feature_names_in_"):
            return validate_data(self, X, reset=reset, accept_sparse="csr")
        else:
            columns = validate_data(self, X, reset=False, dtype=None, ensure_all_finite=False).T
        return NamedColumns(zip(self.feature_names_in_, columns, strict=True))

    def _arrow_table(self, X: NamedColumns, *, reset: bool) -> Any:
        """scikit-learn knows the names of only some libraries' frames, so they are checked here."""
        names = [name for name, _ in X]
        if reset:
            self.feature_names_in_ = np.array(names, dtype=object)
            self.n_features_in_ = len(names)
        elif not hasattr(self, "feature_names_in_"):
            warn(
                f"X has feature names, but {type(self).__name__} was fitted without feature names",
                UserWarning,
            )
            matrix = np.column_stack([cells.filled() for _, cells in X])
            return validate_data(self, matrix, reset=False)
        elif names != list(self.feature_names_in_):
            raise InputError(
                "The feature names should match those that were passed during fit. "
                f"X has {names}; give {list(self.feature_names_in_)}"
            )
        return X

    def _scores(self, X: Any, *, calibrated: bool = False) -> NDArray[np.float64]:
        """The one score less the threshold, or a column for each of several."""
        check_is_fitted(self)
        if hasattr(self, "estimator_"):
            given, X = for_estimator(X, self._frame_columns())
            scores = scores_of(self.estimator_, given)
            self._table(X, reset=False)
            if hasattr(self, "feature_names_in_") and isinstance(X, np.ndarray):
                X = NamedColumns(zip(self.feature_names_in_, X.T, strict=True))
            table = with_scores(X, self._own_features, scores, self._passed)
        else:
            table = self._table(from_arrow(X, "X", self._frame_columns()), reset=False)
        predictor = _predictor_of(self.model_json_)
        predictor = predictor.calibrated() if calibrated else predictor
        with host_warnings() as pending:
            found = np.frombuffer(predictor.score(lend(table, {}), pending))
        if predictor.score_count == 1:
            return found - predictor.threshold
        return found.reshape(predictor.score_count, -1).T


@functools.lru_cache(maxsize=8)
def _keys_of(model_json: str) -> Any:
    return json.loads(model_json)


@functools.lru_cache(maxsize=8)
def _predictor_of(model_json: str) -> host.Predictor:
    with host_warnings() as pending:
        return host.parse_model(model_json, "the estimator's model", [], pending)
