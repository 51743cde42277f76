"""A parity limit on Adult, against fairlearn's ExponentiatedGradient."""

import csv
import json
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from fairlearn.reductions import DemographicParity, ExponentiatedGradient
from numpy.typing import NDArray
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from bench import program, report, rounds
from bench.rounds import Measures
from bench.workbench import Setup

ROUNDS = 3
GAP = 0.02
TARGET = 20
NUMERIC = [0, 2, 4, 10, 11, 12]
TEXT = [1, 3, 5, 6, 7, 8, 9, 13]
SEX, LABEL = 9, 14


@dataclass(frozen=True)
class Adult:
    path: Path
    cells: NDArray[np.object_]
    labels: NDArray[np.bool_]
    men: NDArray[np.bool_]

    @staticmethod
    def read(path: Path) -> "Adult":
        with path.open() as file:
            rows = [row for row in csv.reader(file, skipinitialspace=True) if len(row) > LABEL]
        labels = np.array([row[LABEL].startswith(">") for row in rows])
        men = np.array([row[SEX] == "Male" for row in rows])
        return Adult(path, np.array(rows, dtype=object), labels, men)


def quality(train: Adult, test: Adult, chances: list[NDArray[np.float64]]) -> Measures:
    """`chances` of a positive prediction, for the training rows and then the test rows."""
    return {
        "gap": float(abs(chances[0][train.men].mean() - chances[0][~train.men].mean())),
        "accuracy": float(1 - np.abs(chances[1] - test.labels).mean()),
    }


def with_pmqs(setup: Setup, train: Adult, test: Adult, seed: int) -> Measures:
    positive = {"column": str(LABEL + 1), "in": [">50K"]}
    limit = {"rate": "demographic_parity", "by": str(SEX + 1), "at_most": GAP}
    manifest = {
        "data": {"file": str(train.path), "header": False, "positive": positive},
        "problem": {"plugin": "classifier", "constraints": [limit]},
        "seed": seed,
    }
    with tempfile.TemporaryDirectory(dir=setup.cache) as scratch:
        folder = Path(scratch)
        (folder / "run.json").write_text(json.dumps(manifest))
        options = ["--quiet", "--out", scratch, "--threads", str(setup.threads)]
        program.output_of([setup.pmqs, "run", folder / "run.json", *options])
        seconds = json.loads((folder / "result.json").read_text())["seconds"]["solve"]
        chances = []
        for rows in (train, test):
            text = program.output_of([setup.pmqs, "predict", folder / "model.json", rows.path])
            lines = csv.DictReader(text.splitlines())
            chances.append(np.array([float(line["prediction"]) for line in lines]))
    return {"seconds": seconds} | quality(train, test, chances)


def with_fairlearn(train: Adult, test: Adult, _seed: int) -> Measures:
    levels = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    encoder = ColumnTransformer([("numbers", StandardScaler(), NUMERIC), ("text", levels, TEXT)])
    features = encoder.fit_transform(train.cells)
    # Its bound is on a group's distance from the overall rate, which the larger group is near.
    bound = GAP * max(train.men.mean(), 1 - train.men.mean())
    mixture = ExponentiatedGradient(
        LogisticRegression(max_iter=1000), DemographicParity(difference_bound=bound)
    )
    began = time.perf_counter()
    mixture.fit(features, train.labels.astype(int), sensitive_features=train.men)
    seconds = time.perf_counter() - began
    chances = [
        sum(weight * mixture.predictors_[k].predict(rows) for k, weight in mixture.weights_.items())
        for rows in (features, encoder.transform(test.cells))
    ]
    return {"seconds": seconds} | quality(train, test, [np.asarray(each) for each in chances])


def measure(setup: Setup) -> report.Table:
    table = report.Table("Parity on Adult", ["Solver", "Time", "Training gap", "Test accuracy"])
    train_path, test_path = setup.real_file("adult.data"), setup.real_file("adult.test")
    if not train_path or not test_path:
        table.notes = ["Skipped, since `DATA` lacks adult.data and adult.test."]
        return table
    train, test = Adult.read(train_path), Adult.read(test_path)
    contestants = {
        "pmqs": partial(with_pmqs, setup, train, test),
        "fairlearn": partial(with_fairlearn, train, test),
    }
    taken = rounds.medians(contestants, ROUNDS)
    for name, found in taken.items():
        figures = (report.number(found[key], ".4f") for key in ("gap", "accuracy"))
        table.add(name, report.duration(found["seconds"]), *figures)
    lead = taken["fairlearn"]["seconds"] / taken["pmqs"]["seconds"]
    table.add("fairlearn / pmqs", report.at_least(lead, TARGET), "", "")
    table.notes = [
        f"A gap of at most {GAP} between the sexes. Medians of {ROUNDS} rounds, without loading. "
        "fairlearn returns a random mixture of logistic regressions, so its figures are "
        "expectations."
    ]
    return table
