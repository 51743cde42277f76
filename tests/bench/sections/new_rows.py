"""How often a limit holds on new rows, in a simulation whose population is known."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pmqs
from bench import report
from bench.workbench import Setup
from pmqs.sklearn import ConstrainedClassifier

FITS, ROWS, FEATURES = 100, 10_000, 30
SHARES = {"Two large": [0.5, 0.5], "Four, down to 5%": [0.65, 0.2, 0.1, 0.05]}
EACH = {"by": "sensitive_features"}
LIMITS: dict[str, dict[str, Any]] = {
    "False positives ≤ 0.1 in each group": {"rate": "false_positive", "at_most": 0.1} | EACH,
    "Recall ≥ 0.85 in each group": {"rate": "recall", "at_least": 0.85} | EACH,
    "Precision ≥ 0.85 in each group": {"rate": "precision", "at_least": 0.85} | EACH,
    "Parity gap ≤ 0.06": {"rate": "demographic_parity", "at_most": 0.06},
    "Parity ratio ≥ 0.85": {"rate": "demographic_parity", "ratio_at_least": 0.85},
    "Equalised odds ≤ 0.08": {"rate": "equalized_odds", "at_most": 0.08},
}
Rows = tuple[NDArray[np.float64], NDArray[np.bool_], NDArray[np.int64]]


def draw(seed: int, count: int, shares: list[float]) -> Rows:
    random = np.random.default_rng(seed)
    group = random.choice(len(shares), count, p=shares)
    x = np.column_stack([random.normal(size=(count, FEATURES)), np.eye(len(shares))[group]])
    merit = x[:, :4].sum(1) + 0.5 - 1.2 * group / (len(shares) - 1)
    return x, merit + random.logistic(size=count) > 0, group


def figures_of(limit: dict[str, Any], shares: list[float], new: Rows) -> NDArray[np.float64]:
    """Over the fits: the share that meets the limit, the accuracy, and the forecast's error."""
    found = []
    for seed in range(FITS):
        x, y, group = draw(seed, ROWS, shares)
        model = ConstrainedClassifier([limit]).fit(x, y, sensitive_features=group)
        predicted = new[0] @ model.coef_[0] + model.intercept_ > 0
        audit = pmqs.audit(new[1], predicted, [limit], sensitive_features=new[2])
        pairs = zip(model.result_["model"]["limits"], audit["limits"], strict=True)
        errors = [forecast["expected"] - seen["value"] for forecast, seen in pairs]
        found.append(
            [all(each["met"] for each in audit["limits"]), audit["accuracy"], np.mean(errors)]
        )
    return np.asarray(np.mean(found, axis=0))


def measure(_setup: Setup) -> report.Table:
    columns = [
        "Limit",
        "Groups",
        "Met, plain",
        "Met, auto",
        "Accuracy, auto − plain",
        "Forecast − truth",
    ]
    table = report.Table("Limits on new rows", columns)
    for groups, shares in SHARES.items():
        new = draw(10**6, 300_000, shares)
        for name, limit in LIMITS.items():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                plain, auto = (
                    figures_of(limit | more, shares, new) for more in ({}, {"margin": "auto"})
                )
            met = (report.number(each[0], ".0%") for each in (plain, auto))
            table.add(
                name,
                groups,
                *met,
                report.number(auto[1] - plain[1], "+.4f"),
                report.number(plain[2], "+.4f"),
            )
    table.notes = [f"{FITS} fits to {ROWS:,} rows each, measured on {len(new[1]):,} new rows."]
    return table
