"""How the estimators of `pmqs.sklearn` are fitted."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike, NDArray
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags, check_random_state, get_tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import (
    check_consistent_length,
    validate_data,
)

from pmqs._arrays import NamedColumns, from_arrow, lend, warn_of_indexes
from pmqs._cells import Coded
from pmqs._curve import LimitCurve, solve_curve
from pmqs._fitted import FittedClassifier
from pmqs._inner import Examples
from pmqs._labels import (
    GROUPS,
    class_name,
    class_names,
    label_keys,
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
from pmqs._warnings import warn


class Classifier(FittedClassifier):
    """Turns its parameters and the arguments of `fit` into a run of the plugin `classifier`."""

    # Else a search whose folds take `groups` would refuse to run until the user chose.
    __metadata_request__fit: ClassVar = {"groups": False}

    # As they were for estimators that were pickled without them.
    minimize: str = "loss"
    class_weight: Mapping[Any, float] | str | None = None
    l1: float = 0.0
    passthrough: bool | Sequence[str | int] = True
    monotonic_cst: Mapping[Any, int] | Sequence[int] | None = None

    l2: float
    hidden: int
    holdout: float | None
    confidence: float
    pos_label: object
    stop: Mapping[str, float] | None
    random_state: int | np.random.RandomState | None
    n_jobs: int | None

    result_: Result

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

        names = class_names(self.classes_)
        label = label_name(X, y, others=list(sensitive))
        columns: dict[str, Any] = {label: Coded(positions, names.tolist()), **sensitive}
        positive = names[self._positive_position()] if len(names) == 2 else None
        data = label_keys(label, positive, {GROUPS} & set(sensitive))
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

    def _name_of(self, value: object, place: str) -> str:
        """A class, as the plugin knows it."""
        position = self._position_of(value, place)
        if len(self.classes_) > 2:
            return class_name(self.classes_[position])
        return "positive" if position == self._positive_position() else "negative"
