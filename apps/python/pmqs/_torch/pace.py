"""How the steps change along a run. It mirrors a stage of stochastic_solve.hpp."""

import math
from typing import NamedTuple

_USUAL_DUAL_RATE, _SAFE_DUAL_RATE = 0.002, 0.007
_MOST_URGENCY = 10


class Pace(NamedTuple):
    share: float  # of the step length
    may_lengthen: bool
    dual_rate: float  # the share of a violation that the change of λ mends in each step
    drift_rate: float  # the same far from a constraint
    urgency: float


def pace_of(taken: int, steps: int | None) -> Pace:
    # D is about the distance covered, which is too long once the gradients are mostly noise.
    share = 0.55 + 0.45 * math.exp(-taken / 200)
    if steps is None:
        fall = min(1.0, math.sqrt(500 / (taken + 1)))
        return Pace(
            share * fall, True, _USUAL_DUAL_RATE, _USUAL_DUAL_RATE, _MOST_URGENCY * (1 - fall)
        )
    fall = min(1.0, 2 * (1 - taken / steps)) if taken < steps else 0.05
    last_rate = max(_USUAL_DUAL_RATE, 4 / steps)
    first_rate = max(last_rate, min(10 / steps, _SAFE_DUAL_RATE))
    rate = last_rate + fall * (first_rate - last_rate)
    return Pace(share * fall, fall == 1, rate, last_rate, _MOST_URGENCY * (1 - fall))
