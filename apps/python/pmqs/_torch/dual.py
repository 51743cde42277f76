"""The multipliers. It mirrors dual_ascent.hpp, and a test holds the two together."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from pmqs._torch.metric import TINY
from pmqs._torch.pace import Pace

# A tensor or, on the CPU, an array, whose small operations take a third of the time.
Vector = Any

_DAMPING = 0.3  # the share of the last violation that a step would mend, on a linear model
_NEWEST_VALUE = 0.1
_NEWEST_LASTING = 0.01
_NEWEST_RESPONSE = 0.3
# A measurement costs a second backward pass, so they get rarer once the step length has settled.
_SPACING, _EARLY, _LATE_SPACING = 10, 500, 30
_MOST_IMBALANCE = 1e8  # constraints in conflict would let λ overflow
# No exact pass can correct the end, so inequalities aim inside by so many standard errors.
BACK_OFF = 1.0


class DualAscent:
    """λ ← [λ + σ∘G]₊, where each σ_i is a small share of what would meet G_i in one step.

    A multiplier's natural size is its *balance*, which makes its constraint as steep as the loss
    was at the start. Nothing here reads a value on an accelerator, which would wait for it.
    """

    multipliers: Vector
    means: Vector  # of the last ten batches or so
    lasting_means: Vector  # of the last hundred
    variances: Vector  # around those
    last_values: Vector
    noises: Vector  # half the mean square of the change from one batch to the next
    responses: Vector  # how far G_i falls under a step of length 1 along its gradient
    balances: Vector
    penalties: Vector  # σ
    sizes: Vector  # the largest |G_i|
    seen: Vector  # the batches that had a value
    missed: Vector  # those in a row that had none
    flat: Vector  # the measurements that found a violation, and no gradient so far
    chosen: Vector  # 1 for the constraint that was last measured

    def __init__(self, like: Tensor, inequalities: int, equalities: int) -> None:
        self.counts = (inequalities, equalities)
        self._like = like.new_zeros(())
        self._is_on_cpu = like.is_cpu
        self._positions = self._own(torch.arange(inequalities + equalities))
        self._is_equality = self._positions >= inequalities
        self._zeros = 0 * self._positions
        self._ones = self._zeros + 1
        for name in _STATE:
            setattr(self, name, self._zeros)

    def state(self) -> dict[str, Tensor]:
        return {name: self.tensor(getattr(self, name)) for name in _STATE}

    def restore(self, state: dict[str, Tensor]) -> None:
        for name in _STATE:
            setattr(self, name, self._own(state[name]))

    def tensor(self, vector: Vector) -> Tensor:
        """A copy."""
        return torch.from_numpy(np.array(vector)) if self._xp is np else torch.clone(vector)

    def look_ahead(self, rate: float) -> Tensor:
        """The subproblem's multipliers, which damp the oscillation between the weights and λ."""
        xp = self._xp
        gains = _DAMPING / rate * self.penalties
        # Noise that is cut off at 0 would push an inequality inside, so it stays below the push
        # that is wanted.
        wanted = abs(self.multipliers) + gains * xp.maximum(self.means, self._zeros) + TINY
        gains = gains * wanted / (wanted + gains * self.noises**0.5 * ~self._is_equality)
        violated = xp.maximum(self._ones * (self.means > 0).sum(), self._ones)
        most = 0.5 * self.balances / violated + abs(self.multipliers)
        ahead = xp.minimum(xp.maximum(gains * self.last_values, -most), most)
        return self._as_like(self._allowed(self.multipliers + ahead))

    def update(self, batch_means: Tensor, pace: Pace, length: Tensor) -> None:
        """A mean of NaN is one that the batch lacks. See pace.hpp for the pace."""
        xp, values = self._xp, self._own(batch_means)
        is_absent = xp.isnan(values)
        present = self._ones * ~is_absent
        values = xp.where(is_absent, self.last_values, values)
        self.seen = self.seen + present
        self.missed = (self.missed + 1) * is_absent
        self.sizes = xp.maximum(self.sizes, abs(values))
        self.means = _blend(self.means, values, _NEWEST_VALUE * present)
        newest = present * xp.maximum(1 / (self.seen + is_absent), _NEWEST_LASTING * self._ones)
        self.noises = _blend(self.noises, (values - self.last_values) ** 2 / 2, newest)
        self.variances = _blend(self.variances, (values - self.lasting_means) ** 2, newest)
        self.lasting_means = _blend(self.lasting_means, values, newest)
        self.last_values = values
        is_measured = self.responses > 0
        self.penalties = (
            pace.dual_rate
            * self._ones
            * is_measured
            / (self._own(length) * self.responses + ~is_measured)
        )
        # Far from a constraint λ would wind up, and take long to come down again.
        fastest = (
            pace.drift_rate / 2 * (self.balances + abs(self.multipliers)) / (abs(self.means) + TINY)
        )
        offsets = abs(self.lasting_means)
        haste = 1 + pace.urgency * offsets / (offsets + self.noises**0.5 + TINY)
        aimed = values + BACK_OFF * (newest / 2 * self.noises) ** 0.5 * ~self._is_equality
        self.multipliers = self._allowed(
            self.multipliers + haste * xp.minimum(self.penalties, fastest) * aimed * present
        )

    def is_due(self, step: int) -> bool:
        """Whether this step, counted from 0, measures a constraint's gradient."""
        count = sum(self.counts)
        spacing = _SPACING if step < _EARLY else _LATE_SPACING
        return count > 0 and step > 0 and (step <= count or (step - count) % spacing == 0)

    def next_to_measure(self) -> Tensor:
        """A unit vector. The constraints take turns, but those that matter go first."""
        count = sum(self.counts)
        matters = (
            (self.violations(self.means) > 0) | (self.multipliers != 0) | (self.responses == 0)
        )
        following = (self.chosen * (self._positions + 1)).sum()
        waits = (self._positions - following) % count + count * ~matters
        self.chosen = self._ones * (waits == waits.min())
        return self._as_like(self.chosen)

    def measure(self, gradient: Tensor, roots: Tensor, first_slope: Tensor) -> None:
        """Of the constraint that `next_to_measure` chose. A batch may lack its rows."""
        usual_share = 0.3  # of its balance, for an active constraint's multiplier
        found = first_slope.where(first_slope > 0, 1) / gradient.norm().clamp_min(TINY)
        raised = torch.maximum(roots, gradient.abs().mul_(usual_share * found))
        pair = torch.stack([gradient.dot(torch.div(gradient, raised, out=raised)), 1 / found])
        response, inverse_balance = self._own(pair.nan_to_num(0, 0, 0))
        share = self._xp.where(self.responses > 0, _NEWEST_RESPONSE * self._ones, self._ones)
        share = share * self.chosen * (response > 0)
        self.responses = _blend(self.responses, response, share)
        inverse = _blend(1 / (self.balances + (self.balances == 0)), inverse_balance, share)
        self.balances = self._xp.where(share > 0, 1 / inverse, self.balances)
        is_violated = (self.missed == 0) & (self.violations(self.last_values) > 0)
        self.flat = (self.flat + self.chosen * is_violated) * (self.responses == 0)

    def violations(self, values: Vector) -> Vector:
        return self._xp.where(self._is_equality, abs(values), values)

    def standard_errors(self) -> Vector:
        """Of the lasting means. What varies beyond the batches' noise lasts for some 20 steps."""
        batches = self._xp.minimum(self.seen + (self.seen == 0), 2 / _NEWEST_LASTING * self._ones)
        lasting = self._xp.maximum(self.variances - 1.3 * self.noises, self._zeros)
        return ((self.noises + 20 * lasting) / batches) ** 0.5

    @property
    def _xp(self) -> Any:
        return np if self._is_on_cpu else torch

    def _own(self, tensor: Tensor) -> Vector:
        return tensor.numpy(force=True).astype(float) if self._is_on_cpu else tensor.to(self._like)

    def _as_like(self, vector: Vector) -> Tensor:
        return torch.from_numpy(vector).to(self._like.dtype) if self._xp is np else vector

    def _allowed(self, multipliers: Vector) -> Vector:
        most = _MOST_IMBALANCE * self.balances
        return self._xp.minimum(self._xp.maximum(multipliers, -most * self._is_equality), most) + 0


_STATE = tuple(DualAscent.__annotations__)


def _blend(old: Vector, new: Vector, share: Vector) -> Vector:
    return (1 - share) * old + share * new
