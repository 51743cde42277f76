"""Whole fits under a limit, against the quickest tool that fits the same model without one."""

import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from glum import GeneralizedLinearRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import scale

from bench import cases, data_files, report, rounds
from bench.rounds import Measures
from bench.workbench import Setup
from pmqs.sklearn import ConstrainedClassifier

PARITY = {"rate": "demographic_parity", "at_most": 0.02}
ODDS = {"rate": "equalized_odds", "at_most": 0.05}


def with_glum(x: Any, y: Any) -> None:
    GeneralizedLinearRegressor(family="binomial", alpha=1e-4, scale_predictors=True).fit(x, y)


def with_softmax(x: Any, y: Any) -> None:
    LogisticRegression(C=1e4 / len(y), max_iter=300).fit(scale(x.astype(np.float32)), y)


def with_network(x: Any, y: Any) -> None:
    network = MLPClassifier((64,), activation="tanh", max_iter=10, random_state=0)
    network.fit(scale(x.astype(np.float32)), y)


@dataclass(frozen=True)
class Fit:
    name: str
    x: Any
    y: Any
    limits: list[dict[str, Any]]
    target: float
    peer: Callable[[Any, Any], None] = with_glum
    options: dict[str, Any] = field(default_factory=dict)
    rounds: int = 5

    def with_pmqs(self, threads: int, _seed: int) -> Measures:
        model = ConstrainedClassifier(self.limits, n_jobs=threads, **self.options)
        began = time.perf_counter()
        result = model.fit(self.x, self.y).result_
        seconds = time.perf_counter() - began
        if result.status not in ("converged", "budget"):
            raise report.MeasurementError(f"{self.name}: {result.message}")
        passes = result["gradient_evaluations"] / len(self.y)
        return {"seconds": seconds, "passes": passes, "accuracy": model.score(self.x, self.y)}

    def with_peer(self, _seed: int) -> Measures:
        began = time.perf_counter()
        self.peer(self.x, self.y)
        return {"seconds": time.perf_counter() - began}


def labelled(frame: Any, label: str, positive: object) -> tuple[Any, Any]:
    x = frame.drop(columns=label)
    text = x.select_dtypes(exclude="number").columns
    return x.astype(dict.fromkeys(text, "category")), (frame[label] == positive).to_numpy(int)


def branches(count: int, rows: int) -> tuple[Any, Any]:
    random = np.random.default_rng(1)
    numbers, branch = random.normal(size=(rows, 8)), random.integers(count, size=rows)
    odds = (numbers @ random.normal(size=8) + random.normal(size=count)[branch]) / 2
    frame = pd.DataFrame(numbers).add_prefix("x")
    frame["branch"] = np.char.add("b", branch.astype(str))
    frame["y"] = odds > random.logistic(size=rows)
    return labelled(frame, "y", True)


def fits(setup: Setup) -> Iterator[Fit]:
    if path := setup.real_file("adult.data"):
        frame = pd.read_csv(path, header=None, skipinitialspace=True).add_prefix("c")
        yield Fit("Adult, parity", *labelled(frame, "c14", ">50K"), [PARITY | {"by": "c9"}], 1)
    if path := setup.real_file("acs_income_train.csv.gz"):
        census = labelled(pd.read_csv(path), "PINCP", 1)
        yield Fit("Census, parity", *census, [PARITY | {"by": "SEX"}], 1)
        yield Fit("Census, odds of nine races", *census, [ODDS | {"by": "RAC1P"}], 3)
    by_branch = PARITY | {"by": "branch", "at_most": 0.05}
    yield Fit("500 groups", *branches(500, 100_000), [by_branch], 20, rounds=3)
    case = cases.images(setup)
    name = case.name.removeprefix("np-")
    x, y = (data_files.idx_bytes(case.manifest["data"][key]) for key in ("file", "labels_file"))
    caps = [{"rate": "false_negative", "class": k, "at_most": 0.03} for k in (5, 8)]
    yield Fit(f"{name}, ten classes", x, y[:, 0], caps, 2, with_softmax, rounds=1)
    network = {"hidden": 64, "stop": {"passes": 10}}
    yield Fit(f"{name}, 64 hidden units", x, y[:, 0], [], 1, with_network, network, rounds=1)


def measure(setup: Setup) -> report.Table:
    columns = ["Fit", "pmqs", "Passes", "Accuracy", "Peer", "pmqs / peer", "Gain of two threads"]
    table = report.Table("Fits under a limit", columns)
    for fit in fits(setup):
        contestants: dict[str, rounds.Contestant] = {
            "pmqs": partial(fit.with_pmqs, setup.threads),
            "two": partial(fit.with_pmqs, 2),
            "peer": fit.with_peer,
        }
        with warnings.catch_warnings(action="ignore"):
            ours, two, peer = rounds.medians(contestants, fit.rounds).values()
        table.add(
            fit.name,
            report.duration(ours["seconds"]),
            report.number(ours["passes"], ".0f"),
            report.number(ours["accuracy"], ".4f"),
            report.duration(peer["seconds"]),
            report.at_most(ours["seconds"] / peer["seconds"], fit.target),
            report.ratio(ours["seconds"] / two["seconds"]),
        )
    table.notes = [
        "From the frame or the array to the fitted model. The peer has no limit to meet. It is "
        "glum on tables, and scikit-learn on images, which are fitted once. The accuracy is on "
        "the training rows. Adult and the census need `DATA`."
    ]
    return table
