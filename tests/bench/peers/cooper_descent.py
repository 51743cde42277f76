"""Cooper's simultaneous descent and ascent on the Lagrangian, in single precision on batches."""

import itertools
import math
from dataclasses import dataclass

import cooper
import numpy as np
import torch

from bench.data_files import Array
from bench.problems import NeymanPearson
from bench.referee import Referee

PRIMAL_STEPS = (("SGD", 25.0), ("SGD", 50.0), ("Adam", 0.03))
DUAL_STEPS = (0.3, 1.0)
BATCHES = (64, 256)
DECAY_STEPS = (None, 300)


@dataclass(frozen=True)
class Setting:
    primal: tuple[str, float]
    dual_step: float
    batch: int
    decay_steps: int | None

    def __str__(self) -> str:
        decay = f"over 1 + t/{self.decay_steps}" if self.decay_steps else "constant"
        steps = f"{self.primal[0]} {self.primal[1]:g}, dual {self.dual_step:g}"
        return f"{steps}, {decay}, batch {self.batch}"


SETTINGS = [
    Setting(*choice) for choice in itertools.product(PRIMAL_STEPS, DUAL_STEPS, BATCHES, DECAY_STEPS)
]
GRID = (
    f"Cooper's grid has {len(SETTINGS)} settings: the primal steps "
    f"{', '.join(f'{name} {step:g}' for name, step in PRIMAL_STEPS)}; dual steps of {DUAL_STEPS}; "
    f"batches of {BATCHES} from each class; and steps that are constant or divided by "
    f"{' or '.join(f'1 + t/{steps}' for steps in DECAY_STEPS if steps)}."
)


class Classifier(cooper.ConstrainedMinimizationProblem):
    def __init__(self, level: float) -> None:
        super().__init__()
        self.level = level
        self.false_positives = cooper.Constraint(
            constraint_type=cooper.ConstraintType.INEQUALITY,
            formulation_type=cooper.formulations.Lagrangian,
            multiplier=cooper.multipliers.DenseMultiplier(num_constraints=1),
        )

    def compute_cmp_state(self, rows: torch.Tensor, x: torch.Tensor) -> cooper.CMPState:
        """`rows` has the positives, negated, and then as many negatives."""
        rates = torch.sigmoid(rows @ x).view(2, -1).mean(dim=1)
        excess = cooper.ConstraintState(violation=rates[1:] - self.level)
        return cooper.CMPState(loss=rates[0], observed_constraints={self.false_positives: excess})


class Descent:
    """One run. `rows` comes from `signed_rows`."""

    def __init__(
        self, problem: NeymanPearson, rows: torch.Tensor, setting: Setting, seed: int
    ) -> None:
        self.rows = rows
        self.setting = setting
        self.random = np.random.default_rng(seed)
        self.class_edges = np.array([[0], [len(problem.classes[0])], [len(rows)]])
        self.x = torch.zeros(rows.shape[1], requires_grad=True)
        self.taken = 0
        classifier = Classifier(problem.level)
        name, length = setting.primal
        # Weight decay is the l2 term without the cost of differentiating it.
        primal = getattr(torch.optim, name)([self.x], lr=length, weight_decay=problem.l2)
        dual = torch.optim.SGD(classifier.dual_parameters(), lr=setting.dual_step, maximize=True)
        self.first_lengths = [(primal, length), (dual, setting.dual_step)]
        self.optimizer = cooper.optim.SimultaneousOptimizer(
            cmp=classifier, primal_optimizers=primal, dual_optimizers=dual
        )

    def take(self, steps: int) -> None:
        shape = (steps, 2, self.setting.batch)
        batches = self.random.integers(self.class_edges[:2], self.class_edges[1:], shape)
        for batch in torch.from_numpy(batches.reshape(steps, -1)):
            if self.setting.decay_steps:
                for optimizer, length in self.first_lengths:
                    decayed = length / (1 + self.taken / self.setting.decay_steps)
                    optimizer.param_groups[0]["lr"] = decayed
            arguments = {"rows": self.rows.index_select(0, batch), "x": self.x}
            self.optimizer.roll(compute_cmp_state_kwargs=arguments)
            self.taken += 1

    def point(self) -> Array:
        return np.array(self.x.detach().numpy(), dtype=np.float64)


def signed_rows(problem: NeymanPearson) -> torch.Tensor:
    positives, negatives = problem.classes
    return torch.from_numpy(np.concatenate([-positives, negatives], dtype=np.float32))


WATCHING = "Its point is judged every 10 steps, and from step 500 on after each 2% more."


def solve(
    problem: NeymanPearson,
    rows: torch.Tensor,
    setting: Setting,
    seed: int,
    referee: Referee,
    most_steps: float = math.inf,
) -> None:
    descent = Descent(problem, rows, setting, seed)
    referee.start()
    while descent.taken < most_steps:
        descent.take(max(10, descent.taken // 50))
        with referee.clock_stopped():
            evaluation = problem.evaluate(descent.point())
        referee.see(evaluation)
