"""The multipliers. It mirrors dual_ascent.hpp, and a test holds the two together."""

import torch
from torch import Tensor

from pmqs._torch.metric import TINY

_FORESIGHT = 10  # steps, which is the memory of the momentum
_CLEAR_NOISE = 0.1  # of a constraint's variance; below it, its last value can be trusted
_NEWEST_VALUE = 0.1
_NEWEST_LASTING = 0.01
_NEWEST_RESPONSE = 0.3
_SPACING = 10  # a measurement costs a second backward pass
_MOST_IMBALANCE = 1e8  # constraints in conflict would let λ overflow

STATE = (
    "multipliers",
    "means",
    "lasting_means",
    "variances",
    "last_values",
    "noises",
    "responses",
    "balances",
    "penalties",
    "sizes",
    "seen",
    "missed",
    "flat",
    "last_measured",
)


class DualAscent:
    """λ ← [λ + σ∘G]₊, where each σ_i is a small share of what would meet G_i in one step.

    A multiplier's natural size is its *balance*, which makes its constraint as steep as the loss
    was at the start. Nothing here reads a tensor's value, which would wait for the device.
    """

    multipliers: Tensor
    means: Tensor  # of the last ten batches or so
    lasting_means: Tensor  # of the last hundred
    variances: Tensor  # around those
    last_values: Tensor
    noises: Tensor  # the part of the variances that differs from one batch to the next
    responses: Tensor  # how far G_i falls under a step of length 1 along its gradient
    balances: Tensor
    penalties: Tensor  # σ
    sizes: Tensor  # the largest |G_i|
    seen: Tensor  # the batches that had a value
    missed: Tensor  # those in a row that had none
    flat: Tensor  # the measurements that found a violation, and no gradient so far
    last_measured: Tensor

    def __init__(self, like: Tensor, inequalities: int, equalities: int) -> None:
        self.counts = (inequalities, equalities)
        self._positions = torch.arange(inequalities + equalities, device=like.device)
        self.is_equality = self._positions >= inequalities
        self._sides = -self.is_equality.to(like.dtype)
        for name in STATE:
            setattr(self, name, like.new_zeros(inequalities + equalities))
        self.last_measured = like.new_full((), -1)

    def look_ahead(self, rate: float) -> Tensor:
        """The subproblem's multipliers, which damp the oscillation between the weights and λ.

        A constraint with little noise bears the penalty that would meet it in one step.
        """
        clarity = (1 - self.noises / (_CLEAR_NOISE * self.variances + TINY)).clamp_min(0)
        foreseen = (_FORESIGHT * self.means).lerp(self.last_values / rate, clarity)
        violated = (self.means > 0).sum().clamp_min(1)
        most = self.multipliers.abs().addcdiv(self.balances, violated, value=0.5)
        return self._allowed(self.multipliers + (self.penalties * foreseen).clamp(-most, most))

    def update(self, values: Tensor, rate: float, length: Tensor) -> None:
        """A value of NaN is one that the batch lacks."""
        has_value = ~values.isnan()
        present = has_value.to(values.dtype)
        values = values.where(has_value, self.last_values)
        self.seen = self.seen + present
        self.missed = (self.missed + 1).masked_fill(has_value, 0)
        self.sizes = torch.maximum(self.sizes, values.abs())
        self.means = self.means.lerp(values, _NEWEST_VALUE * present)
        newest = present / self.seen.clamp(1, 1 / _NEWEST_LASTING)
        jumps = (values - self.last_values).square() / 2
        self.noises = self.noises.lerp(jumps, newest)
        self.variances = self.variances.lerp((values - self.lasting_means).square(), newest)
        self.lasting_means = self.lasting_means.lerp(values, newest)
        self.last_values = values
        self.penalties = (rate / (length * self.responses)).where(self.responses > 0, 0)
        # Far from a constraint λ would wind up, and take long to come down again.
        fastest = (self.balances + self.multipliers.abs()) / self.means.abs().clamp_min(TINY)
        penalties = torch.minimum(self.penalties, rate / 2 * fastest)
        self.multipliers = self._allowed(self.multipliers.addcmul(penalties, values * present))

    def is_due(self, step: int) -> bool:
        """Whether this step, counted from 0, measures a constraint's gradient."""
        count = len(self.multipliers)
        return count > 0 and step > 0 and (step <= count or (step - count) % _SPACING == 0)

    def next_to_measure(self) -> Tensor:
        """A unit vector. The constraints take turns, but those that matter go first."""
        count = len(self.multipliers)
        is_violated = self.violations(self.means) > 0
        matters = is_violated | (self.multipliers != 0) | (self.responses == 0)
        waits = (self._positions - self.last_measured - 1) % count + count * ~matters
        self.last_measured = waits.argmin().to(self.last_measured.dtype)
        return (self._positions == self.last_measured).to(self.multipliers.dtype)

    def measure(self, gradient: Tensor, roots: Tensor, first_slope: Tensor) -> None:
        """Of the constraint that `next_to_measure` chose. A batch may lack its rows."""
        usual_share = 0.3  # of its balance, for an active constraint's multiplier
        balance = first_slope.where(first_slope > 0, 1) / gradient.norm().clamp_min(TINY)
        raised = torch.maximum(roots, gradient.abs().mul_(usual_share * balance))
        response = gradient.dot(torch.div(gradient, raised, out=raised))
        is_chosen = self._positions == self.last_measured
        is_new = self.responses == 0
        tells = is_chosen & (response > 0) & response.isfinite()
        responses = response.where(is_new, self.responses.lerp(response, _NEWEST_RESPONSE))
        blended = (
            self.balances.reciprocal().lerp(balance.reciprocal(), _NEWEST_RESPONSE).reciprocal()
        )
        self.responses = responses.where(tells, self.responses)
        self.balances = balance.where(is_new, blended).where(tells, self.balances)
        is_flat = is_chosen & (self.missed == 0) & (self.violations(self.last_values) > 0)
        self.flat = (self.flat + is_flat).masked_fill(self.responses > 0, 0)

    def violations(self, values: Tensor) -> Tensor:
        return values.abs().where(self.is_equality, values)

    def standard_errors(self) -> Tensor:
        """Of the lasting means."""
        return (self.noises / self.seen.clamp(1, 2 / _NEWEST_LASTING)).sqrt()

    def _allowed(self, multipliers: Tensor) -> Tensor:
        most = _MOST_IMBALANCE * self.balances
        return multipliers.clamp(self._sides * most, most)
