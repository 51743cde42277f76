"""The stochastic step in the user's own loop."""

import copy
import io
import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pmqs

torch = pytest.importorskip("torch", reason="pmqs.torch is tested only where PyTorch is installed")
from torch import nn  # noqa: E402

from pmqs._torch import dual  # noqa: E402
from pmqs.torch import Optimizer  # noqa: E402

torch.set_num_threads(1)
RANDOM = torch.Generator().manual_seed(0)
X = torch.randn(3000, 3, generator=RANDOM)
Y = X @ torch.tensor([1.0, -2, 0.5]) + 3 + 0.3 * torch.randn(3000, generator=RANDOM)
BATCHES = torch.randint(3000, (1200, 64), generator=RANDOM)
SLOPES = np.linalg.lstsq((X - X.mean(0)).numpy(), Y.numpy())[0]


def linear():
    torch.manual_seed(0)
    return nn.Linear(3, 1)


def means(model, rows):
    """Least squares, with the mean prediction at most 1. Its multiplier is about 4."""
    out = model(X[rows])[:, 0].float()
    return (out - Y[rows]).square().mean(), out.mean() - 1


def train(model, batches=BATCHES, optimizer=None, functions=means):
    optimizer = optimizer or Optimizer(model.parameters(), steps=len(batches))
    for rows in batches:
        optimizer.zero_grad()
        optimizer.lagrangian(*functions(model, rows)).backward()
        optimizer.step()
    return optimizer


def assert_solved(model):
    assert_allclose(model.weight.detach()[0].float(), SLOPES, atol=0.1)
    assert -0.1 < means(model, slice(None))[1] < 0.04  # the last batches give it to about 0.02


def test_least_squares_under_a_cap_has_its_closed_form_in_any_units():
    models = [linear(), linear()]
    plain = train(models[0])
    assert_solved(models[0])
    assert plain.multipliers.item() == pytest.approx(2 * (Y.mean().item() - 1), rel=0.15)
    assert abs(plain.means) < 3 * plain.standard_errors < 0.1

    def scaled(model, rows):
        loss, excess = means(model, rows)
        return 1024 * loss, excess / 4096

    train(models[1], functions=scaled)
    assert_allclose(models[1].weight.detach(), models[0].weight.detach(), rtol=1e-4)


def test_it_takes_the_steps_of_the_schedule_auto(monkeypatch):
    monkeypatch.setattr(dual, "BACK_OFF", 0)  # `auto` corrects its last point instead
    random = np.random.default_rng(0)
    a, start = torch.tensor(random.normal(size=(30_000, 60))), 0.1 * random.normal(size=60)
    target = a[:, 0] * a[:, 1] + a[:, 2] + 1

    def functions(x, rows):
        out = a[rows] @ x + x[0]
        return torch.stack(
            [(out - target[rows]).square().mean(), out.square().mean() + 0.2 - x[3], 1 - x[4]]
        )

    calls = []

    def each(x, rows):
        x = torch.tensor(x)
        return functions(x, rows).numpy(), torch.func.jacrev(functions)(x, rows).numpy()

    def weighted(x, rows, weights):
        if weights[0] == 1:
            calls.append((x, rows))
        x = torch.tensor(x, requires_grad=True)
        values = functions(x, rows)
        return values.detach().numpy(), torch.autograd.grad(values, x, torch.tensor(weights))[
            0
        ].numpy()

    problem = pmqs.Problem(
        each, weighted=weighted, dimension=60, samples=30_000, constraints=2, start=start
    )
    result = pmqs.solve(problem=problem, stop={"passes": 2})
    assert len(calls) == result["counters"]["stochastic_steps"] > 400

    x = nn.Parameter(torch.tensor(start))
    optimizer = Optimizer([x], steps=len(calls))
    for point, rows in calls[:-1]:
        assert_allclose(x.detach(), point, atol=1e-4)
        train(x, [rows], optimizer, lambda x, rows: ((found := functions(x, rows))[0], found[1:]))
    assert_allclose(optimizer.multipliers, result.multipliers, rtol=0.02)


def test_an_equality_without_noise_is_met():
    model = linear()
    train(
        model, functions=lambda model, rows: (means(model, rows)[0], None, model.weight.sum() - 1)
    )
    assert model.weight.sum().item() == pytest.approx(1, abs=0.02)
    assert_allclose(model.weight.detach()[0], SLOPES + (1 - SLOPES.sum()) / 3, atol=0.06)


def test_the_measured_rate_is_what_is_limited_and_a_batch_may_lack_its_group():
    model, labels = linear(), X[:, 0] + X[:, 1] + Y - 3 > 0
    rare = (X[:, 2] > 1.6) & ~labels
    optimizer = Optimizer(model.parameters(), steps=2400)
    absent = 0
    for rows in BATCHES.repeat(2, 1):
        score = model(X[rows])[:, 0]
        loss = nn.functional.binary_cross_entropy_with_logits(score, labels[rows].float())
        own = score[rare[rows]]
        absent += len(own) == 0
        optimizer.zero_grad()
        optimizer.lagrangian(
            loss, {"rare": own.sigmoid().mean()}, measured=(own > 0).float().mean() - 0.02
        ).backward()
        optimizer.step()
    assert absent > 200
    assert (model(X)[rare] > 0).float().mean() <= 0.03
    assert ((model(X)[:, 0] > 0) == labels).float().mean() > 0.85


def test_accumulated_halves_are_one_batch():
    whole, halved = linear(), linear()
    train(whole, BATCHES[:50], Optimizer(whole.parameters(), steps=1200))
    optimizer = Optimizer(halved.parameters(), steps=1200)
    for rows in BATCHES[:50]:
        optimizer.zero_grad()
        for half in rows.chunk(2):
            (optimizer.lagrangian(*means(halved, half)) / 2).backward()
        optimizer.step()
    assert_allclose(halved.weight.detach(), whole.weight.detach(), rtol=1e-3)


def test_autocast_a_scaler_and_clipping():
    model = linear()
    optimizer, scaler = Optimizer(model.parameters(), steps=1190), torch.amp.GradScaler("cpu")
    with pytest.warns(pmqs.RunWarning, match="all 1190 steps are taken"):
        for rows in BATCHES:
            optimizer.zero_grad()
            with torch.autocast("cpu", torch.float16):
                total = optimizer.lagrangian(*means(model, rows))
            scaler.scale(total).backward()
            scaler.unscale_(optimizer)
            nn.utils.clip_grad_norm_(model.parameters(), 3)
            scaler.step(optimizer)
            scaler.update()
    assert scaler.get_scale() < 2**16  # so some steps were skipped
    assert_solved(model)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_compiled_model():
    model = linear()
    train(torch.compile(model, backend="aot_eager"))
    assert_solved(model)


def test_groups_and_parameters_that_are_frozen_unused_or_late():
    model, unused, decayed = linear(), nn.Parameter(torch.ones(5)), nn.Parameter(torch.ones(1))
    frozen = nn.Parameter(torch.ones(1000), requires_grad=False)
    groups = [
        {"params": [*model.parameters(), unused, frozen]},
        {"params": [decayed], "weight_decay": 0.1},
    ]
    optimizer = Optimizer(groups, steps=1200)

    def functions(model, rows):
        loss, excess = means(model, rows)
        return loss + 0 * decayed.sum(), excess

    model.bias.requires_grad_(False)
    train(model, BATCHES[:20], optimizer, functions)
    assert model.bias == linear().bias
    model.bias.requires_grad_(True)
    train(model, BATCHES[20:], optimizer, functions)
    assert_solved(model)
    assert (unused == 1).all()
    assert 0 < decayed < 0.9
    assert (
        sum(each.numel() for state in optimizer.state.values() for each in state.values()) == 4 * 5
    )


def test_the_state_holds_its_steps_and_other_ones_are_a_warning():
    whole, broken = linear(), linear()
    train(whole, BATCHES[:100], Optimizer(whole.parameters(), steps=120))
    state = train(broken, BATCHES[:37], Optimizer(broken.parameters(), steps=120)).state_dict()
    longer = copy.deepcopy(broken)
    unsaid, other = Optimizer(broken.parameters()), Optimizer(longer.parameters(), steps=1200)
    unsaid.load_state_dict(state)
    with pytest.warns(pmqs.RunWarning, match="saved with steps=120, but .* steps=1200"):
        other.load_state_dict(state)
    train(broken, BATCHES[37:100], unsaid)
    train(longer, BATCHES[37:100], other)
    assert torch.equal(broken.weight, whole.weight)
    assert not torch.equal(longer.weight, whole.weight)


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_the_state_resumes_to_the_same_bits(dtype):
    def functions(model, rows):
        return means(lambda x: model(x.to(dtype)), rows)

    whole, broken, stored = linear().to(dtype), linear().to(dtype), io.BytesIO()
    train(whole, BATCHES[:100], Optimizer(whole.parameters(), steps=1200), functions)
    first = train(broken, BATCHES[:37], Optimizer(broken.parameters(), steps=1200), functions)
    twin, twin_optimizer = copy.deepcopy((broken, first))
    torch.save(first.state_dict(), stored)
    second = Optimizer(broken.parameters(), steps=1200)
    second.load_state_dict(torch.load(io.BytesIO(stored.getvalue()), weights_only=True))
    for model, optimizer in ((broken, second), (twin, twin_optimizer)):
        train(model, BATCHES[37:100], optimizer, functions)
        assert all(map(torch.equal, model.parameters(), whole.parameters()))
    with pytest.raises(pmqs.InputError, match="not that of a pmqs"):
        second.load_state_dict(torch.optim.Adam(broken.parameters()).state_dict())


def test_a_step_reads_no_value_from_another_device():
    """A meta tensor has no values, so reading one would raise."""
    model = nn.Linear(3, 1, device="meta")
    optimizer = Optimizer(model.parameters(), steps=1200, weight_decay=0.1)
    for _ in range(12):
        out = model(torch.empty(8, 3, device="meta"))
        optimizer.lagrangian(out.square().mean(), out.mean(), out.sum()).backward()
        optimizer.step()
    assert optimizer.multipliers.is_meta


def test_an_accelerators_arithmetic_is_that_of_the_cpu(monkeypatch):
    models = [linear(), linear()]
    train(models[0])
    monkeypatch.setattr(torch.Tensor, "is_cpu", property(lambda _: False))
    assert isinstance(train(models[1])._dual.multipliers, torch.Tensor)
    assert_allclose(models[1].weight.detach(), models[0].weight.detach(), rtol=1e-3)
    with pytest.raises(pmqs.InputError, match="in step 1 the loss"):
        train(models[1], BATCHES[:20], functions=lambda *given: (means(*given)[0] / 0,))
    assert models[1].weight.isfinite().all()


def test_without_steps_it_still_nears_the_answer():
    model = linear()
    train(model, BATCHES, Optimizer(model.parameters()))
    assert_allclose(model.weight.detach()[0], SLOPES, atol=0.3)
    assert abs(means(model, slice(None))[1]) < 0.3


def test_a_constraint_that_is_not_met_is_named_at_the_end():
    def functions(model, rows):
        loss, excess = means(model, rows)
        return loss, {"easy": excess - 9, "impossible": model.weight.square().sum() + 1}

    with pytest.warns(
        pmqs.RunWarning, match=r'batches: the constraint "impossible" is 1[^;]*\. Take'
    ):
        train(linear(), functions=functions)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda loss, excess, _: (loss, excess.detach()), "constraint has no gradient"),
        (
            lambda loss, excess, _: (loss, torch.stack([excess, 5 + 0 * excess])),
            r"\[1\] is violated, but has no",
        ),
        (lambda loss, excess, step: (loss, [excess] * (1 + step)), "there are 2 constraints"),
        (lambda loss, excess, step: (loss / (step != 3), excess), "in step 4 the loss"),
        (lambda loss, excess, _: (loss, (excess - 99).sqrt()), "not finite"),
        (lambda loss, excess, _: (loss.expand(2), excess), "loss must be"),
        (lambda loss, *_: (loss, [0.5]), "constraint 0 is 0.5"),
    ],
)
def test_bad_use_is_refused(change, message):
    model, steps = linear(), iter(range(1200))
    with pytest.raises(pmqs.InputError, match=message):
        train(model, functions=lambda *given: change(*means(*given), next(steps)))
    assert model.weight.isfinite().all()


def test_a_step_needs_its_lagrangian():
    model = linear()
    means(model, BATCHES[0])[0].backward()
    with pytest.raises(pmqs.InputError, match="first call lagrangian"):
        Optimizer(model.parameters()).step()


def test_two_processes_are_one_with_their_joint_batches():
    ranks = [subprocess.Popen([sys.executable, __file__, str(rank)]) for rank in range(2)]
    assert [each.wait(timeout=120) for each in ranks] == [0, 0]
    model = linear()
    alone = train(model, BATCHES[:100], Optimizer(model.parameters(), steps=1200))
    first, second = (torch.load(f"rank{rank}.pt") for rank in range(2))
    assert all(map(torch.equal, first, second))
    assert_allclose(first[0], alone.multipliers, rtol=1e-3)
    assert_allclose(first[1], model.weight.detach(), rtol=1e-3)


if __name__ == "__main__":
    rank = int(sys.argv[1])
    os.environ["GLOO_SOCKET_IFNAME"] = "lo"
    torch.distributed.init_process_group(
        "gloo", f"file://{Path.cwd()}/store", rank=rank, world_size=2
    )
    shared = nn.parallel.DistributedDataParallel(linear())
    ended = train(
        shared, BATCHES[:100].chunk(2, 1)[rank], Optimizer(shared.parameters(), steps=1200)
    )
    torch.save([ended.multipliers, shared.module.weight.detach()], f"rank{rank}.pt")
    torch.distributed.barrier()
    os._exit(0)  # Gloo's threads may abort an orderly exit


@pytest.mark.filterwarnings("ignore")  # Lightning's advice
def test_the_example_for_lightning_keeps_its_cap(examples):
    pytest.importorskip("lightning")
    assert 0.07 < runpy.run_path(str(examples / "lightning_loop.py"))["missed"] <= 0.1
