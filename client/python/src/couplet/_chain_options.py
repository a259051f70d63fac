"""The keywords that the three ways of running chains share."""

import dataclasses
from typing import Any, TypedDict

import numpy as np

from ._chain_result import Chains
from ._chain_run import ChainRun
from ._connection import Connection
from ._errors import InvalidArgumentError
from ._job import Job
from ._laws import Gaussian, require
from ._model import Evaluator, Model, model_request
from ._pager import fix_seed
from ._plan import Estimate, Kernel, Plan, write_choices
from ._progress import Progress
from ._protocol import Message, as_whole, fill
from ._results import Backend
from ._targets import Target, target_request

# The largest signed measure that `Client.estimate` keeps unasked.
_MEASURE_BYTES = 512 << 20
_CHOICES = ("kernel", "start", "lag", "estimate")


class ChainOptions(TypedDict, total=False):
    kernel: Kernel | None
    start: Gaussian | None
    lag: int | None
    estimate: Estimate | None
    plan: Plan | None
    max_iterations: int | None
    seed: int | None
    first: int
    backend: Backend | None
    progress: bool | None


def run_chains(
    connection: Connection,
    target: Target | Model,
    replicates: int,
    options: ChainOptions,
    always_estimate: bool = False,
) -> Chains:
    if isinstance(target, Model):
        request, evaluator = model_request(target), Evaluator(target)
    else:
        request, evaluator = target_request(target), None
    replicates = as_whole(replicates, "replicates")
    choices = _choices(options)
    unasked = always_estimate and choices["estimate"] is None
    write_choices(request, **(choices | {"estimate": Estimate()} if unasked else choices))
    _write_settings(request, options, replicates)
    with Job(connection) as job, Progress(replicates, options.get("progress")) as progress:
        run = ChainRun(job, request, evaluator, progress)
        plan, info = run.fetch_plan()
        return run.run(_with_measure(plan, replicates) if unasked else plan, info, replicates)


def _choices(options: ChainOptions) -> dict[str, Any]:
    """The plan's choices, where no keyword replaces them."""
    for name in options.keys() - ChainOptions.__annotations__.keys():
        known = ", ".join(ChainOptions.__annotations__)
        raise TypeError(f"unexpected keyword argument {name!r}; chains take {known}")
    plan = options.get("plan")
    if plan is not None:
        require(plan, Plan, "plan")
    given = {name: options.get(name) for name in _CHOICES}
    return {name: getattr(plan, name, None) if v is None else v for name, v in given.items()}


def _write_settings(request: Message, options: ChainOptions, replicates: int) -> None:
    first = as_whole(options.get("first", 0), "first", 64)
    if first + replicates > 1 << 64:
        raise InvalidArgumentError(f"first is {first}; replicate numbers must stay below 2**64")
    settings = {
        "max_iterations": options.get("max_iterations"),
        "options.seed": fix_seed(options.get("seed")),
        "options.first": first,
        "options.backend": options.get("backend"),
        "options.raw": True,
    }
    fill(request, settings)


def _with_measure(plan: Plan, replicates: int) -> Plan:
    estimate = plan.estimate or Estimate()
    atoms = replicates * ((estimate.length or 0) - (estimate.burn_in or 0) + 1)
    fits = 8 * atoms * (np.size(plan.start.mean) + 1) <= _MEASURE_BYTES
    return dataclasses.replace(plan, estimate=dataclasses.replace(estimate, signed_measure=fits))
