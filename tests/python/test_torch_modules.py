"""Modules, inputs and functions that do more than map a batch to its terms.

Every warning is an error here, so a run that passes has also passed the check of its figures.
"""

import random
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import pmqs

torch = pytest.importorskip("torch", reason="pmqs.torch is tested only where PyTorch is installed")
from torch.utils.checkpoint import checkpoint  # noqa: E402
from torch.utils.data import TensorDataset  # noqa: E402

from pmqs._torch.generators import seeded, torch_generators  # noqa: E402
from pmqs.torch import ModuleProblem  # noqa: E402

nn = torch.nn
torch.set_num_threads(1)
POINTS = torch.randn(300, 2, generator=torch.Generator().manual_seed(0))
TARGETS = POINTS @ torch.tensor([3.0, 4])


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)


def miss(outputs, rows):
    return (outputs[:, 0] - TARGETS[rows]) ** 2


def miss_in_batch(outputs, _, batch):
    return (outputs[:, 0] - batch[-1]) ** 2


def train(module, inputs=POINTS, loss=miss, constraints=None, passes=None):
    problem = ModuleProblem(module, inputs, loss, constraints)
    result = pmqs.solve(problem=problem, stop={"passes": passes})
    problem.load(result.x)
    return result


def line():
    return nn.Linear(2, 1, bias=False)


def network():
    return nn.Sequential(nn.Linear(2, 32), nn.Tanh(), nn.Linear(32, 1))


class Forward(nn.Module):
    """A module made of a function, with its parts by name."""

    def __init__(self, function, **parts):
        super().__init__()
        self.function = function
        for name, part in parts.items():
            if type(part) is torch.Tensor:
                self.register_buffer(name, part)
            else:
                setattr(self, name, part)

    def forward(self, points):
        return self.function(self, points)


class Items(torch.utils.data.Dataset):
    def __init__(self, item):
        self.item = item

    def __len__(self):
        return len(POINTS)

    def __getitem__(self, row):
        return self.item(row)


# State


@pytest.mark.parametrize("is_training", [True, False])
@pytest.mark.parametrize("wrap", [nn.utils.spectral_norm, nn.utils.parametrizations.spectral_norm])
def test_spectral_norm_gives_the_nearest_matrix_of_norm_one(wrap, is_training):
    """That to diag(−3, 1/2) is diag(−1, 1/2)."""
    layer = wrap(nn.Linear(2, 2, bias=False)).train(is_training)
    goal = torch.tensor([[-3, 0], [0, 0.5]])
    train(layer, torch.eye(2), lambda out, rows: (out - goal[rows]).square().sum(1))
    assert_allclose(layer(torch.eye(2)).detach(), [[-1, 0], [0, 0.5]], atol=1e-3)


def test_spectral_norm_holds_under_stochastic_steps():
    module = network()
    for layer in module[::2]:
        nn.utils.parametrizations.spectral_norm(layer)
    assert train(module, passes=5)["counters"]["stochastic_steps"] > 0
    norms = [np.linalg.norm(layer.weight.detach(), 2) for layer in module[::2]]
    assert_allclose(norms, 1, rtol=1e-5)


@pytest.mark.parametrize("way", ["in place", "reassigned", "attribute"])
def test_other_state_that_the_outputs_need_is_refused_until_it_is_fixed(way):
    def centred(self, points):
        if self.training and way == "in place":
            self.centre.lerp_(points.mean(), 0.1)
        elif self.training:
            self.centre = 0.9 * self.centre + 0.1 * points.mean()
        return self.line(points if self.training else points - self.centre)

    centre = 0.0 if way == "attribute" else torch.zeros(())
    module = Forward(centred, line=line(), centre=centre)
    with pytest.raises(pmqs.InputError, match='depend on "centre"'):
        train(module)
    assert module.centre is centre
    assert centre == 0
    assert_allclose(train(module.eval()).x, [3, 4], atol=1e-4)


def test_a_buffer_that_only_counts_is_named_and_stays_as_it_was():
    def counting(self, points):
        self.calls = self.calls + 1
        self.register_buffer("cache", torch.ones(2))
        return self.line(points * self.cache)

    module = Forward(counting, line=line(), calls=torch.zeros(()))
    with pytest.warns(pmqs.RunWarning, match='changes the buffer "calls", but'):
        assert_allclose(train(module).x, [3, 4], atol=1e-4)
    assert dict(module.named_buffers()) == {"calls": 0}


@pytest.mark.parametrize("kind", ["trained", "frozen", "buffer"])
def test_tensors_that_share_memory_are_refused(kind):
    first = nn.Linear(2, 2)
    alias = first.weight.detach().t()[1:]
    other = alias if kind == "buffer" else nn.Parameter(alias, kind == "trained")
    module = Forward(lambda self, x: self.first(x) @ self.other.T, first=first, other=other)
    with pytest.raises(pmqs.InputError, match=r'(?=.*"first.weight")(?=.*"other").*share memory'):
        train(module)


def test_columns_of_one_matrix_and_one_parameter_in_two_places_are_trained():
    first, second = map(nn.Parameter, torch.zeros(2, 2).unbind(1))
    module = Forward(
        lambda self, x: (x @ self.first + x @ self.second + x @ self.again)[:, None],
        first=first,
        second=second,
        again=first,
    )
    train(module)
    assert_allclose((2 * first + second).detach(), [3, 4], atol=1e-4)


@pytest.mark.parametrize("kind", ["parameter", "tensor", "listed layer", "inputs"])
def test_what_is_learnable_outside_the_module_is_named(kind):
    shift = nn.Parameter(torch.zeros(1)) if kind == "parameter" else torch.zeros(1)
    shift.requires_grad_(kind in {"parameter", "tensor"})
    layers = [line()] if kind == "listed layer" else []
    module = Forward(lambda self, x: self.line(x) + sum(f(x) for f in layers), line=line())
    inputs = nn.Parameter(POINTS) if kind == "inputs" else POINTS
    with pytest.warns(pmqs.RunWarning, match="is not trained"):
        train(module, inputs, lambda out, rows: miss(out + shift, rows))


# The check of the figures


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_figures_that_the_loaded_module_does_not_give_are_named(unit):
    """Without a clone, the anchor is a constant during the run, but moves with `load`."""
    layer = line()
    anchor, before = layer.weight.detach(), layer.weight.tolist()
    near = {"near": lambda: unit * ((layer.weight - anchor).square().sum() - 1)}
    with pytest.warns(pmqs.RunWarning, match='reported figures: the constraint "near" is -1'):
        pmqs.solve(problem=ModuleProblem(layer, POINTS, miss, near), start=1, stop={"passes": 2})
    assert layer.weight.tolist() == before
    assert layer.training


@pytest.mark.parametrize("dtype", [torch.float32, torch.float16, torch.bfloat16])
def test_a_loss_that_falls_below_the_modules_rounding_is_no_mismatch(dtype):
    def loss(scores, rows):
        return nn.functional.cross_entropy(scores, rows, reduction="none")

    problem = ModuleProblem(nn.Linear(2, 2, bias=False, dtype=dtype), torch.eye(2), loss)
    ball = {"plugin": "ball", "radius": 20}
    result = pmqs.solve(problem=problem, projector=ball, start=[9, -9, -9, 9])
    assert 0 < result.objective < 1e-7  # where single precision gives 0


def test_the_check_sees_what_eval_does():
    class Halving(nn.Linear):
        def train(self, mode=True):
            self.weight.data *= 1 if mode else 0.5
            return super().train(mode)

    with pytest.warns(pmqs.RunWarning, match="reported figures: the loss"):
        train(Halving(2, 1))


# Noise


@pytest.mark.parametrize("chance", [0.5, 1e-4])
def test_functional_dropout_before_zeros_is_a_training_mode(chance):
    """With m = 0 or 1/(1 − p), E(m·w·a − 3a)² is least at w = 3(1 − p)."""
    module = Forward(
        lambda self, x: self.line(nn.functional.dropout(x, chance, self.training)),
        line=nn.Linear(1, 1, bias=False),
    )
    nn.init.zeros_(module.line.weight)
    result = train(module, (POINTS[:, :1], 3 * POINTS[:, 0]), miss_in_batch, passes=100)
    assert result["counters"]["stochastic_steps"] > 0
    assert_allclose(result.x, 3 * (1 - chance), atol=0.1)


def test_dropout_that_is_always_on_is_seen_before_zeros():
    module = Forward(lambda self, x: self.line(nn.functional.dropout(x)), line=line())
    nn.init.zeros_(module.line.weight)
    with pytest.warns(pmqs.RunWarning, match="random in evaluation mode"):
        train(module, passes=3)


@pytest.mark.parametrize("draw", [random.random, np.random.rand, lambda: torch.rand(())])
def test_a_dataset_that_augments_is_repeatable_and_leaves_the_generators_alone(draw):
    problem = ModuleProblem(line(), Items(lambda row: POINTS[row] + draw()), miss)

    def solve():
        with pytest.warns(pmqs.RunWarning, match="the Dataset augments"):
            return pmqs.solve(problem=problem, stop={"passes": 2}).x

    def next_draw(work):
        for seed in (random.seed, np.random.seed, torch.manual_seed):
            seed(5)
        work()
        return draw()

    assert next_draw(solve) == next_draw(list)
    assert np.array_equal(solve(), solve())


def test_a_generator_that_cannot_be_seeded_is_named():
    own = np.random.default_rng(0)
    with pytest.warns(pmqs.RunWarning, match="the Dataset gives other items each time"):
        train(line(), Items(lambda row: POINTS[row] + own.random()), passes=2)
    with pytest.warns(pmqs.RunWarning, match="a function gives other values each time"):
        train(line(), loss=lambda out, rows: miss(out + own.random(), rows), passes=2)


def test_only_the_modules_devices_are_seeded_and_each_is_restored(monkeypatch):
    states = {0: "first", 1: "second", 2: "third"}
    fresh = SimpleNamespace(manual_seed=lambda key: SimpleNamespace(get_state=lambda: key))
    with monkeypatch.context() as patch:
        patch.setattr(torch, "Generator", lambda _: fresh)
        patch.setattr(torch.cuda, "get_rng_state", lambda device: states[device.index])
        patch.setattr(torch.cuda, "set_rng_state", lambda new, at: states.update({at.index: new}))
        with seeded(torch_generators([torch.device("cuda", k) for k in (1, 2)]), 7):
            assert states == {0: "first", 1: 7, 2: 7}
    assert states == {0: "first", 1: "second", 2: "third"}


# Inputs and their types


class Masked(nn.Linear):
    def forward(self, points, mask=None):
        return super().forward(points if mask is None else points * mask)


@pytest.mark.parametrize(
    ("inputs", "loss"),
    [
        (TensorDataset(POINTS, POINTS > 0), miss),
        (TensorDataset(POINTS, POINTS > 0, TARGETS), miss_in_batch),
        ({"points": POINTS, "masks": POINTS > 0}, miss),
    ],
)
def test_an_optional_argument_that_may_have_been_dropped_is_named(inputs, loss):
    with pytest.warns(pmqs.RunWarning, match="forward runs without mask"):
        train(Masked(2, 1), inputs, loss)


def test_a_target_is_not_taken_for_an_optional_argument():
    result = train(Masked(2, 1), TensorDataset(POINTS, TARGETS), miss_in_batch)
    assert_allclose(result.x, [3, 4, 0], atol=1e-4)


@pytest.mark.parametrize(("narrow", "offset"), [(torch.bfloat16, 1001), (torch.float32, 1e9)])
def test_targets_keep_their_precision(narrow, offset):
    inputs = (POINTS.double(), offset + POINTS[:, 0].double())
    module = network().to(narrow)
    train(module, inputs, lambda out, _, batch: (out[:, 0] - (batch[1] - offset)) ** 2, passes=30)
    assert (module(POINTS.to(narrow))[:, 0] - POINTS[:, 0]).square().mean() < 0.02


def test_only_the_arguments_that_the_module_cannot_take_are_converted():
    class Timed(nn.Linear):
        def forward(self, points, times):
            return super().forward(points) + (times - 1e9).float()[:, None]

    inputs = (POINTS.double(), 1e9 + TARGETS.double())
    problem = ModuleProblem(Timed(2, 1), inputs, miss)
    assert pmqs.solve(problem=problem).objective < 1e-8


def test_a_frozen_body_keeps_its_narrow_type_or_the_run_says_otherwise():
    body, types = nn.Linear(2, 64).bfloat16().requires_grad_(False), []
    body.register_forward_hook(lambda *call: types.append(call[2].dtype))
    module = Forward(
        lambda self, x: self.head(self.body(x).float()), body=body, head=nn.Linear(64, 1)
    )
    assert train(module, passes=5).objective < 2  # from 25
    assert types.count(torch.bfloat16) > 0.9 * len(types)  # the last measurement is in double
    with pytest.warns(pmqs.RunWarning, match="exact steps ran the module's frozen 16-bit weights"):
        train(module, passes=30)


def test_stochastic_steps_in_double_precision_say_why():
    module = nn.Sequential(nn.Linear(2, 64).bfloat16().requires_grad_(False), nn.Linear(64, 1))
    with (
        pytest.warns(pmqs.RunWarning, match="could not be checked"),
        pytest.warns(pmqs.RunWarning, match="trained in double precision.*BFloat16"),
    ):
        train(module, passes=3)


@pytest.mark.filterwarnings("ignore:Sparse .* tensor support is in beta")
@pytest.mark.parametrize("form", ["to_sparse", "to_sparse_csr", "to_sparse_csc", "scipy"])
def test_sparse_inputs_give_the_fit_of_dense_ones(form):
    dense = POINTS.relu()  # a quarter of its rows are empty
    inputs = scipy.sparse.coo_matrix(dense.numpy()) if form == "scipy" else getattr(dense, form)()
    expected = np.linalg.lstsq(dense.numpy(), TARGETS.numpy())[0]
    assert_allclose(train(line(), (inputs, TARGETS), miss_in_batch).x, expected, atol=1e-3)


@pytest.mark.parametrize(
    "item",
    [
        lambda row: POINTS[row].tolist(),
        lambda row: (POINTS[row].tolist(), "a name"),
        lambda row: {"input": POINTS[row].tolist()},
    ],
)
def test_a_datasets_lists_of_numbers_are_rows(item):
    assert_allclose(train(line(), Items(item)).x, [3, 4], atol=1e-4)


# Autograd


@pytest.mark.parametrize(("source", "passes"), [("copy", 100), ("batch", 5), ("grid", 5)])
def test_a_constraint_may_differentiate_by_the_inputs(source, passes):
    module, grid = network(), POINTS.clone().requires_grad_()

    def slope(outputs, rows, batch):
        if source != "batch":
            batch = grid if source == "grid" else POINTS[rows].requires_grad_()
            outputs = module(batch)
        slopes = torch.autograd.grad(outputs.sum(), batch, create_graph=True)[0]
        return slopes[rows if source == "grid" else ...].square().sum(1) - 1

    result = train(module, grid if source == "batch" else POINTS, miss, slope, passes)
    real = slope(module(grid), torch.arange(len(grid)), grid).mean().item()
    assert_allclose(real, result.constraints[0], atol=1e-5)
    assert passes == 5 or -0.1 < real < 1e-5


def test_a_compiled_module_trains_as_the_plain_one_does():
    def solve(wrap):
        torch.manual_seed(0)
        cap = {"mean": lambda out, _: out + 1}
        return train(wrap(network()), (POINTS, TARGETS), miss_in_batch, cap, passes=3).x

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of PyTorch's own imports
        compiled = solve(lambda module: torch.compile(module, backend="aot_eager"))
    assert np.array_equal(compiled, solve(lambda module: module))


def test_checkpointing_works_unless_it_is_reentrant():
    def module(is_reentrant):
        def forward(self, x):
            x = self.first(x)
            return (
                checkpoint(self.line, x, use_reentrant=is_reentrant)
                if self.training
                else self.line(x)
            )

        return Forward(forward, first=nn.Linear(2, 2), line=line())

    assert train(module(False)).objective < 1e-6
    with pytest.raises(pmqs.InputError, match="use_reentrant=False"):
        train(module(True))


def test_recurrent_layers_run_without_cudnn():
    def forward(self, x):
        uses_cudnn.add(torch.backends.cudnn.enabled)
        return self.cell(x[None])[0][0]

    uses_cudnn = set()
    train(Forward(forward, cell=nn.GRU(2, 1)), passes=3)
    assert uses_cudnn == {False}
    assert torch.backends.cudnn.enabled


def test_autocast_does_not_keep_the_first_weights():
    module = network()
    with torch.autocast("cpu"):
        train(module, passes=30)
    assert miss(module(POINTS), ...).mean() < 2  # from 25
