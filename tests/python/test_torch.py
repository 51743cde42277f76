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
    module = torch.nn.Sequential(frozen, torch.nn.Dropout(0.5), last)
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


def test_the_example_closes_the_gap(examples, capsys):
    runpy.run_path(str(examples / "fair_network.py"))
    figures = re.findall(r"accuracy (\S+), gap (\S+)", capsys.readouterr().out)
    (_, free_gap), (accuracy, gap) = np.array(figures, float)
    assert free_gap > 0.2
    assert abs(gap) < 0.07  # the limit of 0.05 is on a stand-in
    assert accuracy > 0.75
