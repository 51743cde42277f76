"""The stochastic step of the schedule `auto`, for the user's own training loop."""

import math
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any

import torch
import torch._functorch.config
import torch.distributed as dist
from torch import Tensor

from pmqs._native.host import InputError
from pmqs._torch.batch_means import Means, joined, names_of, parts_of
from pmqs._torch.dual import STATE, DualAscent
from pmqs._torch.faults import LateFlags
from pmqs._torch.metric import VECTORS, AdaptiveMetric
from pmqs._warnings import warn

_MOST_MISSED = 1000  # batches in a row without a value of some constraint
_MOST_FLAT = 20  # measurements of a violated constraint that find no gradient


class Optimizer(torch.optim.Optimizer):
    """Minimises a loss with each constraint's mean ≤ 0, and needs no learning rate.

    Call `backward` on what `lagrangian` returns, and then `step`.

    Args:
        params: Parameters or groups of them, on one device. A group's "lr" is a factor on the step
            that the optimiser chooses, and is 1 by default.
        steps: How often `step` will be called. The steps shrink to 0 over the second half.
        weight_decay: As in AdamW: each step takes this share of its length off the weights.
        process_group: The processes that train one model. By default all, if there are several.
    """

    __module__ = "pmqs.torch"

    def __init__(
        self,
        params: Iterable[Any],
        steps: int | None = None,
        *,
        weight_decay: float = 0.0,
        process_group: Any = None,
    ) -> None:
        if steps is not None and (not isinstance(steps, Integral) or steps < 1):
            raise InputError(
                f"steps is {steps!r}; give a whole number, such as len(loader) * epochs"
            )
        if not weight_decay >= 0:
            raise InputError(f"weight_decay is {weight_decay!r}; give 0 or more")
        super().__init__(params, {"lr": 1.0, "weight_decay": weight_decay})
        # A compiled backward pass must keep its buffers, since some batches go through it twice.
        torch._functorch.config.donated_buffer = False
        self._steps = None if steps is None else int(steps)
        self._process_group = process_group
        self._clear()

    def _clear(self) -> None:
        self._weights: list[Tensor] = []  # in the order of the metric's vectors
        self._sizes: list[int] = []
        self._metric: AdaptiveMetric | None = None
        self._dual: DualAscent | None = None
        self._names: list[str] = []
        self._first_fault: Tensor | None = None  # the step that was not finite, or 0
        self._flags = LateFlags()
        self._forget_batches()

    def _forget_batches(self) -> None:
        self._batches: list[Tensor] = []  # the loss and the constraints of each since the last step
        self._prices: Tensor | None = None
        self._chosen: Tensor | None = None
        self._measured: Tensor | None = None  # the sum of the chosen constraint's gradients

    @property
    def multipliers(self) -> Tensor:
        """One for each constraint, and then each equality."""
        return torch.zeros(0) if self._dual is None else self._dual.multipliers.clone()

    @property
    def means(self) -> Tensor:
        """Each one's value over the last hundred batches or so."""
        return torch.zeros(0) if self._dual is None else self._dual.lasting_means.clone()

    @property
    def standard_errors(self) -> Tensor:
        """Of the `means`."""
        return torch.zeros(0) if self._dual is None else self._dual.standard_errors()

    @torch.compiler.disable  # type: ignore[untyped-decorator]
    def lagrangian(
        self,
        loss: Tensor,
        constraints: Means = None,
        equalities: Means = None,
        *,
        measured: Means = None,
    ) -> Tensor:
        """The loss plus each constraint times its multiplier.

        All are means over the batch. Constraints come as a scalar, a vector, or a list or dict of
        those. NaN, as the mean of no rows, says that the batch lacks a constraint's group.
        `measured` has a value for each of `constraints` that is limited in its place, such as a
        real error rate. The smooth one then only gives the direction.
        """
        if not isinstance(loss, Tensor) or loss.numel() != 1:
            raise InputError("loss must be a tensor of one number; give the batch's mean")
        metric = self._metric or self._start()
        parts = parts_of(constraints, "constraint"), parts_of(equalities, "equality")
        counts = sum(len(each) for _, each in parts[0]), sum(len(each) for _, each in parts[1])
        records = torch.is_grad_enabled()
        if self._dual is None and not records:
            return loss
        if self._dual is None:
            self._names = names_of(parts[0] + parts[1])
            self._dual = DualAscent(metric.length, *counts)
        if counts != self._dual.counts:
            raise InputError(
                "there are {} constraints and {} equalities, but there were {} and {}; give the "
                "same each time, with NaN for one that the batch lacks".format(
                    *counts, *self._dual.counts
                )
            )
        smooth = joined(parts[0] + parts[1], metric.length)
        values = smooth.detach()
        terms = smooth.masked_fill(values.isnan(), 0)
        if self._prices is None:
            self._prices = self._dual.look_ahead(self._pace(metric.count)[2])
        if records:
            self._record(loss, self._with_measured(values, measured, counts[0]))
            self._measure(self._dual, terms, metric.count)
        return loss.reshape(()) + (self._prices * terms).sum()  # autocast would round a dot product

    @torch.compiler.disable  # type: ignore[untyped-decorator]
    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        """Moves the weights and the multipliers, by the batches since the last step."""
        with torch.enable_grad():
            loss = None if closure is None else closure()
        metric, dual = self._metric, self._dual
        if metric is None or dual is None or not self._batches:
            raise InputError(
                "step() found no batch; first call lagrangian(loss, constraints).backward()"
            )
        with torch.no_grad():
            try:
                self._advance(metric, dual)
            finally:
                self._forget_batches()
        if metric.count == self._steps:
            self._raise_any_fault(dual)
            self._warn_of_unmet(dual)
        elif metric.count - 1 == self._steps:
            warn(f"all {self._steps} steps are taken, so further ones are short; raise steps=")
        return loss

    def state_dict(self) -> dict[str, Any]:
        """PyTorch's own keys, and "pmqs" for the step length and the multipliers."""
        own: dict[str, Any] = {"format": 1}
        if self._metric is not None and self._dual is not None:
            own |= {
                "metric": self._metric.scalars(),
                "dual": {name: getattr(self._dual, name) for name in STATE},
                "counts": self._dual.counts,
                "names": self._names,
            }
        return super().state_dict() | {"pmqs": own}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        own = state_dict.get("pmqs", {})
        if own.get("format") != 1:
            raise InputError(
                "the state is not that of a pmqs.torch.Optimizer of this version or an earlier one"
            )
        super().load_state_dict({**state_dict, "state": {}})
        self._clear()
        if "metric" not in own:
            return
        # PyTorch would round the state to the precision of each parameter.
        saved = [k for group in state_dict["param_groups"] for k in group["params"]]
        for k, weight in zip(saved, self._parameters(), strict=True):
            if k in state_dict["state"]:
                self.state[weight] = dict(state_dict["state"][k])
        metric = self._start()
        self._lay_out(metric)
        self._dual, self._names = DualAscent(metric.length, *own["counts"]), list(own["names"])
        for part, values in ((metric, own["metric"]), (self._dual, own["dual"])):
            for name, value in values.items():
                setattr(
                    part,
                    name,
                    value.to(metric.length, copy=True) if isinstance(value, Tensor) else value,
                )

    def __getstate__(self) -> dict[str, Any]:
        own = {
            k: v
            for k, v in vars(self).items()
            if k in {"_steps", "_weights", "_sizes", "_metric", "_dual", "_names"}
        }
        return super().__getstate__() | own

    def __setstate__(self, state: dict[str, Any]) -> None:
        if not hasattr(self, "_metric"):
            self._clear()
            self._process_group = None
        super().__setstate__(state)

    def _parameters(self) -> list[Tensor]:
        return [weight for group in self.param_groups for weight in group["params"]]

    def _start(self) -> AdaptiveMetric:
        """Only now, since a trainer may move the model after it has made the optimiser."""
        weights = self._parameters()
        if len(devices := {str(weight.device) for weight in weights}) > 1:
            raise InputError(f"the parameters lie on {sorted(devices)}; move them to one device")
        if any(type(w.data) is not Tensor or w.is_complex() for w in weights if w.requires_grad):
            raise InputError(
                "some parameters are complex, or sharded as under FSDP; give real and whole ones, "
                "as under DistributedDataParallel"
            )
        is_double = any(weight.dtype == torch.float64 for weight in weights)
        like = torch.zeros(
            (), dtype=torch.float64 if is_double else torch.float32, device=weights[0].device
        )
        self._metric = AdaptiveMetric(like)
        return self._metric

    def _lay_out(self, metric: AdaptiveMetric) -> None:
        """A weight's state is a view of the metric's vectors, from its first gradient on."""
        self._weights = [w for w in self._parameters() if w in self.state or w.grad is not None]
        self._sizes = [weight.numel() for weight in self._weights]
        for weight in self._weights:
            if weight not in self.state and weight.grad is not None:
                zeros = metric.length.new_zeros(()).expand(weight.shape)
                squares = weight.grad.to_dense().to(zeros).square()
                self.state[weight] = dict(
                    zip(VECTORS, (weight.detach(), zeros, squares, zeros), strict=True)
                )
        for name in VECTORS:
            vector = _flat(
                [self.state[weight][name].to(metric.length.device) for weight in self._weights],
                metric.length,
            )
            setattr(metric, name, vector)
            for weight, part in zip(self._weights, vector.split(self._sizes), strict=True):
                self.state[weight][name] = part.view(weight.shape)

    def _gathered(self, gradients: Sequence[Tensor | None], like: Tensor) -> Tensor:
        return _flat(
            [
                like.new_zeros(size)
                if each is None
                else each.to_dense()
                if each.is_sparse
                else each
                for each, size in zip(gradients, self._sizes, strict=True)
            ],
            like,
        )

    @staticmethod
    def _with_measured(values: Tensor, measured: Means, count: int) -> Tensor:
        if measured is None:
            return values
        real = joined(parts_of(measured, "measured"), values).detach()
        if len(real) != count:
            raise InputError(
                f"measured has {len(real)} values; give one for each of {count} constraints"
            )
        return torch.cat([real, values[count:]])

    def _record(self, loss: Tensor, values: Tensor) -> None:
        self._batches.append(torch.cat([loss.detach().reshape(1).to(values), values]))

    def _measure(self, dual: DualAscent, terms: Tensor, step: int) -> None:
        """Now and then, one constraint's own gradient sets the pace of its multiplier."""
        if not dual.is_due(step):
            return
        if self._chosen is None:
            self._chosen = dual.next_to_measure()
        live = [weight for weight in self._weights if weight.requires_grad]
        found: dict[Tensor, Tensor | None] = {}
        if terms.requires_grad and live:
            gradients = torch.autograd.grad(
                terms, live, self._chosen, retain_graph=True, allow_unused=True
            )
            found = dict(zip(live, gradients, strict=True))
        gradient = self._gathered([found.get(weight) for weight in self._weights], self._chosen)
        self._measured = gradient if self._measured is None else self._measured.add_(gradient)

    def _means_of_batches(self) -> Tensor:
        """Over all processes too, which thus keep the same multipliers."""
        is_shared = dist.is_available() and dist.is_initialized()
        if len(self._batches) == 1 and not is_shared:
            return self._batches[0]
        values = torch.stack(self._batches)
        sums = torch.stack([values.nansum(0), (~values.isnan()).sum(0)])
        sums[0, 0], sums[1, 0] = values[:, 0].sum(), len(values)  # a loss is never absent
        if is_shared:
            for each in (sums, self._measured):
                if each is not None:
                    dist.all_reduce(each, group=self._process_group)
        if self._measured is not None:
            self._measured /= sums[1, 0]
        return sums[0] / sums[1]

    def _advance(self, metric: AdaptiveMetric, dual: DualAscent) -> None:
        means = self._means_of_batches()
        if any(w.grad is not None and w not in self.state for w in self._parameters()):
            self._lay_out(metric)
            self._measured = None
        if all(weight.grad is None for weight in self._weights):
            raise InputError("no parameter has a gradient; call backward() on the lagrangian")
        gradient = self._gathered([weight.grad for weight in self._weights], metric.length)
        is_finite = (gradient.sum() + means[0] + means[1:].nansum()).isfinite()
        self._note_faults(is_finite, metric.count + 1, dual)
        if gradient.device.type != "cpu":  # where the fault is told later, and must do no harm
            gradient.masked_fill_(~is_finite, 0)
            means = means.where(is_finite, math.nan)
            means[0] = means[0].where(is_finite, metric.mean_objective)

        share, may_lengthen, dual_rate = self._pace(metric.count)
        roots = metric.observe(gradient, means[0])
        if may_lengthen:
            metric.lengthen(_flat(self._weights, metric.length), gradient, roots)
        if self._measured is not None:
            dual.measure(self._measured, roots, metric.first_slope)
        dual.update(means[1:], dual_rate, metric.length)
        moves = dict(zip(self._weights, metric.direction(roots).split(self._sizes), strict=True))
        for group in self.param_groups:
            weights = [weight for weight in group["params"] if weight.grad is not None]
            factor = share * float(group["lr"])
            if weights and group["weight_decay"]:
                torch._foreach_mul_(weights, 1 - factor * group["weight_decay"] * metric.length)
            if weights:
                torch._foreach_add_(
                    weights, [moves[w].view(w.shape) for w in weights], alpha=-factor
                )

    def _pace(self, taken: int) -> tuple[float, bool, float]:
        """The share of the step length, whether that may grow, and the multipliers' rate."""
        # D is about the distance covered, which is too long once the gradients are mostly noise.
        share = 0.55 + 0.45 * math.exp(-taken / 200)
        if self._steps is None:
            return share * min(1.0, math.sqrt(500 / (taken + 1))), True, 0.002
        fall = min(1.0, 2 * (1 - taken / self._steps)) if taken < self._steps else 0.05
        return share * fall, fall == 1, max(0.002, 4 / self._steps, min(10 / self._steps, 0.007))

    def _note_faults(self, is_finite: Tensor, step: int, dual: DualAscent) -> None:
        now = ~is_finite * step
        self._first_fault = (
            now
            if self._first_fault is None
            else self._first_fault.where(self._first_fault > 0, now)
        )
        flags = self._first_fault > 0
        if step % 10 == 0:
            flags = flags | (dual.missed >= _MOST_MISSED).any() | (dual.flat >= _MOST_FLAT).any()
        if self._flags.any(flags):
            self._raise_any_fault(dual)

    def _raise_any_fault(self, dual: DualAscent) -> None:
        first, self._first_fault = self._first_fault, None
        if first is not None and first > 0:
            raise InputError(
                f"in step {int(first)} the loss, a constraint or a gradient was not finite, so "
                "that batch was not used. For a group that a batch may lack, write "
                "values[group].mean(), and do not divide by its count"
            )
        for name, missed, flat in zip(
            self._names, dual.missed.tolist(), dual.flat.tolist(), strict=True
        ):
            if missed >= _MOST_MISSED:
                raise InputError(
                    f"{name} was not finite in {missed:.0f} batches in a row; check its group"
                )
            if flat >= _MOST_FLAT:
                raise InputError(
                    f"{name} is violated, but has no gradient; compute it with smooth functions, "
                    "and give the real rate as measured="
                )

    def _warn_of_unmet(self, dual: DualAscent) -> None:
        allowed = 3 * dual.standard_errors() + 1e-3 * dual.sizes
        is_unmet = (
            (dual.violations(dual.lasting_means) > allowed) | (dual.seen == 0) | (dual.flat > 0)
        )
        figures = zip(
            self._names,
            self.means.tolist(),
            self.standard_errors.tolist(),
            dual.seen.tolist(),
            is_unmet.tolist(),
            strict=True,
        )
        if unmet := [
            f"{name} is {mean:.3g} ± {error:.2g}" if seen else f"{name} was never finite"
            for name, mean, error, seen, fails in figures
            if fails
        ]:
            warn(
                f"the constraints are not met over the last batches: {'; '.join(unmet[:5])}"
                f"{f'; and {len(unmet) - 5} more' if len(unmet) > 5 else ''}. "
                "Take more steps, or loosen them"
            )


def _flat(parts: Sequence[Tensor], like: Tensor) -> Tensor:
    """A copy."""
    return torch.cat([part.reshape(-1) for part in parts]).to(like.dtype)
