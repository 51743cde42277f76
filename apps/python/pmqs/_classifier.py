"""What the estimators of `pmqs.sklearn` have in common."""

import functools
import json
import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags, check_random_state, get_tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import (
    check_array,
    check_consistent_length,
    check_is_fitted,
    validate_data,
)

from pmqs._arrays import NamedColumns, from_arrow, is_frame, lend, warn_of_indexes
from pmqs._cells import Coded
from pmqs._coefficients import coefficient_names, unscaled
from pmqs._curve import LimitCurve, solve_curve
from pmqs._inner import Examples, scores_of
from pmqs._labels import (
    GROUPS,
    class_name,
    class_names,
    label_name,
    labels_of,
    weights_of,
)
from pmqs._limits import Limits, group_columns, named_columns
from pmqs._monotone import signs_of, warn_of_undone_signs
from pmqs._native import host
from pmqs._native.host import InputError
from pmqs._result import Result
from pmqs._solve import run
from pmqs._splitting import (
    checked_mask,
    clusters_of,
    clusters_of_copies,
    draw_held_out,
    find_originals,
)
from pmqs._stacking import (
    as_table,
    fit_and_score,
    for_estimator,
    own_features,
    passed_columns,
    unpassed_columns,
    with_scores,
)
from pmqs._text import composed
from pmqs._warnings import host_warnings, warn


class Classifier(ClassifierMixin, BaseEstimator):
    """A fitted model is the text of its model.json, so pickles last as long as that format."""

    # Else a search whose folds take `groups` would refuse to run until the user chose.
    __metadata_request__fit: ClassVar = {"groups": False}

    # As they were for estimators that were pickled without them.
    minimize: str = "loss"
    estimator: Any = None
    class_weight: Mapping[Any, float] | str | None = None
    l1: float = 0.0
    passthrough: bool | Sequence[str | int] = True
    monotonic_cst: Mapping[Any, int] | Sequence[int] | None = None
    _passed: list[int] | None = None  # of a matrix, the columns that join the scores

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
    estimator_: Any

    def _limits(self, *, has_groups: bool) -> Limits:
        """The plugin's `constraints`, with classes as the user names them."""
        raise NotImplementedError

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        sensitive_features: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        held_out: ArrayLike | None = None,
    ) -> Self:
        """Trains under the limits.

        A row's `sample_weight` counts in the loss, the rates and the scaling as copies of it would.
        `sensitive_features` gives each row's group. With several columns, each combination of
        their values is a group, unless a limit names one in `by`. They are not features, and
        `predict` does not need them. `held_out` is True for the rows that only test the limits.
        Rows with the same value of `groups`, such as those of one person, are never parted by
        `holdout` or by the folds of `estimator`, and a certificate allows for their dependence.
        """
        keys = self._prepare(X, y, sample_weight, sensitive_features, groups, held_out)
        self.result_, model_json = run(None, keys, {}, self._threads())

        status, message = self.result_.status, self.result_.message
        if not model_json:
            raise RuntimeError(f"no model was trained, since the run {status}: {message}")
        self.model_json_ = model_json
        # A network seldom converges, nor is a search's model a KKT point. Both meet their limits.
        is_finished = self.hidden or "finished_by_search" in self.result_["counters"]
        if status == "infeasible" or (status == "budget" and not is_finished):
            warn(message, ConvergenceWarning)
        return self

    def limit_curve(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        sensitive_features: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        held_out: ArrayLike | None = None,
        limit: int = 0,
        levels: Sequence[float] | None = None,
        accuracy_loss: float = 0.01,
    ) -> LimitCurve:
        """Trains as `fit` does at several levels of one limit, and leaves this estimator as it is.

        `limit` is a position in `constraints`. Its own level is always among the `levels`, which by
        default are up to ten round numbers where the limit binds. The curve's `tightest_level`
        costs at most `accuracy_loss`.
        """
        if not isinstance(limit, Integral) or limit < 0:
            raise InputError(f"limit is {limit!r}; give a position in the constraints, from 0")
        keys = clone(self)._prepare(X, y, sample_weight, sensitive_features, groups, held_out)
        wanted = [] if levels is None else [float(level) for level in levels]
        return solve_curve(keys, self._threads(), int(limit), wanted, float(accuracy_loss))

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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        tags.input_tags.sparse = True
        if hasattr(self.estimator, "__sklearn_tags__"):
            tags.input_tags.sparse = get_tags(self.estimator).input_tags.sparse
            tags.input_tags.allow_nan = get_tags(self.estimator).input_tags.allow_nan
        return tags

    def _prepare(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: Any,
        sensitive_features: Any,
        groups: Any,
        held_out: Any,
    ) -> dict[str, Any]:
        """The manifest's keys."""
        for name in ("model_json_", "estimator_"):
            self.__dict__.pop(name, None)  # a fit that fails leaves no stale model
        warn_of_indexes(
            {
                "X": X,
                "y": y,
                "sample_weight": sample_weight,
                GROUPS: sensitive_features,
                "groups": groups,
                "held_out": held_out,
            }
        )
        given, X = (X, from_arrow(X, "X")) if self.estimator is None else for_estimator(X)
        labels: NDArray[Any] = validate_data(self, y=labels_of(y))
        table = self._table(X, reset=True)
        limits = self._limits(has_groups=sensitive_features is not None)
        own = as_table(X) if self.estimator is not None else table
        named = own if isinstance(own, NamedColumns) else NamedColumns()
        sensitive = group_columns(limits, sensitive_features, named)
        clusters = None if groups is None else clusters_of(groups)
        rows = X[0][1].values if isinstance(X, NamedColumns) else given
        check_consistent_length(rows, labels, sensitive.get(GROUPS), clusters)
        weights = weights_of(sample_weight, len(labels))
        positions = self._find_classes(labels)
        seed = self._seed()
        problem = self._problem(limits)
        signs = signs_of(self.monotonic_cst, self._frame_columns(), self._width())
        split = None
        if (
            self.estimator is not None
            or held_out is not None
            or (clusters is not None and self.holdout is not None)
        ):
            if held_out is None:
                is_held_out = draw_held_out(self.holdout, seed, len(labels), clusters)
            else:
                is_held_out = checked_mask(held_out, len(labels), clusters)
                problem["holdout"] = is_held_out.mean()
            examples = Examples(given, self.classes_, positions, weights, clusters)
            table, split = self._split_and_stack(
                examples, X if self.estimator is not None else table, is_held_out, signs, seed
            )
        if self.estimator is not None:  # a column that is not passed may still make the groups
            sensitive |= unpassed_columns(named_columns(limits), named, table, self._passed)
        problem["monotone"] = self._monotone(signs, table)

        # Verbatim, so that classes and groups differ wherever their values do.
        names = class_names(self.classes_)
        label = label_name(X, y, others=list(sensitive))
        columns: dict[str, Any] = {label: Coded(positions, names.tolist()), **sensitive}
        data: dict[str, Any] = {"verbatim_columns": [label, *{GROUPS} & set(sensitive)]}
        if len(names) == 2:
            data["positive"] = {"column": label, "in": [names[self._positive_position()]]}
        else:
            data["label"] = label
        if weights is not None:
            data["weight"] = label_name(X, None, usual="sample_weight", others=list(columns))
            columns[data["weight"]] = weights
        data["table"] = lend(table, columns)
        if split:
            data["table"].set_split(*split)
        return {"data": data, "problem": problem, "stop": self.stop, "seed": seed}

    def _split_and_stack(
        self,
        examples: Examples,
        X: Any,
        is_held_out: NDArray[np.bool_],
        signs: Mapping[int, int],
        seed: int,
    ) -> tuple[Any, tuple[Any, ...]]:
        """The limited model's features, and the arguments of their `set_split`."""
        classes, groups = examples.classes, examples.groups
        table = as_table(X)
        originals = find_originals(
            examples.X if table is None else table, classes, groups, examples.weights
        )
        leak = ""
        if self.estimator is not None:
            passed = passed_columns(self.passthrough, self._frame_columns(), self._width())
            together = clusters_of_copies(originals) if groups is None else groups
            self.estimator_, scores, leak = fit_and_score(
                self.estimator, examples, is_held_out, together, seed
            )
            self._own_features = own_features(table, is_held_out, passed)
            self._passed = passed
            X = with_scores(X, self._own_features, scores, passed)
            if table is not None:
                read = range(self._width()) if passed is None else passed
                warn_of_undone_signs(
                    self.estimator, read, signs, self._frame_columns(), self._width()
                )
        return X, (
            is_held_out,
            np.empty(0, np.uint32) if groups is None else groups,
            originals,
            leak,
        )

    def _monotone(self, signs: Mapping[int, int], table: Any) -> dict[str, int] | None:
        """By the plugin's names for the features. An estimator's score must not be turned round."""
        if not signs:
            return None
        if len(self.classes_) > 2 or self.hidden:
            raise InputError("monotonic_cst needs a linear model of two classes")
        is_stacked = self.estimator is not None
        if isinstance(table, NamedColumns):
            found = {self._frame_columns()[k]: sign for k, sign in signs.items()}
            found = {name: found[name] for name, _ in table if name in found}
            score = table[-1][0]
        else:
            read = self._passed if is_stacked and self._passed is not None else range(self._width())
            found = {str(at + 1): signs[k] for at, k in enumerate(read) if k in signs}
            score = str(table.shape[1])
        found |= {score: 1} if is_stacked else {}
        direction = 1 if self._positive_position() == 1 else -1
        return {name: direction * sign for name, sign in found.items()}

    def _width(self) -> int:
        return int(getattr(self, "n_features_in_", 0))

    def _problem(self, limits: Limits) -> dict[str, Any]:
        for limit in limits:
            if "class" in limit:
                limit["class"] = self._name_of(limit["class"], "a constraint's class")
            elif len(self.classes_) > 2 and self.pos_label is not None:
                limit["class"] = self._name_of(self.pos_label, "pos_label")
        class_weight = self.class_weight
        if isinstance(class_weight, Mapping):
            class_weight = {self._name_of(k, "class_weight"): w for k, w in class_weight.items()}
        return {
            "plugin": "classifier",
            "constraints": limits,
            "minimize": self.minimize,
            "class_weight": class_weight,
            "l1": self.l1 or None,
            "l2": self.l2,
            "hidden": self.hidden,
            "holdout": self.holdout,
            "confidence": self.confidence,
        }

    def _threads(self) -> int:
        threads: int = effective_n_jobs(self.n_jobs)
        # joblib misses the limits of nested control groups.
        return min(threads, host.usable_cores()) if (self.n_jobs or 0) < 0 else threads

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31))

    def _find_classes(self, y: ArrayLike) -> NDArray[np.intp]:
        """Returns each row's position in `classes_`."""
        check_classification_targets(y)
        self.classes_, positions = np.unique(y, return_inverse=True)
        if len(self.classes_) > 2 and not get_tags(self).classifier_tags.multi_class:
            raise InputError(
                f"Only binary classification is supported. y has {len(self.classes_)} classes; "
                'merge them into two, or use ConstrainedClassifier with minimize="loss"'
            )
        if len(self.classes_) < 2:
            raise InputError("y has one class only; give rows of both")
        classes = self.classes_.tolist()
        if self.pos_label is None:
            self.pos_label_ = classes[1] if len(classes) == 2 else None
        else:
            self.pos_label_ = classes[self._position_of(self.pos_label, "pos_label")]
        return positions

    def _position_of(self, value: object, place: str) -> int:
        classes = self.classes_.tolist()
        if value not in classes:
            raise InputError(f"{place} is {value!r}; give one of {classes}")
        return int(classes.index(value))

    def _positive_position(self) -> int:
        return self._position_of(self.pos_label_, "pos_label_")

    def _name_of(self, value: object, place: str) -> str:
        """A class, as the plugin knows it."""
        position = self._position_of(value, place)
        if len(self.classes_) > 2:
            return class_name(self.classes_[position])
        return "positive" if position == self._positive_position() else "negative"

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
