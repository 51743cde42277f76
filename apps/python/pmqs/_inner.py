"""Fits and scores the classifier that is given as `estimator=`."""

import inspect
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn import get_config
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing
from sklearn.utils.metadata_routing import get_routing_for_object

from pmqs._cells import is_instance
from pmqs._native.host import InputError
from pmqs._splitting import Clusters

_LEAST_CHANCE = 1e-4  # a forest's chance of 0 would be a score without bound


@dataclass(frozen=True)
class Examples:
    """Rows as the user gave them."""

    X: Any
    names: NDArray[Any]  # of the classes
    classes: NDArray[np.intp]  # each row's position among those
    weights: NDArray[np.float64] | None
    groups: Clusters | None

    def take(self, rows: NDArray[np.intp]) -> Self:
        # scikit-learn 1.6 cannot index pyarrow's tables.
        is_pyarrow = is_instance(self.X, "pyarrow", "Table", "RecordBatch")
        return type(self)(
            self.X.take(rows) if is_pyarrow else _safe_indexing(self.X, rows),
            self.names,
            self.classes[rows],
            None if self.weights is None else self.weights[rows],
            None if self.groups is None else self.groups[rows],
        )


def seeded_copy(estimator: Any, seed: int) -> Any:
    """Each `random_state` that is None gets the seed."""
    if not hasattr(estimator, "get_params") or not _method_of(estimator):
        raise InputError(
            f"estimator is {estimator!r}; "
            "give a scikit-learn classifier with decision_function or predict_proba"
        )
    estimator = clone(estimator)
    unseeded = [
        name
        for name, value in estimator.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    ]
    estimator.set_params(**dict.fromkeys(unseeded, seed))
    return estimator


def fitted_copy(estimator: Any, examples: Examples) -> Any:
    """Fitted on the user's labels, or on their positions if it refuses them, as XGBoost does."""
    extra: dict[str, Any] = {}
    if examples.weights is not None:
        extra[_weight_parameter(estimator)] = examples.weights
    if examples.groups is not None and _takes_groups(estimator):
        extra["groups"] = examples.groups

    def fitted(labels: NDArray[Any]) -> Any:
        copy = clone(estimator)
        copy.fit(examples.X, labels, **extra)
        return copy

    try:
        return fitted(examples.names[examples.classes])
    except NotFittedError as fault:
        raise InputError(
            "estimator= is copied without its fit, but needs a part that is already fitted; "
            "wrap that part in sklearn.frozen.FrozenEstimator"
        ) from fault
    except ValueError as refusal:
        if examples.names.tolist() == list(range(len(examples.names))):
            raise
        try:
            return fitted(examples.classes)
        except ValueError:
            raise refusal from None


def scores_of(estimator: Any, X: Any) -> NDArray[np.float64]:
    """A column for each score. Chances become log odds, in which the limited model is linear."""
    method = _method_of(estimator)
    found = np.asarray(getattr(estimator, method)(X))
    found = found.reshape(len(found), -1)
    if method == "decision_function":
        return found.astype(float)
    if method == "predict":
        scores = np.asarray(found == estimator.classes_, float)
    else:
        scores = np.log(np.maximum(found.astype(float), _LEAST_CHANCE))
    return scores[:, 1:] - scores[:, :1] if scores.shape[1] == 2 else scores


def _method_of(estimator: Any) -> str:
    """Empty for what is no classifier. Some have a method only once they are fitted."""
    for method in ("decision_function", "predict_proba"):
        if hasattr(estimator, method):
            return method
    return "predict" if hasattr(estimator, "__sklearn_tags__") and is_classifier(estimator) else ""


def _is_search(estimator: Any) -> bool:
    """Such as GridSearchCV, which hands its keywords on to the estimator that it tunes."""
    return {"estimator", "cv", "refit"} <= set(estimator.get_params(deep=False))


def _weight_parameter(estimator: Any) -> str:
    is_routed = get_config()["enable_metadata_routing"]
    if isinstance(estimator, Pipeline) and not is_routed:
        name, last = estimator.steps[-1]
        return f"{name}__{_weight_parameter(last)}"
    if _is_search(estimator):
        return _weight_parameter(estimator.estimator)
    parameters = inspect.signature(estimator.fit).parameters.values()
    if not any(p.name == "sample_weight" or p.kind is p.VAR_KEYWORD for p in parameters):
        raise InputError(
            f"{type(estimator).__name__} takes no sample_weight; give another estimator, or none"
        )
    return "sample_weight"


def _takes_groups(estimator: Any) -> bool:
    """Whether it has folds of its own that ask for them."""
    if get_config()["enable_metadata_routing"]:
        return bool(get_routing_for_object(estimator).consumes("fit", ["groups"]))
    return _is_search(estimator) and bool(
        get_routing_for_object(estimator.cv).consumes("split", ["groups"])
    )
