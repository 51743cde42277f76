"""Trains a small PyTorch network under a limit on the gap between two groups' positive rates."""

import torch
from torch.nn.functional import binary_cross_entropy_with_logits

import pmqs
from pmqs.torch import ModuleProblem

LIMIT = 0.05

# Generated applicants. The group is the last feature. It shifts the first, and so the outcome.
torch.manual_seed(0)
count = 2000
in_group = torch.rand(count) < 0.4
features = torch.randn(count, 4)
features[:, 0] += in_group
features[:, 3] = in_group
merit = features[:, 0] + features[:, 1] * features[:, 2] + 0.5 * torch.randn(count)
labels = (merit > 0.4).double()

# The mean of contrast · prediction over all rows is the group's rate less the others'.
share = in_group.double().mean()
contrast = torch.where(in_group, 1 / share, -1 / (1 - share))


def loss(scores: torch.Tensor, rows: torch.Tensor) -> torch.Tensor:
    return binary_cross_entropy_with_logits(scores[:, 0], labels[rows], reduction="none")


def gap(scores: torch.Tensor, rows: torch.Tensor) -> torch.Tensor:
    """A steep sigmoid stands in for the 0-1 prediction."""
    return contrast[rows] * torch.sigmoid(4 * scores[:, 0])


def train(name: str, constraints: dict) -> None:
    torch.manual_seed(1)
    network = torch.nn.Sequential(torch.nn.Linear(4, 8), torch.nn.Tanh(), torch.nn.Linear(8, 1))
    problem = ModuleProblem(network, features, loss, constraints)
    result = pmqs.solve(
        problem=problem,
        projector={"plugin": "ball", "radius": 8},
        stop={"tolerance": 1e-3, "passes": 300},
    )
    problem.load(result.x)

    predictions = (network(features)[:, 0] > 0).double()
    accuracy = (predictions == labels).double().mean()
    real_gap = (contrast * predictions).mean()
    print(f"{name}: {result.status}, accuracy {accuracy:.3f}, gap {real_gap:.3f}")


train("unconstrained", {})
train(
    "fair",
    {
        "group above": lambda scores, rows: gap(scores, rows) - LIMIT,
        "group below": lambda scores, rows: -gap(scores, rows) - LIMIT,
    },
)
