"""One table gives one model, whatever holds it and however its values are spelled."""

import datetime as dt
import io
import json
import re
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression

import pmqs
from pmqs.sklearn import ConstrainedClassifier

ROWS = 60
random = np.random.default_rng(4)
SIZE = random.normal(size=ROWS).round(3)
FLAG = random.random(ROWS) < 0.5
CODE = random.integers(0, 3, ROWS)
GAP = np.arange(ROWS) % 10 == 3
Y = (SIZE + 2 * FLAG - CODE + random.logistic(size=ROWS) > 0).astype(int)
PARITY = [{"rate": "demographic_parity", "at_most": 0.3}]

pytestmark = pytest.mark.filterwarnings("ignore:.*missing numbers:pmqs.RunWarning")


def solved(table, labels=Y, selected=1):
    data = {"table": table, "positive": {"column": "label", "in": [selected]}}
    return pmqs.solve(problem={"plugin": "classifier", "l2": 0.1}, data=data, labels=labels)


def assert_same_model(found, expected):
    assert found.names == expected.names
    assert_array_equal(found.x, expected.x)


def gapped(values):
    return [None if gap else value for value, gap in zip(values, GAP, strict=True)]


def by_code(*levels):
    return gapped([levels[code] for code in CODE])


def frame(column):
    return pd.DataFrame({"size": SIZE, "a": column})


def in_file(command, column):
    frame(column).to_csv("new.csv", index=False)
    printed = command("predict", "model.json", "new.csv")
    assert "did not see" not in printed.stderr
    return pd.read_csv(io.StringIO(printed.stdout), converters={"score": float}).score


FLAGS = {
    "bool": FLAG,
    "boolean": pd.array(FLAG, "boolean"),
    "int": FLAG.astype(int),
    "float": FLAG.astype(np.float32),
    "objects": np.array([(bool, int, float)[k % 3](v) for k, v in enumerate(FLAG)], object),
    "words": np.where(FLAG, "TRUE", "false"),
    "arrow": pd.array(FLAG, "bool[pyarrow]"),
    "category of bool": pd.Categorical(FLAG),
    "category of float": pd.Categorical(FLAG * 1.0),
}


@pytest.mark.parametrize("trained_on", FLAGS)
def test_true_is_one(trained_on, command):
    model = ConstrainedClassifier().fit(frame(FLAGS[trained_on]), Y)
    matrix = np.column_stack([SIZE, *([~FLAG] if "category" in trained_on else []), FLAG])
    expected = ConstrainedClassifier().fit(matrix, Y).decision_function(matrix)
    for column in FLAGS.values():
        assert_allclose(model.decision_function(frame(column)), expected, atol=1e-9)
    model.save("model.json")
    for kind in ("bool", "float", "objects"):
        assert_allclose(in_file(command, FLAGS[kind]), expected, atol=1e-9)


@pytest.mark.parametrize("selected", [True, 1, "1.0", "true"])
def test_a_selector_finds_true_in_any_form(selected):
    expected = solved(frame(CODE))
    for labels in (Y == 1, Y * 1.0, pd.Categorical(Y == 1), pd.Categorical(Y * 1.0)):
        assert_same_model(solved(frame(CODE), labels, selected), expected)


def test_category_codes_are_whole_whatever_their_type(command):
    codes = [pd.Categorical(CODE), pd.Categorical(CODE * 1.0), CODE, CODE * 1.0]
    assert_same_model(solved(frame(codes[1])), solved(frame(codes[0])))
    model = ConstrainedClassifier().fit(frame(codes[1]), Y)
    expected = model.decision_function(frame(codes[1]))
    model.save("model.json")
    for column in codes:
        assert_array_equal(model.decision_function(frame(column)), expected)
        assert_array_equal(in_file(command, column), expected)


@pytest.mark.parametrize(
    ("levels", "column", "positions"),
    [
        (["False", "True"], [1.0, 0.0], [1, 0]),
        (["False", "True"], [True, False], [1, 0]),
        (["1.0", "2.0"], [2, True], [1, 0]),
        (["250.0", "250.00"], ["250.00", "250.0", "250.00"], [1, 0, 1]),
        (["2024-01-31 00:00:00", "2024-01-31 09:30:00"], [dt.date(2024, 1, 31)], [0]),
        (["1 days 00:00:00", "1 days 02:00:00"], pd.to_timedelta(["26h", "24h"]), [1, 0]),
        (
            ["2024-01-01 00:00:00+01:00", "2024-01-01 01:00:00+01:00"],
            pd.to_datetime(["2024-01-01 00:00", "2023-12-31 23:00"], utc=True),
            [1, 0],
        ),
    ],
)
def test_stored_levels_are_found_in_any_spelling(levels, column, positions):
    """As models of version 0.1.0 have them."""
    model = ConstrainedClassifier().fit(pd.DataFrame({"a": np.where(FLAG, "p", "q")}), Y)
    expected = model.decision_function(pd.DataFrame({"a": ["p", "q"]}))[positions]
    stored = json.loads(model.model_json_)
    stored["columns"][0]["levels"] = levels
    model.model_json_ = json.dumps(stored)
    assert_array_equal(model.decision_function(pd.DataFrame({"a": column})), expected)


def test_a_date_reads_the_same_beside_any_other(command):
    moments = ["2024-01-31", "2024-01-31 09:30:00", "2024-02-01 00:00:00.25"]
    times = pd.to_datetime(by_code(*moments), format="ISO8601")
    as_levels = pmqs.solve(
        problem="classifier",
        data={"table": frame(times), "label": "label", "recognize": []},
        labels=Y,
    )
    assert as_levels.names[1:5] == [f"a={level}" for level in [*moments, "?"]]
    model = ConstrainedClassifier().fit(frame(times), Y)
    model.save("model.json")
    expected = model.decision_function(frame(times))
    assert_array_equal(in_file(command, times), expected)
    midnights = frame(times)[(CODE == 0) | GAP]
    for column in (midnights.a, midnights.a.dt.as_unit("s"), midnights.a.dt.date):
        assert_array_equal(
            model.decision_function(midnights.assign(a=column)), expected[midnights.index]
        )


LONG = "more than twelve bytes, é"
WORDS = by_code("", "short", LONG)
NUMBERS = by_code(0.25, -3, 100)
DAYS = by_code(dt.date(1969, 12, 31), dt.date(2024, 2, 29), dt.date(2024, 3, 1))
MOMENTS = by_code(*(dt.datetime(1960, 1, 1, hour) for hour in (0, 9, 23)))
ZONED = [moment and moment.replace(tzinfo=dt.UTC) for moment in MOMENTS]
TIMES = by_code(dt.time(0), dt.time(9, 30), dt.time(23, 59, 59))
SPANS = by_code(dt.timedelta(2), dt.timedelta(hours=-1), dt.timedelta(1, 5))
DECIMALS = by_code(Decimal("0.25"), Decimal(-3), Decimal(100))
# Each with what its CSV file would have.
ARROW_COLUMNS = [
    *((kind, by_code(1, 7, 100), by_code(1, 7, 100)) for kind in ("i1", "u2", "i4", "u8")),
    *((kind, NUMBERS, NUMBERS) for kind in ("f2", "f4", "f8")),
    ("bool", gapped(FLAG), gapped(FLAG * 1.0)),
    *((kind, WORDS, WORDS) for kind in ("string", "large_string", "string_view", "binary")),
    (pa.dictionary(pa.int8(), pa.string()), WORDS, WORDS),
    (pa.run_end_encoded(pa.int16(), pa.string()), WORDS, WORDS),
    *((kind(6, 2), DECIMALS, NUMBERS) for kind in (pa.decimal32, pa.decimal128, pa.decimal256)),
    *((kind, DAYS, [day and str(day) for day in DAYS]) for kind in ("date32", "date64")),
    *(
        (
            pa.timestamp(unit),
            MOMENTS,
            by_code("1960-01-01", *(f"1960-01-01 {h}:00:00" for h in ("09", 23))),
        )
        for unit in ("s", "ms", "us", "ns")
    ),
    (pa.timestamp("us", "Asia/Tokyo"), ZONED, [moment and str(moment) for moment in ZONED]),
    *(
        (kind, TIMES, [time and str(time) for time in TIMES])
        for kind in ("time32[s]", "time64[ns]")
    ),
    ("duration[ms]", SPANS, by_code("2 days", "-1 days +23:00:00", "1 days 00:00:05")),
]


@pytest.mark.parametrize(
    ("kind", "values", "plain"), ARROW_COLUMNS, ids=lambda kind: str(kind)[:24]
)
def test_an_arrow_column_means_what_its_values_do(kind, values, plain):
    expected = solved(frame(pd.Series(plain, dtype=object)))
    padded = pa.array([*values[:3], *values], kind)
    table = pa.table({"size": SIZE, "a": pa.chunked_array([padded[3:22], padded[:0], padded[22:]])})
    assert_same_model(solved(table), expected)
    if not pa.types.is_run_end_encoded(padded.type) and kind != pa.decimal256(6, 2):
        assert_same_model(solved(pl.from_arrow(table)), expected)
        assert_same_model(solved(table.to_pandas()), expected)
        assert_same_model(solved(table.to_pandas(types_mapper=pd.ArrowDtype)), expected)


def test_polars_categories_are_text():
    codes = by_code("1", "2", "10")
    expected = solved(frame(pd.Categorical(codes)))
    assert expected.names[1:5] == ["a=1", "a=10", "a=2", "a=?"]
    for kind in (pl.Categorical, pl.Enum(["unused", "2", "1", "10"])):
        assert_same_model(
            solved(pl.DataFrame({"size": SIZE, "a": pl.Series(codes, dtype=kind)})), expected
        )


@pytest.mark.parametrize(
    "index",
    [
        random.permutation(ROWS),
        pd.Index(random.permutation(ROWS), name="id"),
        pd.period_range("2024-01", periods=ROWS, freq="M", name="month"),
        pd.MultiIndex.from_arrays([FLAG, SIZE + 1], names=["label", None]),
    ],
)
def test_the_index_of_a_frame_is_no_feature_in_arrow_either(index):
    indexed = frame(CODE).set_axis(index)
    assert_same_model(solved(pa.table(indexed)), solved(indexed))
    model = ConstrainedClassifier(estimator=LogisticRegression())
    expected = model.fit(indexed, Y).decision_function(indexed)
    found = model.fit(pa.table(indexed), Y).decision_function(pa.table(indexed))
    assert_allclose(found, expected, atol=1e-9)


def test_a_model_that_has_an_index_as_a_feature_still_finds_it():
    """As 0.1.0 trained it on such a table."""
    model, result = ConstrainedClassifier().fit(frame(CODE), Y), solved(frame(CODE))
    table = pa.table(frame(CODE).set_index("a"))
    assert_array_equal(model.decision_function(table), model.decision_function(frame(CODE)))
    assert_array_equal(result.scores(table), result.scores(frame(CODE)))


def test_integers_of_128_bits_are_numbers():
    for kind, values in ((pl.Int128, by_code(-5, 7, 2**70)), (pl.UInt128, by_code(0, 7, 2**127))):
        table = pl.DataFrame({"size": SIZE, "a": pl.Series([0, *values], dtype=kind)[1:]})
        assert_same_model(solved(table), solved(frame(np.array(values, float))))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (pa.array([[1]] * ROWS), "it is nested"),
        (pa.array([{"b": 1}] * ROWS), "it is nested"),
        (pa.array([b"ab"] * ROWS, pa.binary(2)), 'its Arrow format is "w:2"'),
        (pa.array(pd.period_range("2024-01", periods=ROWS, freq="M")), "its type is pandas.period"),
    ],
)
def test_a_column_without_plain_values_is_refused_by_name(column, message):
    with pytest.raises(pmqs.InputError, match=re.escape(f'column "odd": {message}')):
        solved(pa.table({"size": SIZE, "odd": column}))


def test_arrow_memory_is_released_and_a_failing_stream_is_refused():
    def batches():
        yield pa.record_batch({"size": SIZE.tolist()})
        raise OSError("the disk is gone")

    before = pa.total_allocated_bytes()
    solved(pa.table({"size": SIZE.tolist()}), pa.array(Y.tolist()))
    with pytest.raises(pmqs.InputError, match="the disk is gone"):
        solved(pa.RecordBatchReader.from_batches(pa.schema({"size": "f8"}), batches()))
    assert pa.total_allocated_bytes() <= before


def test_estimators_take_arrow_wherever_they_take_pandas():
    features, groups = frame(WORDS), np.where(FLAG, "f", "m")
    model = ConstrainedClassifier(PARITY).fit(features, Y, sensitive_features=groups)
    expected = model.decision_function(features)
    for table, column in (
        (lambda: pl.from_pandas(features), pl.Series),
        (lambda: pa.table(features), pa.array),
        (lambda: pa.table(features).to_reader(25), lambda values: pa.table({"g": values})["g"]),
    ):
        other = ConstrainedClassifier(PARITY).fit(
            table(), column(Y), sensitive_features=column(groups)
        )
        assert_array_equal(other.decision_function(features), expected)
        assert_array_equal(model.decision_function(table()), expected)
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(pl.from_pandas(features).drop("size"))

    numbers = ConstrainedClassifier().fit(frame(FLAG).to_numpy(float), Y)
    with pytest.warns(UserWarning, match="fitted without feature names"):
        found = numbers.decision_function(pl.from_pandas(frame(FLAG)))
    assert_array_equal(found, numbers.decision_function(frame(FLAG).to_numpy(float)))


WITHOUT_OTHERS = """
import sys
sys.modules["pandas"] = sys.modules["pyarrow"] = None
import polars, pmqs
table = polars.DataFrame({"a": ["p", "q", None, "p"], "y": [True, False, False, True]})
data = {"table": table, "positive": {"column": "y", "in": [1]}}
print(*pmqs.solve(problem="classifier", data=data).names[:3])
"""


def test_polars_needs_neither_pandas_nor_pyarrow():
    assert subprocess.check_output([sys.executable, "-c", WITHOUT_OTHERS]) == b"a=? a=p a=q\n"


@pytest.mark.parametrize("kind", [np.float16, np.float32, bool, object])
def test_labels_of_any_type_give_one_model(kind):
    expected = ConstrainedClassifier().fit(frame(CODE), Y).predict(frame(CODE))
    for labels in (Y.astype(kind), pd.Series(Y.astype(kind))):
        model = ConstrainedClassifier().fit(frame(CODE), labels)
        assert_array_equal(model.predict(frame(CODE)), expected)


def test_a_missing_label_is_refused_by_row():
    for labels in (pl.Series(gapped(Y.tolist())), pd.Series(gapped(map(str, Y)), dtype=object)):
        with pytest.raises(pmqs.InputError, match="y, row 3: the label is missing"):
            ConstrainedClassifier().fit(frame(CODE), labels)


def with_all_gaps(values):
    cells = np.array(values, object)
    cells[GAP] = [None, np.nan, pd.NA, pd.NaT, np.datetime64("NaT", "s"), ""]
    return cells


def test_every_kind_of_gap_is_missing():
    for values in (SIZE, FLAG, np.where(FLAG, "p", "q")):
        assert_same_model(
            solved(frame(with_all_gaps(values))), solved(frame(gapped(values.tolist())))
        )


@pytest.mark.filterwarnings("ignore::pmqs.RunWarning")
def test_groups_go_by_value_and_all_gaps_are_alike():
    def model_of(groups):
        return ConstrainedClassifier(PARITY).fit(frame(CODE), Y, sensitive_features=groups).result_

    expected = model_of(gapped(FLAG.astype(int).tolist()))
    mixed = with_all_gaps(FLAGS["objects"])
    for groups in (mixed, mixed.tolist(), pd.Series(mixed), pl.Series(gapped(FLAG * 1.0))):
        assert model_of(groups)["model"] == expected["model"]
    crossed = model_of(pd.DataFrame({"g": mixed, "h": "same"}))
    assert_array_equal(crossed.x, expected.x)
