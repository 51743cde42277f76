"""scikit-learn estimators on the `classifier` plugin."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import Tags

from pmqs._classifier import Classifier
from pmqs._curve import LimitCurve
from pmqs._labels import GROUPS
from pmqs._limits import Limits, checked_limits
from pmqs._native.host import InputError

__all__ = ["ConstrainedClassifier", "LimitCurve", "NeymanPearsonClassifier"]


class NeymanPearsonClassifier(Classifier):
    """The classifier with the fewest misses on the training rows, under a cap on false positives.

    With `sensitive_features`, the cap holds in each group.

    Parameters
    ----------
    max_false_positive_rate : float
        The largest share of the negative rows that may be predicted positive.
    minimize : str
        "false_negative", or "loss" for the least logistic loss under the cap.
    estimator, passthrough, monotonic_cst, l1, l2, hidden, holdout, confidence, pos_label, stop
    random_state, n_jobs
        As for `ConstrainedClassifier`, whose attributes it has too. With `holdout`, the threshold
        is chosen so that the cap holds for new rows with probability `confidence`.
    """

    def __init__(
        self,
        max_false_positive_rate: float = 0.05,
        *,
        minimize: str = "false_negative",
        estimator: Any = None,
        passthrough: bool | Sequence[str | int] = True,
        monotonic_cst: Mapping[Any, int] | Sequence[int] | None = None,
        l1: float = 0.0,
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
        self.estimator = estimator
        self.passthrough = passthrough
        self.monotonic_cst = monotonic_cst
        self.l1 = l1
        self.l2 = l2
        self.hidden = hidden
        self.holdout = holdout
        self.confidence = confidence
        self.pos_label = pos_label
        self.stop = stop
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _limits(self, *, has_groups: bool) -> Limits:
        rate = self.max_false_positive_rate
        if not isinstance(rate, Real) or not 0 <= float(rate) <= 1:
            raise InputError(f"max_false_positive_rate is {rate!r}; give a number from 0 to 1")
        limit: dict[str, Any] = {"rate": "false_positive", "at_most": rate}
        return [limit | {"by": GROUPS} if has_groups else limit]


class ConstrainedClassifier(Classifier):
    """A logistic or softmax classifier whose rates on the training rows keep to limits.

    Parameters
    ----------
    constraints : list of dict
        The plugin's limits, such as `{"rate": "demographic_parity", "at_most": 0.02}`. `by` names
        columns of X or of `sensitive_features`. It may also be "sensitive_features", which is the
        default in a comparison of groups. `class` is one of `classes_`.
    minimize : str
        What the model should have least of: "loss", "false_negative" or "false_positive".
    estimator : classifier or None
        A scikit-learn classifier whose cross-fitted scores become further features. One in a
        `FrozenEstimator` is not fitted again.
    passthrough : bool or list
        The columns of X that join those scores: all, none, or some by name or position.
    monotonic_cst : dict, list or None
        By column, 1 or -1: the sign that its entry in `coef_` must have, unless that is 0.
    class_weight : dict, "balanced" or None
        What an error costs in each class. It changes the loss, and not the limited rates.
    l1 : float
        Adds l1·Σ|w| to the loss, which makes some coefficients exactly 0.
    l2 : float
        Adds l2/2·‖x‖² to the loss. The features are standardised and get an intercept.
    hidden : int
        The tanh units in a hidden layer; 0 for a linear model.
    holdout : float or None
        A share of the rows that is kept out of training, to certify the limits for new rows.
    confidence : float
        The probability with which all certificates hold together.
    pos_label : object
        The positive class. By default it is `classes_[1]`. Of more than two classes, a limit that
        names no `class` then holds for each.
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
    coef_, intercept_, coef_names_
        Of a linear model, in the units of X.
    estimator_ : classifier
        The fitted copy of `estimator`.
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
        estimator: Any = None,
        passthrough: bool | Sequence[str | int] = True,
        monotonic_cst: Mapping[Any, int] | Sequence[int] | None = None,
        class_weight: Mapping[Any, float] | str | None = None,
        l1: float = 0.0,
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
        self.estimator = estimator
        self.passthrough = passthrough
        self.monotonic_cst = monotonic_cst
        self.class_weight = class_weight
        self.l1 = l1
        self.l2 = l2
        self.hidden = hidden
        self.holdout = holdout
        self.confidence = confidence
        self.pos_label = pos_label
        self.stop = stop
        self.random_state = random_state
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = self.minimize == "loss"
        # A limit may overrule the classes' weights.
        tags.classifier_tags.poor_score = (
            isinstance(self.constraints, Sequence) and len(self.constraints) > 0
        )
        return tags

    def _limits(self, *, has_groups: bool) -> Limits:
        return checked_limits(self.constraints)
