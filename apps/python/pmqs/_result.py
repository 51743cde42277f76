"""What a run returns."""

import base64
import html
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pmqs._arrays import lend
from pmqs._native import host
from pmqs._text import printable
from pmqs._warnings import host_warnings


class Result:
    """A finished run. The attributes are keys of result.json, and `result[key]` gives any key.

    A figure that could not be measured is NaN. `trace` has the columns of trace.csv.
    """

    __module__ = "pmqs"

    status: str
    message: str
    names: list[str]
    x: NDArray[np.float64]
    objective: float
    constraint_names: list[str]
    constraints: NDArray[np.float64]
    multipliers: NDArray[np.float64]
    stationarity: float
    violation: float
    complementarity: float
    iterations: int
    gradient_evaluations: int
    manifest: dict[str, Any]
    trace: dict[str, NDArray[np.float64]]

    def __init__(self) -> None:
        raise TypeError("a Result comes from pmqs.solve")

    def scores(self, rows: Any) -> NDArray[np.float64]:
        """Applies the run's model to a frame, an array or a sparse matrix, as `pmqs predict` does.

        A row is predicted positive if its score is above `result["model"]["threshold"]`. A model
        with several scores for each row gives a column for each, and the first decides.
        """
        if not self._model:
            raise host.InputError("this result holds no model; train a classifier to get one")
        folders = self.manifest.get("plugin_path", [])
        folders = [folders] if isinstance(folders, str) else folders
        with host_warnings() as pending:
            model = host.parse_model(self._model, "the result's model", folders, pending)
            scores = np.frombuffer(model.score(lend(rows, {}), pending))
        return scores if model.score_count == 1 else scores.reshape(model.score_count, -1).T

    # The state rests on the formats of result.json and model.json, so that pickles stay readable.
    def __getstate__(self) -> dict[str, Any]:
        return {
            "json": self._json,
            "trace": self.trace,
            "summary": self._summary,
            "model": self._model,
        }

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        self._json: str = state["json"]
        self._summary: str = state["summary"]
        self._model: str = state.get("model", "")
        self._keys: dict[str, Any] = json.loads(self._json)
        self.trace = state["trace"]
        self.message = printable(self["message"])
        for key in ("status", "names", "constraint_names", "manifest"):
            setattr(self, key, self[key])
        for key in ("iterations", "gradient_evaluations"):
            setattr(self, key, int(self[key]))
        for key in ("objective", "stationarity", "violation", "complementarity"):
            setattr(self, key, np.nan if self[key] is None else float(self[key]))
        for key in ("x", "constraints", "multipliers"):
            setattr(self, key, np.array(self[key], dtype=np.float64))

    def __getitem__(self, key: str) -> Any:
        return self._keys[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __repr__(self) -> str:
        return (
            f"<pmqs.Result {self.status}: objective {self.objective:.8g}, "
            f"violation {self.violation:.2g}>"
        )

    def __str__(self) -> str:
        return printable(self._summary.strip("\n"))

    def _repr_html_(self) -> str:
        """The command's summary and the report's plots. As images, they share no ids or styles."""
        images = (
            f'<img alt="{html.escape(name)}" style="background: #fff" '
            f'src="data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}">'
            for name, svg in host.plot_trace(list(self.trace), list(self.trace.values()))
        )
        return f"<pre>{html.escape(str(self))}</pre>\n<div>{' '.join(images)}</div>"


def result_of(
    result_json: str, trace: Mapping[str, bytearray], summary: str, model_json: str
) -> Result:
    result = Result.__new__(Result)
    columns = {name: np.frombuffer(column) for name, column in trace.items()}
    result.__setstate__(
        {"json": result_json, "trace": columns, "summary": summary, "model": model_json}
    )
    return result
