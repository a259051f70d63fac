"""The choices that make a run of chains. Any that is left out is tuned."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from ._laws import Gaussian, gaussian_fields, read_gaussian, require
from ._protocol import Message, enum_name, fill, nested, optional, view

Method: TypeAlias = Literal[
    "maximal",
    "rejection",
    "thorisson",
    "reflection",
    "fixed_cost",
    "common_random",
    "antithetic",
    "transport",
    "independent",
]
Envelope: TypeAlias = Literal["optimal", "isotropic"]

_COUPLING_FIELDS = ("method", "c", "ensemble_size", "envelope")


@dataclass(frozen=True, eq=False)
class Kernel:
    """A Markov kernel. `method` and what follows it say how two proposals are coupled.

    `preconditioner` is the proposal's covariance at step size 1, [d, d] or [d]. `full_kernel`
    couples whole Metropolis-Hastings steps instead of proposals.
    """

    type: Literal["random_walk", "mala", "manifold_mala", "hmc", "gibbs"] | None = None
    _: KW_ONLY
    step_size: float | None = None
    preconditioner: ArrayLike | None = None
    leapfrog_steps: int | None = None
    full_kernel: bool = False
    method: Method | None = None
    c: float | None = None
    ensemble_size: int | None = None
    envelope: Envelope | None = None


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """Asks for unbiased estimates that average the steps from `burn_in` to `length`.

    `signed_measure` keeps each replicate's weighted states, for `Chains.expectation`. With
    `cross_moments`, second moments are [d, d] instead of [d].
    """

    burn_in: int | None = None
    length: int | None = None
    signed_measure: bool = False
    cross_moments: bool = False


@dataclass(frozen=True, eq=False)
class Plan:
    """Every choice of a run. Passed back with the same seed, it gives the same bits untuned."""

    kernel: Kernel
    start: Gaussian
    lag: int
    estimate: Estimate | None


def write_choices(
    request: Message,
    kernel: Kernel | None,
    start: Gaussian | None,
    lag: int | None,
    estimate: Estimate | None,
) -> None:
    """Replaces the choices in a RunChainsRequest."""
    for name in ("kernel", "start", "lag", "estimate"):
        request.ClearField(name)
    fill(request, {"lag": lag})
    if kernel is not None:
        require(kernel, Kernel, "kernel")
        for name, value in vars(kernel).items():
            place = "kernel.coupling" if name in _COUPLING_FIELDS else "kernel"
            fill(request, {f"{place}.{name}": value})
    if start is not None:
        fill(request, gaussian_fields(start, "start"))
    if estimate is not None:
        require(estimate, Estimate, "estimate")
        request.estimate.SetInParent()
        fill(request, nested("estimate", vars(estimate)))


def read_plan(plan: Message) -> Plan:
    estimate = _read_estimate(plan.estimate) if plan.HasField("estimate") else None
    return Plan(_read_kernel(plan.kernel), read_gaussian(plan.start), plan.lag, estimate)


def _read_kernel(kernel: Message) -> Kernel:
    coupling = kernel.coupling
    return Kernel(
        enum_name("KernelType", kernel.type),
        step_size=optional(kernel, "step_size"),
        preconditioner=view(kernel.preconditioner) if kernel.HasField("preconditioner") else None,
        leapfrog_steps=kernel.leapfrog_steps or None,
        full_kernel=kernel.full_kernel,
        method=enum_name("Method", coupling.method),
        c=optional(coupling, "c"),
        ensemble_size=coupling.ensemble_size or None,
        envelope=enum_name("Envelope", coupling.envelope),
    )


def _read_estimate(estimate: Message) -> Estimate:
    return Estimate(
        burn_in=estimate.burn_in,
        length=estimate.length,
        signed_measure=estimate.signed_measure,
        cross_moments=estimate.cross_moments,
    )
