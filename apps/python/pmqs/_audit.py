"""Tests predictions that were made elsewhere."""

import html
import json
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pmqs._arrays import NamedColumns, lend, warn_of_indexes
from pmqs._cells import Coded, cells_of, coded
from pmqs._labels import GROUPS, class_name, label_keys, weights_of
from pmqs._limits import checked_limits, group_columns, named_columns
from pmqs._manifest import FilePath, checked_path, request_of
from pmqs._native import host
from pmqs._native.host import InputError
from pmqs._text import printable
from pmqs._warnings import host_warnings

_LABEL, _PREDICTIONS, _WEIGHT = "(y)", "predictions", "(sample_weight)"


class Audit(dict[str, Any]):
    """The keys of audit.json. It prints as the command's summary."""

    summary = ""

    def __str__(self) -> str:
        return printable(self.summary.strip("\n"))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def audit(
    y: ArrayLike,
    predictions: ArrayLike,
    limits: Sequence[Mapping[str, Any]],
    *,
    sensitive_features: Any = None,
    sample_weight: ArrayLike | None = None,
    confidence: float = 0.95,
    pos_label: object = None,
    out: FilePath | None = None,
) -> Mapping[str, Any]:
    """Measures predicted classes against limits, as `pmqs audit` does.

    Each entry of the result's "limits" has a `value`, a `bound` and a `verdict`. The bounds hold
    for new rows if the model has not seen these, and they are independent draws.

    Args:
        y: Each row's true class.
        predictions: Each row's predicted class.
        limits: As the `constraints` of `pmqs.sklearn.ConstrainedClassifier`.
        sensitive_features: Each row's group, or a frame whose columns the limits name in `by`.
        sample_weight: What each row counts in the rates.
        confidence: The probability with which all the bounds hold together.
        pos_label: The positive class. Of two, it is by default the second in sorted order.
        out: A folder for audit.json and report.html.
    """
    warn_of_indexes({"y": y, "predictions": predictions, GROUPS: sensitive_features})
    truth = cells_of(y, "y")
    labels, predicted = _classes_of(truth, "y"), _classes_of(predictions, "predictions")
    checked = checked_limits(limits, "limits")
    if sensitive_features is None and named_columns(checked):
        raise InputError("a limit needs groups; give sensitive_features=")
    for limit in checked:
        if (name := limit.get("class", pos_label if len(labels.words) > 2 else None)) is not None:
            limit["class"] = class_name(name)
    columns = {_LABEL: labels, **group_columns(checked, sensitive_features)}
    positive = None
    if len(labels.words) == 2:
        positive = class_name(np.unique(truth.values)[1] if pos_label is None else pos_label)
        for limit in checked:
            if limit.get("class") in labels.words:
                limit["class"] = "positive" if limit["class"] == positive else "negative"
    data = label_keys(_LABEL, positive, [_PREDICTIONS, *{GROUPS} & set(columns)])
    if (weights := weights_of(sample_weight, len(labels.codes))) is not None:
        data["weight"], columns[_WEIGHT] = _WEIGHT, weights
    data["table"] = lend(NamedColumns([(_PREDICTIONS, predicted)]), columns)
    problem = {"plugin": "classifier", "constraints": checked, "confidence": confidence}
    with host_warnings() as pending, ExitStack() as cleanup:
        request = request_of(None, {"data": data, "problem": problem}, {}, pending, cleanup)
        folder = b"" if out is None else os.fsencode(checked_path(out))
        text, summary = host.audit(request.text, data["table"], _PREDICTIONS, folder, pending)
    found = Audit(json.loads(text))
    found.summary = summary
    return found


def _classes_of(values: Any, place: str) -> Coded:
    codes, words, _ = coded(cells_of(values, place), place)
    if len(missing := np.flatnonzero(codes < 0)):
        raise InputError(f"{place}, row {missing[0]}: the class is missing; leave out such rows")
    return Coded(codes, [class_name(word) for word in words])
