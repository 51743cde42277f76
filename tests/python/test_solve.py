import base64
import json
import os
import pickle
import re
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pmqs

SMALL = {"plugin": "qcnp", "n": 5, "p": 3, "N": 20}


def test_the_example_gives_the_commands_result(examples, command):
    result = pmqs.solve(examples / "qcnp.json")
    command("run", examples / "qcnp.json", "--out", "out")
    expected = json.loads(Path("out/result.json").read_text())
    trace = np.genfromtxt("out/trace.csv", delimiter=",", names=True)

    assert result.status == "converged"
    assert list(result) == list(expected)
    for key in ("x", "constraints", "multipliers"):
        assert isinstance(getattr(result, key), np.ndarray)
        assert_array_equal(getattr(result, key), expected[key])
    for key in ("objective", "message", "iterations", "manifest", "names", "stationarity"):
        assert getattr(result, key) == expected[key]
    assert tuple(result.trace) == trace.dtype.names
    assert_array_equal(result.trace["objective"], trace["objective"])


def test_a_path_a_dict_and_keywords_are_one_manifest():
    Path("run.json").write_text('// a comment\n{"problem": {"plugin": "qcnp", "n": 5}, "seed": 9}')
    expected = pmqs.solve({"problem": SMALL})
    by_file = pmqs.solve("run.json", problem={"p": np.int64(3), "N": 20}, seed=None)
    for result in (by_file, pmqs.solve(problem=SMALL), pmqs.solve(expected.manifest)):
        assert result.manifest == expected.manifest
        assert_array_equal(result.x, expected.x)


def test_naming_a_plugin_drops_the_options_of_the_old_one():
    manifest = {"problem": SMALL, "projector": {"plugin": "box", "lower": -1, "upper": 1}}
    result = pmqs.solve(manifest, projector={"plugin": "ball", "radius": 3})
    assert result.manifest["projector"]["plugin"] == "ball"
    assert manifest["projector"] == {"plugin": "box", "lower": -1, "upper": 1}


def test_bad_input_has_the_commands_message(command):
    Path("run.json").write_text('{"problem": "qcnp", "stop": {"iteration": 5}}')
    with pytest.raises(pmqs.InputError, match=r'"stop\.iteration"') as caught:
        pmqs.solve("run.json")
    assert command("run", "run.json", status=2).stderr == f"pmqs: error: {caught.value}\n"
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), ValueError)


@pytest.mark.parametrize(
    ("manifest", "keywords", "message"),
    [
        ("absent.json", {}, "absent.json"),
        (os.fsdecode(b"\xff.json"), {}, r"\xff.json"),
        ("a\0b", {}, "is not a path"),
        ([1], {}, "give a path or a dict"),
        (None, {}, '"problem" is missing'),
        (None, {"problem": "qcpn"}, '"qcnp"'),
        (None, {"problem": len}, "wrap it in pmqs.Problem"),
        (None, {"problem": SMALL, "format": 2}, "use a newer pmqs"),
        (None, {"problem": SMALL, "start": [0, np.nan]}, '"start.1" is nan'),
        (None, {"problem": SMALL, "seed": {1}}, '"seed" is of type set'),
        (None, {"problem": SMALL, "threads": 0}, '"threads" is 0'),
        (None, {"problem": SMALL, "resume": True}, "give out="),
        (None, {"problem": SMALL, "labels": [1]}, "data in memory"),
    ],
)
def test_bad_arguments_are_named(manifest, keywords, message):
    with pytest.raises(pmqs.InputError, match=re.escape(message)):
        pmqs.solve(manifest, **keywords)


def test_files_are_written_only_on_request():
    pmqs.solve(problem=SMALL)
    assert not list(Path().iterdir())
    result = pmqs.solve(problem=SMALL, out=Path("out"))
    assert json.loads(Path("out/result.json").read_text())["x"] == result.x.tolist()
    assert Path("out/report.html").exists()


def test_a_folder_is_resumed_or_overwritten_only_on_request():
    steps = {"problem": SMALL, "algorithm": {"schedule": "practical"}, "stop": {"iterations": 40}}
    expected = pmqs.solve(steps)
    pmqs.solve(steps, stop={"seconds": 1e-9}, out="out")
    with pytest.raises(pmqs.InputError, match="the folder out holds"):
        pmqs.solve(steps, seed=2, out="out")
    assert_array_equal(pmqs.solve(steps, out="out", resume=True).x, expected.x)
    pmqs.solve(steps, seed=2, out="out", force=True)
    assert json.loads(Path("out/result.json").read_text())["manifest"]["seed"] == 2


def test_a_result_that_cannot_be_saved_is_still_returned():
    Path("out").mkdir()
    Path("out/figures").touch()
    with pytest.warns(pmqs.RunWarning, match="not saved"):
        assert pmqs.solve(problem=SMALL, out="out").status == "converged"


def test_an_earlier_result_starts_a_run_as_its_file_does():
    earlier = pmqs.solve(problem=SMALL, out="out")
    warm = pmqs.solve(problem=SMALL, start=earlier)
    assert warm.manifest["start"] == earlier.x.tolist()
    assert warm.manifest["start_multipliers"] == earlier.multipliers.tolist()
    assert warm.manifest == pmqs.solve(problem=SMALL, start="out/result.json").manifest
    assert warm.gradient_evaluations < earlier.gradient_evaluations


def test_plugins_are_found_on_the_commands_paths(monkeypatch):
    plugins = Path(pmqs.__file__).parent / "lib" / "pmqs" / "plugins"
    twin = json.loads((plugins / "qcnp.plugin.json").read_text())
    Path("mine").mkdir()
    Path("mine/twin.so").symlink_to(plugins / "qcnp.so")
    Path("mine/twin.plugin.json").write_text(
        json.dumps(twin | {"name": "twin", "library": "twin.so"})
    )
    problem = SMALL | {"plugin": "twin"}
    with pytest.raises(pmqs.InputError, match="no problem plugin"):
        pmqs.solve(problem=problem)
    assert pmqs.solve(problem=problem, plugin_path="mine").status == "converged"
    monkeypatch.setenv("PMQS_PLUGIN_PATH", "mine")
    assert pmqs.solve(problem=problem).status == "converged"


def test_the_hosts_warnings_are_pythons(capfd):
    with pytest.warns(pmqs.RunWarning, match="cannot search") as caught:
        pmqs.solve(problem=SMALL, plugin_path="absent")
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"), pytest.raises(pmqs.RunWarning):
        pmqs.solve(problem=SMALL, plugin_path="absent")
    assert capfd.readouterr() == ("", "")


def test_a_notebook_gets_the_reports_plots_and_names_stay_text():
    name = "<script>alert(1)</script>"
    problem = pmqs.Problem(
        lambda x, _: ([x @ x, 1 - x[0]], [2 * x, [-1]]), dimension=1, samples=1, constraints=[name]
    )
    result = pmqs.solve(problem=problem, out="out")
    page = pickle.loads(pickle.dumps(result))._repr_html_()
    images = dict(re.findall(r'alt="(\w+)"[^>]*base64,([^"]*)', page))

    assert name in str(result)
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert list(images) == list(result.trace)[3:]
    for stem, image in images.items():
        assert base64.b64decode(image) == Path(f"out/figures/{stem}.svg").read_bytes()
        assert ElementTree.fromstring(base64.b64decode(image)).tag.endswith("svg")


def test_runs_in_several_threads_do_not_meet():
    def solve(seed):
        return pmqs.solve(problem=SMALL | {"instance_seed": seed}).x

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(solve, range(1, 5))), [solve(k) for k in range(1, 5)])


@pytest.mark.usefixtures("usual_ctrl_c")
def test_another_thread_runs_during_a_solve_and_ctrl_c_keeps_the_point():
    main = threading.get_ident()
    is_over = threading.Event()

    def press_once_main_rests_in_the_host():
        earlier = None
        while not is_over.is_set():
            frame = sys._current_frames()[main]
            place = (frame.f_globals["__name__"], frame.f_code.co_name, frame.f_lasti)
            if place == earlier and place[:2] == ("pmqs._solve", "run"):
                os.kill(os.getpid(), signal.SIGINT)
                return
            earlier = place
            time.sleep(0.01)

    presser = threading.Thread(target=press_once_main_rests_in_the_host)
    presser.start()
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            pmqs.solve(
                problem=SMALL,
                algorithm={"schedule": "practical"},
                stop={"iterations": 10**12, "seconds": 60},
                out="out",
            )
    finally:
        is_over.set()
        presser.join()
    assert caught.value.result.status == "interrupted"
    assert np.isfinite(caught.value.result.objective)
    assert json.loads(Path("out/result.json").read_text())["status"] == "interrupted"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("replaces_file", [True, False])
def test_a_rebuilt_plugin_runs_its_new_code(replaces_file):
    installed = Path(pmqs.__file__).parent / "lib" / "pmqs" / "plugins"
    manifest = json.loads((installed / "ball.plugin.json").read_text())
    Path("mine.plugin.json").write_text(
        json.dumps(manifest | {"name": "mine", "library": "mine.so"})
    )
    problem = pmqs.Problem(lambda x, _: (x @ [3, 4], [3, 4]), dimension=2, samples=1)
    for code, answer in ("ball", [-0.6, -0.8]), ("l1_ball", [0, -1]), ("box", [-1, -1]):
        if replaces_file:
            Path("mine.so").unlink(missing_ok=True)
        Path("mine.so").write_bytes((installed / f"{code}.so").read_bytes())
        projector = {"plugin": "mine", "radius": 1}
        result = pmqs.solve(problem=problem, projector=projector, plugin_path=Path())
        assert result.x == pytest.approx(answer, abs=1e-4)
    assert sorted(path.name for path in Path().iterdir()) == ["mine.plugin.json", "mine.so"]
