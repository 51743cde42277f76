"""Runs the host."""

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

from numpy.typing import ArrayLike

from pmqs._interruption import Interrupted, deferred_interrupt
from pmqs._manifest import FilePath, checked_path, request_of
from pmqs._native import host
from pmqs._native.host import InputError
from pmqs._problem import Problem, checked_count
from pmqs._progress import ProgressLine, is_watched
from pmqs._result import Result, result_of
from pmqs._warnings import host_warnings, issue

_MOST_THREADS = 1024

Callback = Callable[[dict[str, float]], object]


def solve(
    manifest: FilePath | Mapping[str, Any] | None = None,
    /,
    *,
    labels: ArrayLike | None = None,
    columns: Mapping[str, ArrayLike] | None = None,
    threads: int | None = None,
    out: FilePath | None = None,
    resume: bool = False,
    force: bool = False,
    callback: Callback | None = None,
    progress: bool | None = None,
    **keys: Any,
) -> Result:
    """Runs a manifest, as `pmqs run` does. How the run ended is told by the result's status.

    Args:
        manifest: A file or a dict. Keywords alone will do.
        labels: The column "label" of data in memory. It is not a feature.
        columns: More such columns by name, for selectors and groups.
        threads: By default the cores that this process may use. It never changes the result.
        out: A folder for the command's files and checkpoints. By default none are written.
        resume: Go on from the checkpoint in `out`.
        force: Overwrite an earlier run in `out`.
        callback: Is given each row of the trace, as a dict. If it returns True, the run ends as
            "interrupted", with the best point so far.
        progress: Whether to show a line of progress. By default on a terminal and in a notebook.
        **keys: The manifest's keys. A dict adds to the manifest's object unless it names a plugin,
            and None removes a key. `data` may also be a path, an array, a sparse matrix or a
            frame, or a dict with one of the last three as "table"; `problem` a `Problem`; and
            `start` an earlier `Result`. `bounds` and `linear`, as SciPy's `Bounds` and one or
            more `LinearConstraint`, stand for the projector `box` or `polyhedron`.

    Raises:
        InputError: The run cannot start.
        Interrupted: On Ctrl-C, with the best point so far.
    """
    extra = {} if columns is None else dict(columns)
    if labels is not None:
        if "label" in extra:
            raise InputError('columns= has "label", which labels= gives; remove one')
        extra["label"] = labels
    if (resume or force) and out is None:
        raise InputError("resume= and force= apply to a folder; give out=")
    if resume and force:
        raise InputError("resume= keeps the earlier run and force= overwrites it; give one")
    if callback is not None and not callable(callback):
        raise InputError(f"callback= is {callback!r}; give a function of a row of the trace")
    line = ProgressLine() if (is_watched() if progress is None else progress) else None
    return run(manifest, keys, extra, threads, out, bool(resume), bool(force), callback, line)[0]


def run(
    manifest: FilePath | Mapping[str, Any] | None,
    keys: Mapping[str, Any],
    columns: Mapping[str, Any],
    threads: int | None,
    out: FilePath | None = None,
    resume: bool = False,
    force: bool = False,
    callback: Callback | None = None,
    line: ProgressLine | None = None,
) -> tuple[Result, str]:
    """The result, and the text of model.json or else an empty one."""
    threads = checked_count("threads", host.usable_cores() if threads is None else threads, least=1)
    with host_warnings() as pending, ExitStack() as cleanup:
        request = request_of(manifest, keys, columns, pending, cleanup)
        if line:
            cleanup.callback(line.clear)
        with deferred_interrupt() as pressed:

            def goes_on(steps: int, share: float) -> bool:
                issue(pending)
                if line:
                    line.show(steps, share)
                return not pressed.is_set()

            def on_row(row: dict[str, float]) -> bool:
                if line:
                    line.row = row
                return not (callback and callback(dict(row)))

            result_json, trace, summary, model_json = host.solve(
                request.text,
                os.fsencode(request.origin),
                request.arrays,
                request.host_problem(),
                # Threads would only queue for the GIL, and the function need not be thread-safe.
                1 if request.problem else min(threads, _MOST_THREADS),
                b"" if out is None else os.fsencode(checked_path(out)),
                resume,
                force,
                goes_on,
                on_row,
                pending,
            )
            result = result_of(result_json, trace, summary, model_json)
        if pressed.is_set():
            raise Interrupted(result)
        if result.status in {"diverged", "failed"}:
            pending.append(f"{result.status}: {result.message}")
        elif request.problem:
            _verify(request.problem, result)
        if model_json:
            pending += result["model"]["warnings"]
    return result, model_json


def _verify(problem: Problem, result: Result) -> None:
    try:
        problem._verify(result)
    except KeyboardInterrupt:
        raise Interrupted(result) from None
