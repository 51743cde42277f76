"""Names with control characters or in another form of Unicode, and words for missing values."""

import json
import os
import pickle
import pty
import subprocess
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pmqs
from pmqs.sklearn import ConstrainedClassifier

RED = "\x1b[31mred\x07\x9b\x08"
BACKWARDS = "\u202eback\u2066"
CONTROLS = set("\x1b\x07\x9b\x08\u202e\u2066")
PARITY = {"rate": "demographic_parity", "by": "sex", "at_most": 0.2}


def apart(word):
    return unicodedata.normalize("NFD", word)


def is_escaped(text):
    return not CONTROLS & set(text) and (r"\u001b[31mred\u0007" in text or r"\u202eback" in text)


def train(file, label="outcome", **data):
    keys = {"file": file, "label": label, **data}
    return pmqs.solve(problem="classifier", data=keys, out="out", force=True)


@pytest.fixture
def scores(command):
    """What the command makes of a frame, with the model of `train`."""

    def run(frame, *settings):
        frame.to_csv("new.csv", index=False)
        ended = command("predict", "out/model.json", "new.csv", "--out", "scores.csv", *settings)
        assert "training did not see" not in ended.stderr
        assert "counts as" not in ended.stderr
        return np.loadtxt("scores.csv", delimiter=",", skiprows=1, usecols=0)

    return run


def test_no_command_prints_a_control_character(applicants, command):
    applicants["sex"] = applicants["sex"].map({"F": RED, "M": BACKWARDS})
    applicants.to_csv("rows.csv", index=False)
    problem = {"plugin": "classifier", "constraints": [PARITY]}
    manifest = {"data": {"file": "rows.csv", "label": "outcome"}, "problem": problem}
    Path("run.json").write_text(json.dumps(manifest))
    assert is_escaped(command("run", "run.json", "--out", "out").stdout)
    assert f"sex={RED}" in json.loads(Path("out/result.json").read_text())["names"]
    assert is_escaped(command("predict", "out/model.json", "rows.csv").stderr)
    assert is_escaped(command("examples", RED).stdout)
    assert is_escaped(command("check", "run.json", "--set", f"data.label={RED}", status=2).stderr)
    assert is_escaped(command(RED, status=2).stderr)
    assert r"\x9b" in command("run", os.fsdecode(b"\x9b.json"), status=2).stderr


def test_predictions_are_exact_in_a_pipe_and_escaped_on_a_terminal(applicants, command):
    applicants["outcome"] = applicants["outcome"].map({"hired": RED, "refused": BACKWARDS})
    applicants.to_csv("rows.csv", index=False)
    applicants.head(5).to_csv("few.csv", index=False)
    train("rows.csv")
    arguments = ["predict", "out/model.json", "few.csv"]
    lines = command(*arguments).stdout.splitlines()[1:]
    assert {line.split(",")[1] for line in lines} == {RED, BACKWARDS}
    screen, terminal = pty.openpty()
    program = Path(pmqs.__file__).parent / "bin" / "pmqs"
    subprocess.run([program, *arguments], stdout=terminal, stderr=subprocess.DEVNULL, check=True)
    os.write(terminal, b"the end")
    shown = b""
    while not shown.endswith(b"the end"):
        shown += os.read(screen, 4096)
    os.close(terminal)
    os.close(screen)
    assert is_escaped(shown.decode())


def test_python_escapes_summaries_warnings_and_errors(applicants):
    applicants["sex"] = applicants["sex"].map({"F": RED, "M": BACKWARDS})
    problem = {"plugin": "classifier", "constraints": [PARITY]}
    result = pmqs.solve(problem=problem, data={"table": applicants, "label": "outcome"})
    assert is_escaped(str(result))
    assert f"sex={RED}" in result.names
    with pytest.warns(pmqs.RunWarning) as warned:
        result.scores(applicants.assign(city=RED))
    assert is_escaped(str(warned[0].message))
    for table in (applicants, applicants.assign(**{RED: 1j})):  # the host refuses, or the package
        with pytest.raises(pmqs.InputError) as refusal:
            pmqs.solve(problem="classifier", data={"table": table, "label": RED})
        assert is_escaped(str(refusal.value))
        assert is_escaped(str(pickle.loads(pickle.dumps(refusal.value))))


@pytest.mark.parametrize(
    "names",
    [
        [apart("서울"), apart("부산"), apart("대구")],
        [apart("がぎ"), apart("パン"), "かき"],
        ["\u212bngström", "a\u0302\u0323", "zero\u200bwidth"],
    ],
)
@pytest.mark.parametrize("count", [2, 3])
def test_classes_come_back_in_the_form_that_they_had(applicants, names, count):
    X = applicants[["income", "age"]]
    positions = np.digitize(X["income"], [0, 1][: count - 1])
    plain = ConstrainedClassifier(class_weight={0: 2}).fit(X, positions)
    named = ConstrainedClassifier(class_weight={names[0]: 2}).fit(X, np.array(names)[positions])
    assert_array_equal(named.predict(X), np.array(names)[plain.predict(X)])


def test_one_word_in_two_forms_cannot_be_two_classes(applicants):
    y = np.resize(["서울", apart("서울"), "부산"], len(applicants))
    with pytest.raises(pmqs.InputError, match="two forms of Unicode"):
        ConstrainedClassifier().fit(applicants[["income"]], y)


@pytest.mark.parametrize("kind", ["text", "verbatim"])
@pytest.mark.parametrize(
    "levels",
    [
        [apart("서울"), apart("がぎ"), "Pune"],
        [apart("서울"), "서울", "Pune"],
        ["Երեվան", "երեվան", "Pune"],
    ],
)
def test_a_stored_model_matches_levels_that_training_would_now_join(
    applicants, scores, kind, levels
):
    applicants.to_csv("rows.csv", index=False)
    train("rows.csv")
    expected = scores(applicants)
    model = json.loads(Path("out/model.json").read_text())
    renamed = dict(zip(model["columns"][2]["levels"], levels, strict=True))
    model["columns"][2] |= {"name": apart("도시"), "type": kind, "levels": levels}
    Path("out/model.json").write_text(json.dumps(model))
    rows = applicants.assign(city=applicants["city"].map(renamed))
    assert_array_equal(scores(rows.rename(columns={"city": apart("도시")})), expected)
    if "がぎ" in map(unicodedata.normalize, ["NFC"] * 3, levels):
        rows["city"] = rows["city"].str.normalize("NFC")
        assert_array_equal(scores(rows.rename(columns={"city": "도시"})), expected)


@pytest.mark.filterwarnings("ignore::pmqs.RunWarning")
def test_a_model_reads_new_rows_by_its_missing_values(applicants, scores):
    applicants["income"] = applicants["income"].astype(np.float32).astype(float)
    gaps, coded = applicants.copy(), applicants.copy()
    for first, (column, code) in enumerate(
        {"income": -99.9, "age": -1, "city": "Unknown", "outcome": "-"}.items()
    ):
        is_gap = applicants.index % 9 == first
        gaps[column], coded[column] = gaps[column].mask(is_gap), coded[column].mask(is_gap, code)
    keys = {"label": "outcome", "missing_values": [-99.9, -1, "unknown", "-"]}
    expected = pmqs.solve(problem="classifier", data={"table": gaps, "label": "outcome"})
    narrow = coded.astype({"income": np.float32})
    found = pmqs.solve(problem="classifier", data={"table": narrow, **keys})
    assert_array_equal(found.x, expected.x)
    assert_array_equal(found.scores(coded), expected.scores(gaps))

    coded.to_csv("rows.csv", index=False)
    assert_array_equal(train("rows.csv", **keys).x, expected.x)
    assert_allclose(scores(coded), expected.scores(gaps), atol=1e-12)
    further = coded.replace({"age": {-1: "refused"}})
    setting = 'data.missing_values=["refused"]'
    assert_array_equal(scores(further, "--set", setting), scores(coded))


def test_a_model_of_arff_keeps_na_apart_from_a_missing_value(applicants, scores):
    rows = applicants[["income", "city", "outcome"]]
    rows.to_csv("rows.csv", index=False)
    train("rows.csv")
    expected = scores(rows)
    rows = rows.replace({"city": {"Lima": "?", "Oslo": "NA", "Pune": "na"}})
    Path("rows.arff").write_text(
        "@relation r\n@attribute income real\n@attribute city {NA,na}\n"
        "@attribute outcome {hired,refused}\n@data\n" + rows.to_csv(index=False, header=False)
    )
    assert train("rows.arff").names[1:4] == ["city=?", "city=NA", "city=na"]
    assert_array_equal(scores(rows), expected)
