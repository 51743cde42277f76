"""scikit-learn estimators on the `classifier` plugin."""

import functools
import os
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags, check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import (
    check_array,
    check_consistent_length,
    check_is_fitted,
    validate_data,
)

from pmqs._arrays import NamedColumns, from_arrow, is_frame, lend
from pmqs._labels import class_name, group_names, label_name, labels_of
from pmqs._native import host
from pmqs._native.host import InputError
from pmqs._result import Result
from pmqs._solve import run
from pmqs._warnings import host_warnings, warn

__all__ = ["ConstrainedClassifier", "NeymanPearsonClassifier"]

_GROUPS = "sensitive_features"
_COMPARISONS = ("demographic_parity", "equal_opportunity", "equalized_odds")


class _Classifier(ClassifierMixin, BaseEstimator):
    """A fitted model is the text of its model.json, so pickles last as long as that format."""

    minimize: str = "loss"  # as it was for estimators that were pickled without it
    l2: float
    hidden: int
    holdout: float | None
    confidence: float
    pos_label: object
    stop: Mapping[str, float] | None
    random_state: int | np.random.RandomState | None
    n_jobs: int | None

    classes_: NDArray[Any]
    pos_label_: object
    model_json_: str
    result_: Result

    def _limits(self, *, has_groups: bool) -> Any:
        """The plugin's `constraints`."""
        raise NotImplementedError

    def fit(self, X: Any, y: ArrayLike, *, sensitive_features: ArrayLike | None = None) -> Self:
        """Trains under the limits.

        `sensitive_features` gives each row's group. With several columns, each combination of
        their values is a group. They are not features, and `predict` does not need them.
        """
        self.__dict__.pop("model_json_", None)  # a fit that fails leaves no stale model
        X = from_arrow(X, "X")
        label = label_name(X, y)
        y = validate_data(self, y=labels_of(y))
        table = self._table(X, reset=True)
        groups = None if sensitive_features is None else group_names(sensitive_features)
        check_consistent_length(X[0][1].values if isinstance(X, NamedColumns) else X, y, groups)
        positions = self._find_classes(y)

        # Verbatim, so that classes and groups differ wherever their values do.
        names = np.array([class_name(value) for value in self.classes_], dtype=object)
        columns = {label: names[positions]}
        if groups is not None:
            columns[_GROUPS] = groups
        data = {
            "table": table,
            "positive": {"column": label, "in": [names[self._positive_position()]]},
            "verbatim_columns": list(columns),
        }
        problem = {
            "plugin": "classifier",
            "constraints": self._limits(has_groups=sensitive_features is not None),
            "minimize": self.minimize,
            "l2": self.l2,
            "hidden": self.hidden,
            "holdout": self.holdout,
            "confidence": self.confidence,
        }
        keys = {"data": data, "problem": problem, "stop": self.stop, "seed": self._seed()}
        threads = effective_n_jobs(self.n_jobs)
        if (self.n_jobs or 0) < 0:  # joblib misses the limits of nested control groups
            threads = min(threads, host.usable_cores())
        self.result_, model_json = run(None, keys, columns, threads)

        status, message = self.result_.status, self.result_.message
        if not model_json:
            raise RuntimeError(f"no model was trained, since the run {status}: {message}")
        self.model_json_ = model_json
        # A network seldom converges, nor is a search's model a KKT point. Both meet their limits.
        is_finished = self.hidden or "finished_by_search" in self.result_["counters"]
        if status == "infeasible" or (status == "budget" and not is_finished):
            warn(message, ConvergenceWarning)
        return self

    def decision_function(self, X: Any) -> NDArray[np.float64]:
        """Each row's score less the threshold, signed so that above 0 stands for `classes_[1]`."""
        margins = self._margins(X)
        return margins if self._positive_position() == 1 else -margins

    def predict(self, X: Any) -> NDArray[Any]:
        """Each row's class."""
        is_positive = self._margins(X) > 0
        positive = self._positive_position()
        return self.classes_[np.where(is_positive, positive, 1 - positive)]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a model.json for `pmqs predict`."""
        check_is_fitted(self)
        Path(path).write_text(self.model_json_, encoding="utf-8")

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_json_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        tags.input_tags.sparse = True
        return tags

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31))

    def _find_classes(self, y: ArrayLike) -> NDArray[np.intp]:
        """Returns each row's position in `classes_`."""
        check_classification_targets(y)
        self.classes_, positions = np.unique(y, return_inverse=True)
        if len(self.classes_) > 2:
            raise InputError(
                f"Only binary classification is supported. y has {len(self.classes_)} classes; "
                "merge them into two"
            )
        if len(self.classes_) < 2:
            raise InputError("y has one class only; give rows of both")
        classes = self.classes_.tolist()
        if self.pos_label is not None and self.pos_label not in classes:
            raise InputError(f"pos_label is {self.pos_label!r}; give one of {classes}")
        self.pos_label_ = classes[1 if self.pos_label is None else classes.index(self.pos_label)]
        return positions

    def _positive_position(self) -> int:
        return int(self.classes_.tolist().index(self.pos_label_))

    def _table(self, X: Any, *, reset: bool) -> Any:
        """Columns by name if the model was trained on a frame with names, else a matrix."""
        if isinstance(X, NamedColumns):
            return self._arrow_table(X, reset=reset)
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

    def _margins(self, X: Any) -> NDArray[np.float64]:
        check_is_fitted(self)
        rows = lend(self._table(from_arrow(X, "X"), reset=False), {})
        predictor = _predictor_of(self.model_json_)
        with host_warnings() as pending:
            return np.frombuffer(predictor.score(rows, pending)) - predictor.threshold


class NeymanPearsonClassifier(_Classifier):
    """The classifier with the fewest misses on the training rows, under a cap on false positives.

    With `sensitive_features`, the cap holds in each group.

    Parameters
    ----------
    max_false_positive_rate : float
        The largest share of the negative rows that may be predicted positive.
    minimize : str
        "false_negative", or "loss" for the least logistic loss under the cap.
    l2, hidden, holdout, confidence, pos_label, stop, random_state, n_jobs
        As for `ConstrainedClassifier`, whose attributes it has too. With `holdout`, the threshold
        is chosen so that the cap holds for new rows with probability `confidence`.
    """

    def __init__(
        self,
        max_false_positive_rate: float = 0.05,
        *,
        minimize: str = "false_negative",
        l2: float = 1e-4,
        hidden: int = 0,
        holdout: float | None = None,
        confidence: float = 0.95,
        pos_label: object = None,
        stop: Mapping[str, float] | None = None,
        random_state: int | np.random.RandomState | None = 1,
        n_jobs: int | None = None,
    ) -> None:
        self.max_false_positive_rate = max_false_positive_rate
        self.minimize = minimize
        self.l2 = l2
        self.hidden = hidden
        self.holdout = holdout
        self.confidence = confidence
        self.pos_label = pos_label
        self.stop = stop
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _limits(self, *, has_groups: bool) -> Any:
        rate = self.max_false_positive_rate
        if not isinstance(rate, Real) or not 0 <= float(rate) <= 1:
            raise InputError(f"max_false_positive_rate is {rate!r}; give a number from 0 to 1")
        limit = {"rate": "false_positive", "at_most": rate}
        return [limit | {"by": _GROUPS} if has_groups else limit]


class ConstrainedClassifier(_Classifier):
    """A logistic classifier whose error or fairness rates on the training rows keep to limits.

    Parameters
    ----------
    constraints : list of dict
        The plugin's limits, such as `{"rate": "demographic_parity", "at_most": 0.02}`. `by` names
        a frame's column, or "sensitive_features", which is the default in a comparison of groups.
    minimize : str
        What the model should have least of: "loss", "false_negative" or "false_positive".
    l2 : float
        Adds l2/2·‖x‖² to the loss. The features are standardised and get an intercept.
    hidden : int
        The tanh units in a hidden layer; 0 for a linear model.
    holdout : float or None
        A share of the rows that is kept out of training, to certify the limits for new rows.
    confidence : float
        The probability with which all certificates hold together.
    pos_label : object
        The positive class. By default it is `classes_[1]`.
    stop : dict or None
        The manifest's `stop`, such as `{"seconds": 60}`.
    random_state : int, RandomState or None
        The run's seed.
    n_jobs : int or None
        Threads: None for one, and -1 for all. It never changes the model.

    Attributes
    ----------
    classes_, pos_label_, n_features_in_, feature_names_in_
        As in scikit-learn.
    result_ : pmqs.Result
        `result_["model"]` has the rates by group, the limits and the certificates.
    model_json_ : str
        What `save` writes.
    """

    def __init__(
        self,
        constraints: Sequence[Mapping[str, Any]] = (),
        *,
        minimize: str = "loss",
        l2: float = 1e-4,
        hidden: int = 0,
        holdout: float | None = None,
        confidence: float = 0.95,
        pos_label: object = None,
        stop: Mapping[str, float] | None = None,
        random_state: int | np.random.RandomState | None = 1,
        n_jobs: int | None = None,
    ) -> None:
        self.constraints = constraints
        self.minimize = minimize
        self.l2 = l2
        self.hidden = hidden
        self.holdout = holdout
        self.confidence = confidence
        self.pos_label = pos_label
        self.stop = stop
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _limits(self, *, has_groups: bool) -> Any:
        given = self.constraints
        if not isinstance(given, Sequence) or not all(isinstance(each, Mapping) for each in given):
            raise InputError(
                f"constraints is {given!r}; give a list of dicts, "
                'such as [{"rate": "demographic_parity", "at_most": 0.02}]'
            )
        limits = [
            {"by": _GROUPS, **each} if each.get("rate") in _COMPARISONS else each for each in given
        ]
        uses_groups = any(each.get("by") == _GROUPS for each in limits)
        if uses_groups and not has_groups:
            raise InputError(
                'a constraint needs groups; give fit sensitive_features=, or name a column in "by"'
            )
        if limits and has_groups and not uses_groups:
            warn(
                "no constraint uses sensitive_features; "
                f'for a cap in each group, add "by": "{_GROUPS}"'
            )
        return limits


@functools.lru_cache(maxsize=8)
def _predictor_of(model_json: str) -> host.Predictor:
    with host_warnings() as pending:
        return host.parse_model(model_json, "the estimator's model", [], pending)
