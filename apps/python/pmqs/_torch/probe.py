"""Tries a module and its functions on a few rows, to find what they need and what cannot work."""

from collections.abc import Sequence
from typing import Any

import torch

from pmqs._native.host import InputError
from pmqs._torch.evaluator import CALL_FAULTS, FEWEST_CHUNK_ROWS, PROBE_ROWS, Evaluator
from pmqs._torch.functions import nodes_of
from pmqs._torch.inputs import floating_parts
from pmqs._torch.purity import check_purity
from pmqs._torch.weights import TURN
from pmqs._warnings import warn

_CHUNK_BYTES = 1 << 26  # of the activations that one backward pass keeps


def probe(evaluator: Evaluator) -> None:
    """Sets the evaluator up for a run."""
    inputs = evaluator.inputs
    count = min(inputs.count, PROBE_ROWS)
    with TURN, torch.inference_mode(False), torch.enable_grad():
        rows = torch.linspace(0, inputs.count - 1, count, dtype=torch.float64, device="cpu")
        rows = rows.long().to(inputs.rows_device)
        inputs.stacks_lists = False
        try:
            _choose_precision(evaluator, rows)
        except InputError:
            if not inputs.is_dataset:
                raise
            inputs.stacks_lists = True
            _choose_precision(evaluator, rows)
        # Other rows show a function whose number of columns follows that of its rows.
        _call(evaluator, rows[: count // 2 + 1], training=False)
        _check_graphs(evaluator, rows)
        with evaluator.calling(0):
            is_read = any(each.takes_batch for each in evaluator.functions)
            inputs.warn_of_unused(evaluator.batch(rows, None), is_read=is_read)
        check_purity(evaluator, rows)
    evaluator.is_probing = False


def _choose_precision(evaluator: Evaluator, rows: torch.Tensor) -> None:
    """Takes the first that works: the user's own types, functions in double, or all in double."""
    evaluator.reason_for_double = ""
    _choose_casts(evaluator, rows)
    for widens in (False, True):
        evaluator.widens_functions = widens
        try:
            _try_gradients(evaluator, rows)
            return
        except (RuntimeError, InputError) as fault:
            if not evaluator.has_double:
                raise
            reason = f"they fail in their own types ({fault.__cause__ or fault})"
    evaluator.reason_for_double = reason
    _try_gradients(evaluator, rows)


def _choose_casts(evaluator: Evaluator, rows: torch.Tensor) -> None:
    """Converts only those parts of a batch that the module will not take as they are."""
    inputs, weights = evaluator.inputs, evaluator.weights

    def works(casts: dict[Any, torch.dtype]) -> bool:
        inputs.casts = casts
        try:
            for training in ([], weights.training_parts):
                with evaluator.calling(0), weights.holding(evaluator.start, training, []):
                    evaluator.outputs(evaluator.batch(rows, None), None)
        except InputError:
            return False
        return True

    if works({}):
        return
    with evaluator.calling(0):
        parts = floating_parts(evaluator.batch(rows, None))
    for dtype in weights.dtypes():
        if works(casts := dict.fromkeys(parts, dtype)):
            for part in parts:
                fewer = {key: dtype for key in casts if key != part}
                casts = fewer if works(fewer) else casts
            break
    inputs.casts = casts


def _call(evaluator: Evaluator, rows: torch.Tensor, *, training: bool) -> list[torch.Tensor]:
    parts = evaluator.weights.training_parts if training else []
    with evaluator.ready(evaluator.start, parts, 0, double=evaluator.needs_double) as precision:
        return evaluator.terms(rows, evaluator.batch(rows, precision), precision)


def _try_gradients(evaluator: Evaluator, rows: torch.Tensor) -> None:
    """Checks each function's gradient, and finds how many rows fit in memory at once."""
    weights = evaluator.weights
    kept: dict[int, int] = {}

    def keep(tensor: torch.Tensor) -> torch.Tensor:
        if tensor.layout == torch.strided:
            kept[tensor.untyped_storage().data_ptr()] = tensor.nbytes
        return tensor.detach()

    for training in (weights.training_parts, []):  # the last is the mode of the large batches
        kept.clear()
        double = evaluator.needs_double
        with evaluator.ready(evaluator.start, training, 0, double=double) as precision:
            with torch.autograd.graph.saved_tensors_hooks(keep, lambda tensor: tensor):
                terms = evaluator.terms(rows, evaluator.batch(rows, precision), precision)
            for each in weights.module.parameters():
                kept.pop(each.untyped_storage().data_ptr(), None)
            if any(node.name() == "CheckpointFunctionBackward" for node in nodes_of(terms)):
                raise InputError(
                    "the module or a function uses reentrant checkpointing, which hides its "
                    "weights from autograd.grad; give checkpoint use_reentrant=False"
                )
            for function, each in zip(evaluator.functions, terms, strict=True):
                if not _depends_on(each, weights.parameters) and not training:
                    raise function.without_gradient()
    evaluator.chunk_rows = max(
        _CHUNK_BYTES * len(rows) // max(sum(kept.values()), 1), FEWEST_CHUNK_ROWS
    )


def _depends_on(result: torch.Tensor, parameters: Sequence[torch.Tensor]) -> bool:
    return result.requires_grad and any(
        slope is not None
        for slope in torch.autograd.grad(
            result.sum(), parameters, retain_graph=True, allow_unused=True
        )
    )


def _check_graphs(evaluator: Evaluator, rows: torch.Tensor) -> None:
    """What the graphs of two calls have in common was there before the run."""
    parameters = evaluator.weights.parameters
    trained = {id(each) for each in parameters}
    first, second = (
        nodes_of([*_call(evaluator, rows, training=False), *_call(evaluator, rows, training=True)])
        for _ in range(2)
    )
    shared = first & second
    _warn_of_untrained(
        evaluator, rows, [each for each in _leaves(shared) if id(each) not in trained]
    )
    made_before = nodes_of(node for node in shared if not hasattr(node, "variable"))
    if not evaluator.needs_double and any(id(each) in trained for each in _leaves(made_before)):
        evaluator.reason_for_double = "they use a tensor that was made from the weights earlier"
        _try_gradients(evaluator, rows)
    if evaluator.needs_double:
        with evaluator.ready(evaluator.start, [], 0, double=True) as precision:
            terms = evaluator.terms(rows, evaluator.batch(rows, precision), precision)
            for function, each in zip(evaluator.functions, terms, strict=True):
                if _uses_earlier_graph(each, parameters):
                    warn(
                        f"{function.title} uses a tensor that was computed from the weights before "
                        "the run, and so stays constant; compute it within the function, or detach "
                        "it if that is meant"
                    )


def _warn_of_untrained(
    evaluator: Evaluator, rows: torch.Tensor, tensors: list[torch.Tensor]
) -> None:
    learnable = [each for each in tensors if isinstance(each, torch.nn.Parameter)]
    if len(learnable) < len(tensors) and not _takes_own_gradients(evaluator, rows):
        learnable = tensors
    if shapes := sorted({tuple(each.shape) for each in learnable + evaluator.inputs.parameters}):
        warn(
            f"a tensor of shape {', '.join(map(str, shapes[:4]))} requires a gradient, but is not "
            "trained, since it is outside the module or was frozen when the problem was made; "
            "make it a parameter of the module, or call requires_grad_(False) on it"
        )


def _takes_own_gradients(evaluator: Evaluator, rows: torch.Tensor) -> bool:
    """Then a plain tensor may require a gradient only so that autograd.grad can be given it."""
    with evaluator.ready(evaluator.start, [], 0, double=evaluator.needs_double) as precision:
        try:
            with torch.no_grad():
                evaluator.terms(rows, evaluator.batch(rows, precision), precision)
        except CALL_FAULTS:
            return True
    return False


def _leaves(nodes: set[Any]) -> list[torch.Tensor]:
    return [node.variable for node in nodes if hasattr(node, "variable")]


def _uses_earlier_graph(result: torch.Tensor, parameters: Sequence[torch.Tensor]) -> bool:
    """Such a graph ends in a parameter, but not in the node that takes its gradient now."""
    current = {
        id(each): node
        for each in parameters
        for node in nodes_of([each.view_as(each)])
        if hasattr(node, "variable")
    }
    return any(
        current.get(id(getattr(node, "variable", None)), node) is not node
        for node in nodes_of([result])
    )
