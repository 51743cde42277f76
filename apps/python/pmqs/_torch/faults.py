"""What can go wrong in a training loop, found without waiting for the device."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from pmqs._native.host import InputError
from pmqs._torch.dual import DualAscent
from pmqs._torch.metric import AdaptiveMetric
from pmqs._warnings import warn

_MOST_MISSED = 1000  # batches in a row without a value of some constraint
_MOST_FLAT = 20  # measurements of a violated constraint that find no gradient
_MOST_NAMED = 5


class Faults:
    """On the CPU a fault is known at once. An accelerator's is known some steps later."""

    def __init__(self) -> None:
        self._first_step: Tensor | None = None  # that was not finite, or 0
        self._in_flight: tuple[Tensor, torch.Event] | None = None

    def screen(self, gradient: Tensor, means: Tensor, metric: AdaptiveMetric) -> Tensor:
        """Refuses a batch that is not finite, or makes it harmless until that can be told."""
        if gradient.is_cpu:
            values = means.numpy()
            if (
                math.isnan(values[0])
                or np.isinf(values).any()
                or not np.isfinite(gradient.sum().numpy())
            ):
                raise _not_finite(metric.count + 1)
            return means
        is_finite = (gradient.sum() + means[0] + means[1:].nansum()).isfinite()
        now, first = ~is_finite * (metric.count + 1), self._first_step
        self._first_step = now if first is None else first.where(first > 0, now)
        gradient.masked_fill_(~is_finite, 0)
        objective = means[:1].where(is_finite, metric.mean_objective)
        return torch.cat([objective, means[1:].where(is_finite, math.nan)])

    def raise_any(self, dual: DualAscent, names: Sequence[str], *, waits: bool) -> None:
        found = ((dual.missed >= _MOST_MISSED) | (dual.flat >= _MOST_FLAT)).any()
        if self._first_step is not None:
            found = waits or self._is_known(found | (self._first_step > 0))
        if not found:
            return
        first, self._first_step = self._first_step, None
        if first is not None and first > 0:
            raise _not_finite(int(first))
        for name, missed, flat in zip(names, dual.missed.tolist(), dual.flat.tolist(), strict=True):
            if missed >= _MOST_MISSED:
                raise InputError(
                    f"{name} was not finite in {missed:.0f} batches in a row; check its group"
                )
            if flat >= _MOST_FLAT:
                raise InputError(
                    f"{name} is violated, but has no gradient; compute it with smooth functions, "
                    "and give the real rate as measured="
                )

    def _is_known(self, flag: Tensor) -> bool:
        """Whether the flag of an earlier call has arrived, and is set."""
        accelerator = hasattr(torch, "accelerator") and torch.accelerator.current_accelerator()
        if not accelerator or accelerator.type != flag.device.type:
            return False
        if self._in_flight is None:
            self._in_flight = flag.to("cpu", non_blocking=True), torch.Event(flag.device)
            self._in_flight[1].record(torch.accelerator.current_stream(flag.device))
        elif self._in_flight[1].query():
            (copy, _), self._in_flight = self._in_flight, None
            return bool(copy)
        return False


def _not_finite(step: int) -> InputError:
    return InputError(
        f"in step {step} the loss, a constraint or a gradient was not finite, so that batch was "
        "not used. For a group that a batch may lack, write values[group].mean(), and do not "
        "divide by its count"
    )


def warn_of_unmet(dual: DualAscent, names: Sequence[str]) -> None:
    errors = dual.standard_errors()
    is_unmet = dual.violations(dual.lasting_means) > 3 * errors + 1e-3 * dual.sizes
    figures = (each.tolist() for each in (dual.lasting_means, errors, dual.seen, is_unmet))
    unmet = [
        f"{name} is {mean:.3g} ± {error:.2g}" if seen else f"{name} was never finite"
        for name, mean, error, seen, fails in zip(names, *figures, strict=True)
        if fails or not seen
    ]
    if unmet:
        more = f"; and {len(unmet) - _MOST_NAMED} more" if len(unmet) > _MOST_NAMED else ""
        warn(
            f"the constraints are not met over the last batches: {'; '.join(unmet[:_MOST_NAMED])}"
            f"{more}. Take more steps, or loosen them"
        )
