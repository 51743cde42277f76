"""Tests a problem that is written in Python."""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from pmqs._manifest import request_of
from pmqs._native import host
from pmqs._native.host import InputError
from pmqs._problem import Problem
from pmqs._text import printable
from pmqs._warnings import host_warnings


@dataclass(frozen=True, repr=False)
class Findings:
    """A report with a line for each check. It is true if they all hold."""

    text: str
    all_hold: bool

    def __bool__(self) -> bool:
        return self.all_hold

    def __repr__(self) -> str:
        return printable(self.text.strip("\n"))


def check(problem: Problem, /, **keys: Any) -> Findings:
    """Tests a problem's gradients against differences, and that it is a pure mean over its batch.

    A failure also gives a `RunWarning`. The keys are those of `solve`. The points that are tried
    lie around `start`, and within `bounds` or the `projector`.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"the problem is {type(problem).__name__}; give a pmqs.Problem, "
            "or test a plugin with the command `pmqs check`"
        )
    with host_warnings() as pending, ExitStack() as cleanup:
        request = request_of(None, keys | {"problem": problem}, {}, pending, cleanup)
        findings = Findings(*host.check(request.text, problem._for_host(calls_once=False), pending))
        if not findings:
            pending.append(f"the problem fails its check:\n{findings}")
    return findings
