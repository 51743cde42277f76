"""Stochastic optimisation with expectation constraints.

`pmqs.sklearn` and `pmqs.torch` need those libraries, so they are imported apart.
"""

from pmqs._audit import audit
from pmqs._check import check
from pmqs._interruption import Interrupted
from pmqs._minimize import minimize
from pmqs._native.host import InputError
from pmqs._native.host import version as __version__
from pmqs._problem import Problem
from pmqs._random import Random
from pmqs._result import Result
from pmqs._solve import solve
from pmqs._warnings import RunWarning

__all__ = [
    "InputError",
    "Interrupted",
    "Problem",
    "Random",
    "Result",
    "RunWarning",
    "__version__",
    "audit",
    "check",
    "minimize",
    "solve",
]
