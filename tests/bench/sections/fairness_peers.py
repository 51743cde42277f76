"""Accuracy and the gap on new rows, against OxonFair and fairlearn."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import oxonfair
import pandas as pd
from fairlearn.postprocessing import ThresholdOptimizer
from oxonfair.utils import group_metrics
from sklearn.linear_model import LogisticRegression

import pmqs
from bench import report
from bench.workbench import Setup
from pmqs.sklearn import ConstrainedClassifier

SPLITS, LEVEL = 10, 0.03
RATES = ("demographic_parity", "equal_opportunity")
# From the rate, the training rows, their labels and the new rows, to predictions. "sex" is 0 or 1.
Method = Callable[[str, Any, Any, Any], Any]


def with_pmqs(rate: str, x: Any, y: Any, new: Any, margin: object = 0) -> Any:
    limit = {"rate": rate, "by": "sex", "at_most": LEVEL, "margin": margin}
    return ConstrainedClassifier([limit]).fit(x, y).predict(new)


def with_oxonfair(rate: str, x: Any, y: Any, new: Any) -> Any:
    """As its guide advises, the thresholds are fitted to rows that the model has not seen."""
    cut = 2 * len(y) // 3
    model = LogisticRegression(max_iter=1000).fit(x[:cut], y[:cut])
    fair = oxonfair.FairPredictor(model, oxonfair.DataDict(y[cut:], x[cut:], x.sex[cut:]))
    fair.fit(group_metrics.accuracy, getattr(group_metrics, rate), LEVEL)
    return fair.predict(oxonfair.DataDict(np.zeros(len(new)), new, new.sex))


def with_fairlearn(rate: str, x: Any, y: Any, new: Any) -> Any:
    name = "true_positive_rate_parity" if rate == "equal_opportunity" else rate
    fair = ThresholdOptimizer(
        estimator=LogisticRegression(max_iter=1000), constraints=name, tol=LEVEL
    )
    fair.fit(x, y, sensitive_features=x.sex)
    return fair.predict(new, sensitive_features=new.sex, random_state=0)


METHODS: dict[str, Method] = {
    "pmqs": with_pmqs,
    'pmqs, `"margin": "auto"`': partial(with_pmqs, margin="auto"),
    "OxonFair": with_oxonfair,
    "fairlearn's `ThresholdOptimizer`": with_fairlearn,
}


def measure(setup: Setup) -> report.Table:
    table = report.Table("Fairness on new rows", ["Limit", "Tool", "Accuracy", "Gap", "Met"])
    if not (path := setup.real_file("adult.data")):
        table.notes = ["Skipped, since `DATA` lacks adult.data."]
        return table
    frame = pd.read_csv(path, header=None, skipinitialspace=True).rename(columns=str)
    y, sex = frame.pop("14").str.startswith(">").to_numpy(int), frame.pop("9") == "Male"
    numbers = frame.select_dtypes("number")
    frame[numbers.columns] = (numbers - numbers.mean()) / numbers.std()
    x = pd.get_dummies(frame, dtype=float).assign(sex=sex.astype(int))
    for rate in RATES:
        for name, method in METHODS.items():
            found = []
            for seed in range(SPLITS):
                old, new = np.array_split(np.random.default_rng(seed).permutation(len(y)), 2)
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    predicted = method(rate, x.iloc[old], y[old], x.iloc[new])
                limits = [{"rate": rate, "at_most": LEVEL}]
                audit = pmqs.audit(
                    y[new], np.asarray(predicted), limits, sensitive_features=sex.to_numpy()[new]
                )
                found.append(
                    [audit["accuracy"], *(audit["limits"][0][k] for k in ("value", "met"))]
                )
            figures = map(report.number, np.mean(found, axis=0), (".4f", ".3f", ".0%"))
            table.add(f"{rate} ≤ {LEVEL}", name, *figures)
    table.notes = [f"Linear models on Adult, by sex. Means over {SPLITS} splits into equal halves."]
    return table
