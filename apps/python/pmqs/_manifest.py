"""Turns the arguments of `solve` into a run manifest. The host checks it."""

import json
import math
import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pmqs._arrays import lend
from pmqs._bounds import projector_of
from pmqs._native import host
from pmqs._native.host import InputError
from pmqs._problem import Problem
from pmqs._result import Result

FilePath = str | os.PathLike[str]

_IN_MEMORY = "/(in memory)"
_KEYS_OF_A_FILE = (
    "labels_file",
    "skip_lines",
    "header",
    "delimiter",
    "decimal",
    "encoding",
    "footer",
)
# For the bytes of a path that are not UTF-8: Python's stand-ins, and the host's (path_text.hpp).
_STAND_INS = {0xDC00 + byte: 0x10FE00 + byte for byte in range(0x80, 0x100)}


@dataclass
class Request:
    """A manifest as JSON, and the parts of it that JSON cannot hold."""

    text: str
    origin: str
    arrays: host.Arrays | None
    problem: Problem | None
    counts_calls: bool  # under stop.samples, where a second call on a batch would count again

    def host_problem(self) -> host.FunctionProblem | None:
        return self.problem._for_host(calls_once=self.counts_calls) if self.problem else None


def request_of(
    manifest: FilePath | Mapping[str, Any] | None,
    keywords: Mapping[str, Any],
    columns: Mapping[str, Any],
    warnings: list[str],
    cleanup: ExitStack,
) -> Request:
    """The request is good until `cleanup` closes."""
    origin = "the manifest"
    keys: dict[str, Any] = {}
    if isinstance(manifest, str | os.PathLike):
        origin = os.fspath(manifest)
        keys = json.loads(host.read_manifest(os.fsencode(checked_path(origin)), warnings))
    elif isinstance(manifest, Mapping):
        _overlay(keys, manifest)
    elif manifest is not None:
        raise InputError(
            f"the manifest is {type(manifest).__name__}; give a path or a dict, "
            "and a problem or data by keyword"
        )
    _overlay(keys, keywords)

    if given := [key for key in ("bounds", "linear") if key in keys]:
        if "projector" in keys:
            raise InputError(f'{origin}: "{given[0]}" and "projector" both give X0; remove one')
        keys["projector"] = projector_of(keys.pop("bounds", None), keys.pop("linear", None))

    if isinstance(start := keys.get("start"), Result):
        keys["start"] = Path(cleanup.enter_context(TemporaryDirectory()), "result.json")
        keys["start"].write_text(start._json, encoding="utf-8")
    arrays = _take_arrays(keys, columns, origin)
    problem = _take_problem(keys, origin)
    counts_calls = isinstance(stop := keys.get("stop"), Mapping) and "samples" in stop
    return Request(json.dumps(_plain(keys, origin, [])), origin, arrays, problem, counts_calls)


def checked_path(path: FilePath) -> str:
    text = os.fspath(path)
    if not text or "\0" in text:
        raise InputError(f"{text!r} is not a path; give the name of a file or folder")
    return text


def _overlay(keys: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """A dict adds to the object that is there, unless it names a plugin. None removes a key."""
    for key, given in changes.items():
        value = _data_object(given) if key == "data" else given
        if key == "start":
            value = Path(value) if isinstance(value, str) else value
            if "start_multipliers" not in changes:
                keys.pop("start_multipliers", None)
        if isinstance(value, Mapping):
            earlier = None if "plugin" in value else keys.get(key)
            merged = {**_kept(earlier, value), **value}
            keys[key] = {name: item for name, item in merged.items() if item is not None}
        elif value is None:
            keys.pop(key, None)
        else:
            keys[key] = value


def _data_object(data: Any) -> Any:
    if data is None or isinstance(data, Mapping):
        return data
    if isinstance(data, list) and data and all(isinstance(item, os.PathLike) for item in data):
        return {"file": data}
    return {"file": Path(data)} if isinstance(data, str | os.PathLike) else {"table": data}


def _kept(earlier: Any, changes: Mapping[str, Any]) -> dict[str, Any]:
    """What stays of an object. A new source of data replaces the old one."""
    if isinstance(earlier, str):
        return {"plugin": earlier}
    replaced: tuple[str, ...] = ("table",) if "file" in changes else ()
    if "table" in changes:
        replaced = ("file", *_KEYS_OF_A_FILE)
    items = earlier.items() if isinstance(earlier, Mapping) else ()
    return {name: item for name, item in items if name not in replaced}


def _take_arrays(
    keys: dict[str, Any], columns: Mapping[str, Any], origin: str
) -> host.Arrays | None:
    data = keys.get("data")
    if isinstance(data, dict) and "table" in data:
        for key in ("file", *_KEYS_OF_A_FILE):
            if key in data:
                raise InputError(f'{origin}: "data.{key}" does not go with a table; remove it')
        data["file"] = _IN_MEMORY
        is_labelled = "label" in data or "positive" in data
        return lend(data.pop("table"), columns, may_be_series=not is_labelled)
    if isinstance(data, dict) and data.get("file") == _IN_MEMORY:
        raise InputError(f"{origin}: its data was in memory; give it again as data=")
    if columns:
        raise InputError("labels= and columns= go with data in memory; give data= an array")
    return None


def _take_problem(keys: dict[str, Any], origin: str) -> Problem | None:
    problem = keys.get("problem")
    if callable(problem):
        raise InputError(f'{origin}: "problem" is a function; wrap it in pmqs.Problem')
    if not isinstance(problem, Problem):
        return None
    if "data" in keys:
        raise InputError(f'{origin}: a pmqs.Problem holds its own data; remove "data"')
    keys["problem"] = host.embedded_name
    return problem


def _plain(value: Any, origin: str, place: list[str]) -> Any:
    """With only what JSON has. A path object is made absolute."""
    if isinstance(value, np.ndarray | np.generic):
        value = (value.astype(np.float64) if value.dtype.kind == "f" else value).tolist()
    if isinstance(value, os.PathLike):
        value = os.fsencode(Path(value).absolute()).decode(errors="surrogateescape")
    if isinstance(value, str):
        return value.translate(_STAND_INS)
    if len(place) < 64:
        if isinstance(value, Mapping):
            return {str(k): _plain(item, origin, [*place, str(k)]) for k, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [_plain(item, origin, [*place, str(k)]) for k, item in enumerate(value)]
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"  # the host's word for no bound
    is_number = isinstance(value, int) or (isinstance(value, float) and not math.isnan(value))
    if is_number or value is None:
        return value
    shown = value if isinstance(value, float) else f"of type {type(value).__name__}"
    raise InputError(
        f'{origin}: "{".".join(place)}" is {shown}; give a number, a string, a list or a dict'
    )
