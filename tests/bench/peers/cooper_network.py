"""Cooper on a network: Adam with a cosine decay, and gradient ascent on the multipliers."""

import math

import cooper
import torch

from bench.network_tasks import Task

BATCH = 128


class Training(cooper.ConstrainedMinimizationProblem):
    def __init__(self, task: Task, network: torch.nn.Module) -> None:
        super().__init__()
        self.task = task
        self.forward = network.__call__
        count = task.limits(network(task.inputs[:1]), torch.arange(1)).shape[1]
        self.limits = cooper.Constraint(
            constraint_type=cooper.ConstraintType.INEQUALITY,
            multiplier=cooper.multipliers.DenseMultiplier(num_constraints=count),
        )

    def compute_cmp_state(self, rows: torch.Tensor) -> cooper.CMPState:
        scores = self.forward(self.task.inputs[rows])
        excess = cooper.ConstraintState(violation=self.task.limits(scores, rows).mean(0))
        loss = self.task.loss(scores, rows).mean()
        return cooper.CMPState(loss=loss, observed_constraints={self.limits: excess})


def train(task: Task, network: torch.nn.Module, primal_step: float, dual_step: float) -> None:
    training = Training(task, network)
    primal = torch.optim.Adam(network.parameters(), lr=primal_step)
    dual = torch.optim.SGD(training.dual_parameters(), lr=dual_step, maximize=True)
    optimizer = cooper.optim.SimultaneousOptimizer(
        cmp=training, primal_optimizers=primal, dual_optimizers=dual
    )
    orders = [torch.randperm(len(task.inputs)) for _ in range(task.passes)]
    batches = [rows for order in orders for rows in order.split(BATCH)]
    for taken, rows in enumerate(batches):
        primal.param_groups[0]["lr"] = (
            primal_step * math.cos(math.pi / 2 * taken / len(batches)) ** 2
        )
        optimizer.roll(compute_cmp_state_kwargs={"rows": rows})
