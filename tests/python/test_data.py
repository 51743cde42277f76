import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse, special
from sklearn.datasets import dump_svmlight_file

import pmqs

ONES = {"column": "label", "in": [1]}
LOGISTIC = {"plugin": "classifier", "l2": 0.1}
HIRED = {"column": "outcome", "in": ["hired"]}

random = np.random.default_rng(2)
COUNTS = random.integers(0, 4, (80, 6)) * (random.random((80, 6)) < 0.6)
LABELS = (COUNTS[:, 0] + random.normal(size=80) > 1).astype(int)


def fit(table, labels=LABELS, **data):
    data = {"table": table, "positive": ONES, **data}
    return pmqs.solve(problem=LOGISTIC, data=data, labels=labels, stop={"tolerance": 1e-9})


def logistic_minimiser(matrix):
    rows = np.column_stack([(matrix - matrix.mean(0)) / matrix.std(0), np.ones(len(matrix))])

    def gradient(x):
        return rows.T @ (special.expit(rows @ x) - LABELS) / len(rows) + LOGISTIC["l2"] * x

    return optimize.root(gradient, np.zeros(rows.shape[1]), tol=1e-12).x


def csr(**parts):
    """COUNTS, with parts replaced behind SciPy's back."""
    matrix = sparse.csr_array(COUNTS.astype(float))
    for name, change in parts.items():
        setattr(matrix, name, change(getattr(matrix, name)))
    return matrix


def with_entry(position, value):
    def change(array):
        array = array.copy()
        array[position] = value
        return array

    return change


def unsorted_csr():
    mirrored = sparse.csr_array(COUNTS[:, ::-1].astype(float))
    return sparse.csr_array((mirrored.data, 5 - mirrored.indices, mirrored.indptr))


def misaligned():
    return np.frombuffer(b"\0" + COUNTS.astype(float).tobytes(), offset=1).reshape(COUNTS.shape)


TABLES = {
    **{kind: COUNTS.astype(kind) for kind in ("u1", "i1", "i8", "f2", "f4", "f8", ">f8")},
    "shifted integers": COUNTS - 300,
    "by columns": np.asfortranarray(COUNTS, float),
    "strided": np.repeat(COUNTS.astype(float), 2, axis=1)[:, ::2],
    "read-only and misaligned": misaligned(),
    "lists": COUNTS.tolist(),
    "frame": pd.DataFrame(COUNTS),
    "nullable frame": pd.DataFrame(COUNTS).astype("Int64"),
    "csr": csr(),
    "csr of bytes": sparse.csr_matrix(COUNTS.astype(np.uint8)),
    "csr of 64 bits": csr(
        indices=lambda a: a.astype(np.int64), indptr=lambda a: a.astype(np.int64)
    ),
    "unsorted csr": unsorted_csr(),
    "csc": sparse.csc_array(COUNTS),
    "coo": sparse.coo_array(COUNTS),
}


@pytest.mark.parametrize("kind", TABLES)
def test_every_layout_gives_the_minimiser(kind):
    assert_allclose(fit(TABLES[kind]).x, logistic_minimiser(COUNTS), atol=1e-7)


def test_booleans_are_zero_and_one():
    result = fit(COUNTS > 0, LABELS == 1)
    assert_allclose(result.x, logistic_minimiser(1.0 * (COUNTS > 0)), atol=1e-7)


def test_a_word_that_utf8_cannot_hold_is_escaped():
    words = pd.Series(["a", "\udcff"] * 40, dtype=object)
    assert fit(pd.DataFrame({"w": words})).names[:2] == ["w=\\udcff", "w=a"]


def test_arrays_replace_a_manifests_file_and_give_the_same_bits(solve_by_command):
    dump_svmlight_file(COUNTS, LABELS, "rows.svm", zero_based=False)
    manifest = {
        "data": {"file": "rows.svm", "positive": ONES, "scale": ["unit_rows"], "drop": ["2"]},
        "problem": {"plugin": "classifier", "holdout": 0.25},
    }
    expected = solve_by_command(manifest)
    assert_array_equal(pmqs.solve(manifest, data=Path("rows.svm")).x, expected["x"])

    Path("rows.svm").unlink()
    result = pmqs.solve("by_command.json", data=COUNTS.astype(np.uint8), labels=LABELS)
    assert_array_equal(result.x, expected["x"])
    assert result.names == expected["names"]
    assert result["model"] == expected["model"]
    assert_array_equal(pmqs.solve(result.manifest, data=COUNTS, labels=LABELS).x, result.x)
    with pytest.raises(pmqs.InputError, match="give it again"):
        pmqs.solve(result.manifest)


def test_a_frame_means_what_its_file_does(applicants, solve_by_command):
    frame = applicants.assign(
        income=applicants.income.mask(applicants.index % 50 == 3),
        city=applicants.city.mask(applicants.index % 40 == 0).replace("Pune", " PUNE"),
        outcome=applicants.outcome.mask(applicants.index % 100 == 7),
        is_young=applicants.age < 30,
        band=(applicants.age // 20).astype("category"),
        code=applicants.age % 3,
        spelled=applicants.age.astype(str).mask(applicants.index == 5, "?"),
    )
    frame.loc[1:9, "city"] = "pune"
    frame.to_csv("rows.csv", index=False)
    limit = {"rate": "demographic_parity", "by": "sex", "at_most": 0.1}
    problem = {"plugin": "classifier", "constraints": [limit]}
    data = {"positive": HIRED, "drop": ["sex"]}
    expected = solve_by_command(
        {"problem": problem, "data": {"file": "rows.csv", "text_columns": ["band", "code"], **data}}
    )
    with pytest.warns(pmqs.RunWarning) as caught:
        result = pmqs.solve(
            problem=problem, data={"table": frame, "text_columns": ["code"], **data}
        )

    assert result.names == expected["names"]
    assert_array_equal(result.x, expected["x"])
    assert result["counters"] == expected["counters"]
    messages = "\n".join(str(warning.message) for warning in caught)
    assert 'row 7: rows with no label in column "outcome" (6 in all)' in messages
    assert 'row 3, column "income": missing numbers' in messages
    assert 'row 5, column "spelled" ("?"): missing numbers' in messages


def test_columns_give_groups_and_are_not_features(applicants):
    features = applicants[["income", "age"]].to_numpy()
    limit = {"rate": "demographic_parity", "by": "sex", "at_most": 0.05}
    result = pmqs.solve(
        problem={"plugin": "classifier", "constraints": [limit]},
        data={"table": features, "positive": HIRED},
        columns={"sex": applicants.sex.tolist(), "outcome": applicants.outcome},
    )
    assert result.names[:3] == ["1", "2", "(intercept)"]
    scores = (features - features.mean(0)) / features.std(0) @ result.x[:2] + result.x[2]
    assert np.ptp(pd.Series(scores > 0).groupby(applicants.sex).mean()) <= 0.05


def test_rows_of_an_array_without_a_label_are_left_out():
    with pytest.warns(pmqs.RunWarning, match="row 0: rows with no label"):
        result = fit(np.vstack([np.full(6, 9), COUNTS]), [np.nan, *LABELS])
    assert_allclose(result.x, logistic_minimiser(COUNTS), atol=1e-7)


BAD_TABLES = {
    "the entry [4, 2] is NaN": with_entry((4, 2), np.nan)(COUNTS.astype(float)),
    "the entry [79, 5] is infinite": with_entry((79, 5), -np.inf)(COUNTS.astype(np.float32)),
    "is NaN; replace it": csr(data=with_entry(-1, np.nan)),
    "too large to square": COUNTS * 1e200,
    "6] is outside its 6 columns": csr(indices=with_entry(7, 6)),
    "-1] is outside": csr(indices=with_entry(7, -1)),
    "4294967296] is outside": csr(indices=lambda a: with_entry(7, 2**32)(a.astype(np.int64))),
    "stored twice; call sum_duplicates()": csr(indices=np.zeros_like),
    "80 row pointers for 80 rows": csr(indptr=lambda a: a[:-1]),
    "must rise from 0": csr(indptr=with_entry(5, 10**6)),
    "row pointers must rise": csr(indptr=with_entry(0, -4)),
    "to at most 9;": csr(data=lambda a: a[:9]),
    "to at most 8;": csr(indices=lambda a: a[:8]),
    "it has 1099511627776 columns": sparse.csr_array((80, 2**40)),
    "it has 0 columns": np.zeros((80, 0)),
    "it is empty": np.zeros((0, 3)),
    "the shape (80,)": LABELS,
    "its type is complex128": COUNTS * 1j,
    "a pandas frame for text": COUNTS.astype(str),
    "rows differ in length": [[1, 2], [3]],
    "masked entries": np.ma.masked_equal(COUNTS, 0),
    "has 80 values for 79 rows": COUNTS[1:],
    'two columns are named "label"': pd.DataFrame({"label": LABELS}),
    'row 2, column "a": inf is not a finite': pd.DataFrame(
        {"a": with_entry(2, np.inf)(1.0 * LABELS)}
    ),
    'row 79, column "a": "12%" is not a plain': pd.DataFrame({"a": ["1"] * 79 + ["12%"]}),
    'column "a": unhashable': pd.DataFrame({"a": [[1]] * 80}),
    'column "a": it is complex128': pd.DataFrame({"a": LABELS * 1j}),
}


@pytest.mark.parametrize("message", BAD_TABLES)
def test_bad_data_is_refused_by_place(message):
    with pytest.raises(pmqs.InputError, match=re.escape(message)):
        fit(BAD_TABLES[message])


def test_a_folder_tells_other_arrays_from_the_same():
    manifest = {"problem": LOGISTIC, "data": {"positive": ONES}}
    for _ in range(2):
        pmqs.solve(manifest, data=csr(), labels=LABELS, out="out")
    with pytest.raises(pmqs.InputError, match="with the hash"):
        pmqs.solve(manifest, data=csr(data=with_entry(9, 7)), labels=LABELS, out="out")


def test_keys_that_cannot_apply_are_refused():
    with pytest.raises(pmqs.InputError, match=r'"data\.header" does not go with a table'):
        fit(COUNTS, header=False)
    with pytest.raises(pmqs.InputError, match="holds only numbers"):
        fit(COUNTS, text_columns=["2"])


MEASURE_GROWTH = """
import re, numpy as np, pmqs
from pathlib import Path
from scipy import sparse

def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])

def solve(table):
    data = {"table": table, "positive": {"column": "label", "in": [1]}}
    problem = {"plugin": "neyman_pearson", "level": 0.5}
    labels = np.arange(table.shape[0]) % 2
    pmqs.solve(problem=problem, data=data, labels=labels, stop={"iterations": 1}, threads=1)

rows, columns = 8000, 1000
values = np.random.default_rng(0).random((rows, columns), np.float32)
indices = np.empty((rows, columns), np.int32)
indices[:] = np.arange(columns)
starts = np.arange(rows + 1, dtype=np.int32) * columns
solve(values[:10])
before = peak()
solve(values)
solve(sparse.csr_array((values.ravel(), indices.ravel(), starts)))
print((peak() - before) / values.nbytes)
"""


def test_dense_and_sparse_matrices_are_not_copied():
    printed = subprocess.check_output([sys.executable, "-W", "ignore", "-c", MEASURE_GROWTH])
    assert float(printed) < 0.5
