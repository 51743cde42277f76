"""Files that a model is trained on and applied to, and the paths that lead to them."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pmqs

random = np.random.default_rng(6)
ROWS = [
    f"{city},{u:.3f},{v:.3f},{int(u + random.normal() > 0)}\n"
    for city, u, v in zip(["New York", "Lima"] * 20, *random.normal(size=(2, 40)), strict=True)
]
HEADER = "city,u,v,y\n"
CODES = "X1,X2,X3,X4\n"


def train(text, label="y", problem="classifier", **data):
    Path("rows.csv").write_text(text)
    data = {"file": "rows.csv", "positive": {"column": label, "in": [1]}, **data}
    return pmqs.solve(problem=problem, data=data, out="out", force=True)


@pytest.fixture
def predict(command):
    """The lines of scores, and the messages."""

    def run(text, *settings, status=0):
        Path("new").write_text(text)
        ended = command("predict", "out/model.json", "new", *settings, status=status)
        return ended.stdout.splitlines()[1:], ended.stderr

    return run


@pytest.mark.parametrize(
    ("data", "head", "rows", "spelled_out"),
    [
        ({}, "city,u,v\n", [",,", "Lima,1,2", '"",,', "Lima,3,4"], "?,NA,NA"),
        ({}, "city\tu\tv\n", ["\t\t", "Lima\t1\t2", "\t\t", "Lima\t3\t4"], "?\tNA\tNA"),
        ({"header": False}, "", [",,", "Lima,1,2", ",,", "Lima,3,4"], "?,NA,NA"),
        ({"drop": ["city", "v"]}, "u\n", ["", "1", '""', "3"], "NA"),
    ],
)
def test_an_empty_row_gets_its_line(predict, data, head, rows, spelled_out):
    train((HEADER if head else "") + "".join(ROWS), "y" if head else "4", **data)
    expected, _ = predict(head + "\n".join([spelled_out, rows[1], spelled_out, rows[3]]))
    assert len(expected) == 4
    assert predict(head + "\n".join(rows))[0] == expected
    scores, messages = predict(head + "\n".join([*rows, rows[0], ""]))
    assert scores == expected
    assert "the empty rows at its end" in messages


def test_a_row_that_is_nearly_empty_is_no_title_or_note(predict):
    train("".join(ROWS), "4", header=False)
    expected, _ = predict("New York,NA,NA\nLima,1,2\nNew York,NA,NA\n")
    assert predict("New York,,\nLima,1,2\nNew York,,\n")[0] == expected
    scores, messages = predict("New York,,\n\nLima,1,2\nNew York,,\nMade in May,,\n")
    assert scores == expected
    assert "line 2: blank lines are not rows" in messages


def test_without_labels_a_blank_line_of_libsvm_is_a_row_of_zeros(predict):
    train("1 1:1 2:5\n1 1:2\n0 2:1\n0 1:-1\n", "label")
    assert predict("\n1:2\n\n# note\n2:1\n")[0] == predict("1:0\n1:2\n1:0\n2:1\n")[0]
    assert predict("1 1:2\n\n0 2:1\n")[0] == predict("1:2\n2:1\n")[0]


def test_a_nominal_attribute_may_hold_what_training_had_as_numbers(predict):
    train(HEADER + "".join(ROWS))
    head = "@relation r\n@attribute city string\n@attribute u {True,False}\n@attribute v {2,7}\n"
    expected, _ = predict("city,u,v\nNew York,1,7\n,,\nLima,0,2\n")
    assert predict(head + "@data\n'New York',True,7\n?,?,?\nLima,False,2\n")[0] == expected


def test_new_files_may_have_the_skipped_lines_or_not(predict):
    plain = HEADER + "".join(ROWS)
    expected = train(plain)
    scores, _ = predict(plain)
    assert "set data.skip_lines to 1" in predict(CODES + plain, status=2)[1]
    assert predict(CODES + plain, "--set", "data.skip_lines=1")[0] == scores
    for text in (plain, CODES + plain):
        Path("held.csv").write_text(text)
        problem = {"plugin": "classifier", "holdout": "held.csv"}
        result = train(CODES + plain, problem=problem, skip_lines=1)
        assert_array_equal(result.x, expected.x)
        assert result["model"]["held_out"]["rows"] == len(ROWS)
        found, messages = predict(text)
        assert found == scores
        assert "warning" not in messages


def test_without_a_header_no_row_is_skipped_on_a_guess(predict):
    train(CODES + "".join(ROWS), "4", header=False, skip_lines=1)
    scores, _ = predict(CODES + "".join(ROWS))
    assert len(scores) == len(ROWS)
    assert "--set data.skip_lines=0" in predict("".join(ROWS), status=2)[1]
    assert predict("".join(ROWS), "--set", "data.skip_lines=0")[0] == scores


def test_paths_need_not_be_utf8(monkeypatch):
    expected = train(HEADER + "".join(ROWS))
    folder = Path(os.fsdecode(b"caf\xe9")).absolute()
    folder.mkdir()
    rows, held = folder / os.fsdecode(b"\xff.csv"), folder / "held.csv"
    for file in (rows, held):
        file.write_text(HEADER + "".join(ROWS))
    manifest = {
        "data": {"positive": {"column": "y", "in": [1]}},
        "problem": {"plugin": "classifier", "holdout": "held.csv"},
        "plugin_path": ".",
    }
    (folder / "run.json").write_text(json.dumps(manifest))
    program = Path(pmqs.__file__).parent / "bin" / "pmqs"
    arguments = [
        "run",
        folder / "run.json",
        "--set",
        f"data.file={rows.name}",
        "--out",
        folder / "out",
    ]
    subprocess.run([program, *arguments], check=True, capture_output=True)
    written = json.loads((folder / "out/result.json").read_text(encoding="utf-8"))
    assert_array_equal(written["x"], expected.x)
    assert_array_equal(pmqs.solve(written["manifest"]).x, expected.x)
    for file in (rows, str(rows)):
        assert_array_equal(pmqs.solve(folder / "run.json", data={"file": file}).x, expected.x)
    assert pmqs.solve(written["manifest"], start=folder / "out/result.json").status == "converged"

    # A plugin opens this file itself.
    instance = {"plugin": "qcnp", "instance": folder / "absent.json"}
    with pytest.raises(pmqs.InputError, match=r"problem\.instance.*not UTF-8"):
        pmqs.solve(problem=instance)
    monkeypatch.chdir(folder)
    with pytest.raises(pmqs.InputError, match=r" absent\.json"):
        pmqs.solve(problem=instance)
