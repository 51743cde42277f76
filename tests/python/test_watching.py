"""The callback and the line of progress."""

import time

import pytest

import pmqs
import pmqs._progress


def test_a_callback_sees_each_row_of_the_trace():
    rows = []
    result = pmqs.solve(problem="qcnp", callback=rows.append)
    assert result.status == "converged"
    assert {name: [row[name] for row in rows] for name in rows[0]} == {
        name: list(column) for name, column in result.trace.items()
    }


def test_a_callback_stops_the_run_with_a_result():
    result = pmqs.solve(problem="qcnp", callback=lambda row: row["iteration"] >= 3)
    assert (result.status, result.iterations) == ("interrupted", 3)
    assert result.violation < result.trace["violation"][0]


def test_a_callbacks_exception_comes_back():
    with pytest.raises(KeyError, match="loss"):
        pmqs.solve(problem="qcnp", callback=lambda row: row["loss"])
    with pytest.raises(pmqs.InputError, match="give a function"):
        pmqs.solve(problem="qcnp", callback=True)


@pytest.mark.parametrize("progress", [True, False, None])
def test_progress_is_one_line_that_goes_away(progress, capsys, monkeypatch):
    monkeypatch.setattr(pmqs._progress, "_FIRST_SECONDS", 0)
    monkeypatch.setattr(pmqs._progress, "_SECONDS_BETWEEN", 0)
    pmqs.solve(
        problem="qcnp",
        stop={"iterations": 3},
        progress=progress,
        callback=lambda _: time.sleep(0.11),
    )
    shown = capsys.readouterr().err
    assert ("67%, step 2, " in shown and "objective" in shown) if progress else not shown
    assert "\n" not in shown
    assert not progress or shown.endswith(" \r")
