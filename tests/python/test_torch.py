import re
import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pmqs

torch = pytest.importorskip("torch", reason="pmqs.torch is tested only where PyTorch is installed")
from pmqs.torch import ModuleProblem  # noqa: E402


def test_least_squares_under_a_cap_on_the_mean_has_its_closed_form():
    torch.manual_seed(0)
    inputs = torch.randn(200, 3)
    targets = (inputs @ torch.tensor([1.0, -2, 0.5]) + 3 + torch.randn(200)).double()
    frozen = torch.nn.Linear(3, 3).requires_grad_(False)
    last = torch.nn.Linear(3, 1)
    module = torch.nn.Sequential(frozen, torch.nn.Dropout(0.5).eval(), last)
    before = last.weight.clone()
    problem = ModuleProblem(
        module,
        inputs,
        lambda outputs, rows: (outputs[:, 0] - targets[rows]) ** 2,
        {"mean": lambda outputs, _: outputs - 1},
    )
    with torch.no_grad():
        result = pmqs.solve(problem=problem, stop={"tolerance": 1e-9})

    hidden = (inputs.double() @ frozen.weight.double().T + frozen.bias).numpy()
    weights = np.linalg.lstsq(hidden - hidden.mean(0), targets.numpy())[0]
    assert_allclose(result.x, [*weights, 1 - hidden.mean(0) @ weights], atol=1e-6)
    assert torch.equal(last.weight, before)
    assert module.training
    problem.load(result.x)
    assert last.weight.dtype == torch.float32
    assert_allclose(last.weight.detach()[0], weights, rtol=1e-5)


@pytest.mark.parametrize(
    ("loss", "message"),
    [
        (lambda outputs, _: outputs.mean(), "one term for each"),
        (lambda outputs, _: (outputs > 0).double(), "has no gradient"),
    ],
)
def test_a_wrong_loss_is_explained(loss, message):
    with pytest.raises(pmqs.InputError, match=message):
        pmqs.solve(problem=ModuleProblem(torch.nn.Linear(2, 1), torch.ones(5, 2), loss))


AXES = torch.tensor([[1.0, 0], [0, 1], [-1, 0], [0, -1]])


def miss_of_plane(outputs, rows):
    """Its mean is ‖w − (3, 4)‖²/2."""
    return (outputs[:, 0] - AXES[rows] @ torch.tensor([3.0, 4])) ** 2


class Square(torch.autograd.Function):
    @staticmethod
    def forward(context, value):
        context.save_for_backward(value)
        return value * value

    @staticmethod
    def backward(context, slope):
        return 2 * context.saved_tensors[0] * slope


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64, torch.bfloat16])
@pytest.mark.parametrize("route", ["module", "parameter", "view", "call", "hook", "function"])
def test_a_constraint_sees_the_weights_being_trained(route, dtype):
    layer = torch.nn.Linear(2, 1, bias=False, dtype=dtype)
    torch.nn.init.constant_(layer.weight, 0.125)
    module = torch.nn.Sequential(layer, torch.nn.Dropout(0.5).eval())
    layer.register_forward_hook(lambda part, *_: setattr(part, "size", part.weight.norm()))
    weight, first, second = layer.weight, layer.weight[0, 0], layer.weight[0, 1]
    squared_norm = {
        "module": lambda: sum(each.square().sum() for each in module.parameters()),
        "parameter": lambda: weight.float().square().sum(),
        "view": lambda: first**2 + second**2,
        "call": lambda: module(torch.eye(2)).square().sum(),
        "hook": lambda: module[0].size ** 2,
        "function": lambda: Square.apply(weight).sum(),
    }[route]
    limits = {"norm": lambda _, rows: (squared_norm() - 1).expand(len(rows))}
    result = pmqs.solve(problem=ModuleProblem(module, AXES, miss_of_plane, limits))

    assert_allclose(result.x, [0.6, 0.8], atol=1e-4)
    assert_allclose(result.multipliers, [2], atol=1e-3)
    assert layer.weight is weight
    assert (weight.dtype, weight.grad, weight.tolist()) == (dtype, None, [[0.125, 0.125]])
    assert layer.training
    assert not hasattr(layer, "size")


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_term_computed_before_the_run_is_a_constant_with_a_warning(dtype):
    layer = torch.nn.Linear(2, 1, bias=False, dtype=dtype)
    penalty = layer.weight.square().sum()
    problem = ModuleProblem(layer, AXES, lambda *batch: miss_of_plane(*batch) + penalty)
    with pytest.warns(pmqs.RunWarning, match="computed from the weights before the run"):
        assert_allclose(pmqs.solve(problem=problem).x, [3, 4], atol=1e-4)


def test_a_loss_that_fails_leaves_the_module_as_it_was():
    layer = torch.nn.Linear(2, 1)
    with pytest.raises(ZeroDivisionError):
        pmqs.solve(problem=ModuleProblem(layer, AXES, lambda *_: 1 / 0), start=7)
    assert layer.training
    assert layer.weight.dtype == torch.float32
    assert layer.weight.abs().max() < 1


@pytest.mark.parametrize("dtype", [torch.float32, torch.float16])
def test_narrow_targets_and_weights_give_the_weighted_log_odds(dtype):
    targets = torch.tensor([1, 0, 0, 1], dtype=dtype)
    weights = torch.tensor([3, 1, 1, 4], dtype=dtype)
    scratch = torch.zeros(4, dtype=dtype)

    def loss(outputs, rows):
        scratch[rows] = weights[rows]
        return torch.nn.functional.binary_cross_entropy(
            outputs[:, 0].sigmoid(), targets[rows], weight=scratch[rows], reduction="none"
        )

    problem = ModuleProblem(torch.nn.Linear(1, 1, bias=False), torch.ones(4, 1), loss)
    result = pmqs.solve(problem=problem, start=0, stop={"tolerance": 1e-10})
    assert_allclose(result.x, [np.log(7 / 2)], atol=1e-9)


def test_the_example_closes_the_gap(examples, capsys):
    runpy.run_path(str(examples / "fair_network.py"))
    figures = re.findall(r"accuracy (\S+), gap (\S+)", capsys.readouterr().out)
    (_, free_gap), (accuracy, gap) = np.array(figures, float)
    assert free_gap > 0.2
    assert abs(gap) < 0.07  # the limit of 0.05 is on the smooth surrogate
    assert accuracy > 0.75
