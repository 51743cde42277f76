"""PyTorch modules that are trained by stochastic steps."""

import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pmqs

torch = pytest.importorskip("torch", reason="pmqs.torch is tested only where PyTorch is installed")
from pmqs.torch import ModuleProblem  # noqa: E402

nn = torch.nn
torch.set_num_threads(1)
GENERATOR = torch.Generator().manual_seed(0)
POINTS = torch.randn(1200, 2, generator=GENERATOR)
INSIDE = (POINTS.square().sum(1) + 0.2 * torch.randn(1200, generator=GENERATOR) < 1.4).float()


def logistic(scores, rows):
    return nn.functional.binary_cross_entropy_with_logits(
        scores[:, 0], INSIDE[rows], reduction="none"
    )


def rate(scores, _):
    return scores[:, 0].sigmoid() - 0.4


def network(*middle, width=40):
    torch.manual_seed(1)
    return nn.Sequential(nn.Linear(2, width), *middle, nn.ReLU(), nn.Linear(width, 1))


def figures_of(module):
    rows = torch.arange(len(POINTS))
    with torch.no_grad():
        return [each(module(POINTS), rows).mean().item() for each in (logistic, rate)]


def test_a_large_module_is_trained_in_its_own_precision_with_about_one_backward_pass_a_step():
    module = network(width=300)
    types, backward_passes = set(), []

    def watch(_, inputs, output):
        types.update({inputs[0].dtype, output.dtype})
        if output.requires_grad:
            output.register_hook(backward_passes.append)

    module[0].register_forward_hook(watch)
    limits = {f"rate {k}": lambda *batch, k=k: rate(*batch) - k / 100 for k in range(8)}
    problem = ModuleProblem(module, POINTS.double(), logistic, limits)
    result = pmqs.solve(problem=problem, stop={"passes": 10})

    assert types == {torch.float32}
    assert len(backward_passes) < 1.2 * result["counters"]["stochastic_steps"]
    problem.load(result.x)
    assert_allclose(figures_of(module), [result.objective, result.constraints[0]], atol=1e-5)
    assert result.trace["objective"][-1] == result.objective
    assert result.violation == 0
    assert result.objective < 0.3  # no line does better than about 0.69


def test_dropout_shrinks_a_weight_as_its_closed_form_says():
    """With m = 0 or 2, E(m·w·a − 3a)² is least at w = 3/2, and not at 3."""
    layer = nn.Linear(1, 1, bias=False)
    nn.init.constant_(layer.weight, 0.5)
    inputs = POINTS[:, :1]
    problem = ModuleProblem(
        nn.Sequential(nn.Dropout(0.5), layer),
        inputs,
        lambda out, rows: (out - 3 * inputs[rows]) ** 2,
    )
    state = torch.get_rng_state()
    result = pmqs.solve(problem=problem, stop={"passes": 30})
    assert_allclose(result.x, [1.5], atol=0.05)
    assert_allclose(result.objective, (result.x[0] - 3) ** 2 * inputs.square().mean(), rtol=1e-6)
    assert torch.equal(torch.get_rng_state(), state)


def test_batch_norm_comes_back_with_its_statistics_and_gives_the_reported_figures():
    module = network(nn.BatchNorm1d(40), nn.Dropout(0.1))
    problem = ModuleProblem(module, POINTS, logistic, {"rate": rate})
    result = pmqs.solve(problem=problem, stop={"passes": 25})
    assert module.training
    assert not module[1].running_mean.any()

    problem.load(result.x)
    hidden = module[0](POINTS).detach()
    assert not any(part.training for part in module.modules())
    assert_allclose(module[1].running_mean, hidden.mean(0), atol=1e-5)
    assert_allclose(module[1].running_var, hidden.var(0), rtol=1e-4)
    assert_allclose(figures_of(module), [result.objective, *result.constraints], atol=1e-5)
    assert result.violation == 0
    assert result.objective < 0.3


def test_training_modes_resume_to_the_same_bits():
    def solve(**keys):
        module = network(nn.BatchNorm1d(300), nn.Dropout(0.2), width=300)
        problem = ModuleProblem(module, POINTS, logistic, {"rate": rate})
        return pmqs.solve(problem=problem, stop={"passes": 6}, **keys)

    unbroken = solve()
    part = solve(out="run", callback=lambda row: row["iteration"] > 50)
    assert part.status == "interrupted"
    assert 50 < part.iterations < unbroken.iterations
    seen = []
    assert np.array_equal(solve(out="run", resume=True, callback=seen.append).x, unbroken.x)
    assert seen[0]["iteration"] > part.iterations


def test_without_a_budget_it_stops_at_a_feasible_point_and_says_why():
    result = pmqs.solve(problem=ModuleProblem(network(nn.Dropout(0.1)), POINTS, logistic, rate))
    assert result.status == "budget"
    assert "would gain too little" in result.message
    assert result.violation <= 1e-5


class Sum(nn.Module):
    def __init__(self):
        super().__init__()
        self.weights = nn.Parameter(torch.zeros(2))

    def forward(self, first, second):
        return self.weights[0] * first + self.weights[1] * second


class Items(torch.utils.data.Dataset):
    def __init__(self, item):
        self.item = item

    def __len__(self):
        return 50

    def __getitem__(self, row):
        return self.item(row)


FIRST, SECOND = POINTS[:50].T
TARGETS = 3 * FIRST + 4 * SECOND
LINE = nn.Linear(2, 1)


@pytest.mark.parametrize(
    ("inputs", "key"),
    [
        ((FIRST, SECOND, TARGETS), 2),
        ([FIRST.numpy(), SECOND.numpy(), TARGETS.numpy()], 2),
        ({"target": TARGETS, "second": SECOND, "first": FIRST}, "target"),
        (torch.utils.data.TensorDataset(FIRST, SECOND, TARGETS), 2),
        (Items(lambda row: (FIRST[row], SECOND[row], float(TARGETS[row]))), 2),
        (Items(lambda row: {"first": FIRST[row], "second": SECOND[row], "y": TARGETS[row]}), "y"),
    ],
)
def test_each_form_of_inputs_gives_the_same_fit(inputs, key):
    problem = ModuleProblem(Sum(), inputs, lambda out, _, batch: (out - batch[key]) ** 2)
    assert_allclose(pmqs.solve(problem=problem).x, [3, 4], atol=1e-4)


@pytest.mark.parametrize("form", ["columns", "weights", "scalar", "equality"])
def test_each_form_of_constraints_gives_its_closed_form(form):
    module = Sum()
    axes = (torch.tensor([1.0, 0]), torch.tensor([0, 1.0]))
    keys, names, x = {
        "columns": (
            {"constraints": {"cap": lambda out, _: 2 * out[:, None] * torch.eye(2)[_] - 1}},
            ["cap 0", "cap 1"],
            [1, 1],
        ),
        "weights": (
            {"constraints": lambda: module.weights - 2},
            ["constraint 0", "constraint 1"],
            [2, 2],
        ),
        "scalar": (
            {"constraints": {"norm": lambda *_: module.weights.square().sum() - 1}},
            ["norm"],
            [0.6, 0.8],
        ),
        "equality": ({"equalities": {"sum": lambda: module.weights.sum() - 9}}, ["sum"], [4, 5]),
    }[form]
    problem = ModuleProblem(module, axes, lambda out, rows: (out - 3 - rows) ** 2, **keys)
    result = pmqs.solve(problem=problem)
    assert result.constraint_names == names
    assert_allclose(result.x, x, atol=1e-4)


def test_a_loss_that_needs_double_precision_gets_it():
    mixing = torch.eye(1, dtype=torch.float64)
    problem = ModuleProblem(network(), POINTS, lambda out, rows: logistic(out @ mixing, rows))
    result = pmqs.solve(problem=problem, stop={"passes": 5})
    assert result["counters"]["stochastic_steps"] > 0
    assert result.objective < 0.3


@pytest.mark.parametrize(
    ("change", "mend"),
    [
        ({"module": nn.LazyLinear(1)}, "call the module once"),
        ({"module": nn.Linear(2, 1, dtype=torch.complex64)}, "real parameters"),
        ({"module": nn.Linear(3, 1)}, "check their shape"),
        ({"inputs": torch.utils.data.DataLoader(POINTS)}, "give its dataset"),
        ({"inputs": (POINTS, INSIDE[:5])}, r"\[1200, 5\] rows"),
        ({"inputs": ["a", "b"]}, "not numbers"),
        ({"inputs": Items(lambda row: torch.zeros(row))}, "padding"),
        ({"loss": nn.MSELoss(reduction="none")}, "looks up the targets"),
        ({"loss": lambda out, rows: nn.functional.cross_entropy(out, rows)}, r"targets\[rows\]"),
        ({"constraints": lambda out, rows: INSIDE[rows] * out}, "broadcast to a square"),
        ({"inputs": POINTS.index_fill(0, torch.tensor(77), np.nan)}, "row 77 of the inputs"),
        (
            {"module": LINE, "constraints": lambda _, rows: LINE(POINTS[rows]).max()},
            "one term for each",
        ),
        ({"constraints": [rate]}, "a dict of them by name"),
        ({"constraints": lambda out, _: out.std() - 1}, "one term for each"),
    ],
)
def test_what_cannot_work_is_refused_with_the_mend(change, mend):
    arguments = {"module": nn.Linear(2, 1), "inputs": POINTS, "loss": logistic} | change
    with pytest.raises(pmqs.InputError, match=mend):
        pmqs.solve(problem=ModuleProblem(**arguments))


def test_the_fine_tuning_example_caps_each_groups_error(examples):
    fine_tune = runpy.run_path(str(examples / "fine_tune.py"))["fine_tune"]
    labels = (torch.rand(1200, generator=torch.Generator().manual_seed(2)) < 0.2).long()
    features = POINTS + 1.5 * labels[:, None]

    def errors_under(limit):
        torch.manual_seed(0)
        model = nn.Sequential(nn.Linear(2, 8), nn.BatchNorm1d(8), nn.ReLU(), nn.Linear(8, 2))
        fine_tune(model, features, labels, labels, limit, passes=25)
        wrong = (model(features).argmax(1) != labels).float()
        return max(wrong[labels == group].mean() for group in (0, 1))

    assert errors_under(1) > 0.25
    assert errors_under(0.2) <= 0.2 + 1e-5


@pytest.mark.parametrize("passes", [5, 150])
def test_a_module_may_make_single_precision_tensors_of_its_own(passes):
    class Recurrent(nn.Module):
        def __init__(self):
            super().__init__()
            self.cell = nn.GRUCell(2, 2)

        def forward(self, points):
            return 4 * self.cell(points.float(), torch.zeros(len(points), 2))

    module = Recurrent()
    problem = ModuleProblem(module, POINTS, logistic, rate)
    result = pmqs.solve(problem=problem, stop={"passes": passes})
    problem.load(result.x)
    assert_allclose(figures_of(module), [result.objective, *result.constraints], atol=1e-5)


def test_frozen_weights_count_as_they_are_when_the_run_begins():
    module = network()
    module[0].requires_grad_(False)
    problem = ModuleProblem(module, POINTS, logistic, rate)
    module[0].weight.mul_(-3)
    result = pmqs.solve(problem=problem, stop={"passes": 5})
    problem.load(result.x)
    assert_allclose(figures_of(module), [result.objective, *result.constraints], atol=1e-5)


def test_a_warm_start_is_not_given_up_for_a_worse_point():
    problem = ModuleProblem(network(nn.Dropout(0.2)), POINTS, logistic, rate)
    first = pmqs.solve(problem=problem, stop={"passes": 30})
    second = pmqs.solve(problem=problem, start=first, stop={"passes": 5})
    assert second.objective <= first.objective + 1e-6
    assert second.violation <= 1e-5


def test_batches_without_a_groups_rows_are_skipped_with_a_warning():
    group = (POINTS[:, 0] > 0.8).float()

    def group_rate(scores, rows):
        return group[rows] * rate(scores, rows) / group[rows].mean()

    with pytest.warns(pmqs.RunWarning, match="divides by a count"):
        result = pmqs.solve(
            problem=ModuleProblem(network(), POINTS, logistic, group_rate), stop={"passes": 10}
        )
    assert result.status == "budget"
    assert result.objective < 0.3


def test_noise_in_evaluation_mode_gets_a_warning_and_a_seed():
    def noisy(scores, rows):
        return logistic(nn.functional.dropout(scores, 0.3), rows)

    problem = ModuleProblem(network(), POINTS, noisy)
    with pytest.warns(pmqs.RunWarning, match="random in evaluation mode"):
        first, second = (pmqs.solve(problem=problem, stop={"passes": 1}) for _ in range(2))
    assert np.array_equal(first.x, second.x)


def test_impossible_limits_are_said_to_be():
    problem = ModuleProblem(
        network(nn.Dropout(0.1)), POINTS, logistic, lambda *batch: rate(*batch) + 1
    )
    result = pmqs.solve(problem=problem)
    assert "may be in conflict" in result.message
    assert "not feasible" in result.message
