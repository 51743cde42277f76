"""The stochastic step of the schedule `auto`, for the user's own training loop."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from numbers import Integral
from typing import Any

import torch
import torch._functorch.config
import torch.distributed as dist
from torch import Tensor

from pmqs._native.host import InputError
from pmqs._torch.batch_means import Means, joined, names_of, parts_of
from pmqs._torch.dual import DualAscent
from pmqs._torch.faults import Faults, warn_of_unmet
from pmqs._torch.metric import TINY, VECTORS, AdaptiveMetric
from pmqs._torch.pace import pace_of
from pmqs._warnings import warn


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
        self._faults = Faults()
        self._forget_batches()

    def _forget_batches(self) -> None:
        self._batches: list[Tensor] = []  # the loss and the constraints of each since the last step
        self._prices: Tensor | None = None
        self._chosen: Tensor | None = None
        self._measured: Tensor | None = None  # the sum of the chosen constraint's gradients

    @property
    def multipliers(self) -> Tensor:
        """One for each constraint, and then each equality."""
        return torch.zeros(0) if self._dual is None else self._dual.tensor(self._dual.multipliers)

    @property
    def means(self) -> Tensor:
        """Each one's value over the last hundred batches or so."""
        return torch.zeros(0) if self._dual is None else self._dual.tensor(self._dual.lasting_means)

    @property
    def standard_errors(self) -> Tensor:
        """Of the `means`."""
        return (
            torch.zeros(0)
            if self._dual is None
            else self._dual.tensor(self._dual.standard_errors())
        )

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
        if self._prices is None:
            self._prices = self._dual.look_ahead(pace_of(metric.count, self._steps).dual_rate)
        if records:
            self._record(loss, self._with_measured(smooth.detach(), measured, counts[0]))
            self._measure(self._dual, smooth, metric.count)
        return (loss.squeeze() if loss.ndim else loss) + (self._prices * smooth).nansum()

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
        if metric.count % 10 == 0 or metric.count == self._steps:
            self._faults.raise_any(dual, self._names, waits=metric.count == self._steps)
        if metric.count == self._steps:
            warn_of_unmet(dual, self._names)
        elif metric.count - 1 == self._steps:
            warn(f"all {self._steps} steps are taken, so further ones are short; raise steps=")
        return loss

    def state_dict(self) -> dict[str, Any]:
        """PyTorch's own keys, and "pmqs" for the schedule, step length and multipliers."""
        own: dict[str, Any] = {"format": 1, "steps": self._steps}
        if self._metric is not None and self._dual is not None:
            own |= {
                "metric": self._metric.scalars(),
                "dual": self._dual.state(),
                "counts": self._dual.counts,
                "names": self._names,
            }
        return {**super().state_dict(), "pmqs": own}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Takes the saved `steps` too, unless this optimiser was given its own."""
        own = state_dict.get("pmqs", {})
        if own.get("format") != 1:
            raise InputError(
                "the state is not that of a pmqs.torch.Optimizer of this version or an earlier one"
            )
        super().load_state_dict({**state_dict, "state": {}})
        saved_steps = own.get("steps", self._steps)
        if self._steps is None:
            self._steps = saved_steps
        elif self._steps != saved_steps:
            warn(
                f"the state was saved with steps={saved_steps}, but training goes on with "
                f"steps={self._steps}; leave out steps= to go on as if unbroken"
            )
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
        self._dual.restore(own["dual"])
        for name, value in own["metric"].items():
            setattr(metric, name, value.to(metric.length) if isinstance(value, Tensor) else value)

    def __getstate__(self) -> dict[str, Any]:
        own = {
            k: v
            for k, v in vars(self).items()
            if k in {"_steps", "_weights", "_sizes", "_metric", "_dual", "_names"}
        }
        return {**super().__getstate__(), **own}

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
                squares = weight.grad.to_dense().to(zeros).square().nan_to_num(0, 0)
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
        self._batches.append(torch.cat([loss.detach().reshape(1), values]))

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

    def _means_of_batches(self, like: Tensor) -> Tensor:
        """Over all processes too, which thus keep the same multipliers."""
        is_shared = dist.is_available() and dist.is_initialized()
        if len(self._batches) == 1 and not is_shared:
            return self._batches[0].to(like)
        values = torch.stack(self._batches).to(like)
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
        means = self._means_of_batches(metric.length)
        if any(w not in self.state and w.grad is not None for w in self._parameters()):
            self._lay_out(metric)
            self._measured = None
        if all(weight.grad is None for weight in self._weights):
            raise InputError("no parameter has a gradient; call backward() on the lagrangian")
        gradient = self._gathered([weight.grad for weight in self._weights], metric.length)
        means = self._faults.screen(gradient, means, metric)
        pace = pace_of(metric.count, self._steps)
        x = partial(_flat, self._weights, metric.length) if pace.may_lengthen else None
        roots = metric.observe(gradient, means[0], x)
        if self._measured is not None:
            dual.measure(self._measured, roots, metric.first_slope)
        dual.update(means[1:], pace, metric.length)
        self._move(metric, roots, pace.share)

    def _move(self, metric: AdaptiveMetric, roots: Tensor, share: float) -> None:
        """By the slope over the roots, which it overwrites."""
        if roots.is_cpu:
            scale = float(metric.length.numpy())
        else:  # where the length cannot be read without waiting
            scale, roots = 1.0, roots.div_(metric.length).clamp_min_(TINY)
        parts = dict(zip(map(id, self._weights), roots.split_with_sizes(self._sizes), strict=True))
        for group in self.param_groups:
            if not (weights := [weight for weight in group["params"] if weight.grad is not None]):
                continue
            factor = share * float(group["lr"])
            if group["weight_decay"]:
                torch._foreach_mul_(weights, 1 - factor * group["weight_decay"] * metric.length)
            slopes = [self.state[weight]["slope"] for weight in weights]
            divisors = [parts[id(weight)].view_as(weight) for weight in weights]
            torch._foreach_addcdiv_(weights, slopes, divisors, -factor * scale)


def _flat(parts: Sequence[Tensor], like: Tensor) -> Tensor:
    """A copy."""
    return torch.cat([part if part.ndim == 1 else part.flatten() for part in parts]).to(like.dtype)
