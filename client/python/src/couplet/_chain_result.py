"""What a run of chains returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._errors import InvalidArgumentError, UnmetError
from ._plan import Plan
from ._plots import draw_bound, draw_meeting_times
from ._protocol import Bools, Floats, Ints, as_floats
from ._results import RunInfo
from ._summary import Summary, mean_and_std_error

# Atoms in one call of h. A fixed number bounds memory and lets JAX compile h twice at most.
_ATOMS_PER_CALL = 1 << 14
_NEEDS_ESTIMATE = "replicates and an estimate: use client.estimate, or estimate=couplet.Estimate()"


class Expectation(NamedTuple):
    """An unbiased estimate and its Monte Carlo standard error, each shaped like one value of h."""

    mean: Floats
    std_error: Floats


@dataclass(frozen=True, eq=False)
class SignedMeasure:
    """The sum of weight * h(atom) over one replicate's atoms is unbiased for the mean of h.

    `sizes` says how many consecutive rows of `atoms` and `weights` belong to each replicate.
    """

    sizes: Ints
    atoms: Floats
    weights: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Chains:
    """Independent replicates of two coupled chains. Each array has a row for each replicate.

    Print it for a table. Estimates and bounds raise `UnmetError` unless every replicate met.
    """

    plan: Plan
    info: RunInfo
    summary: Summary
    meeting_times: Ints
    met: Bools
    costs: Ints
    nan_proposals: Ints
    means: Floats | None
    second_moments: Floats | None
    signed_measure: SignedMeasure | None

    @property
    def mean(self) -> Floats:
        """The unbiased estimate of the target's mean."""
        return self._require(self.summary.mean, f"a mean needs {_NEEDS_ESTIMATE}")

    @property
    def std_error(self) -> Floats:
        """The Monte Carlo standard error of `mean`."""
        return self._require(self.summary.mean_std_error, f"an error needs {_NEEDS_ESTIMATE}")

    @property
    def std_dev(self) -> Floats:
        """The target's standard deviations; NaN where noise makes a variance negative."""
        second = self._require(self.summary.second_moment, f"a spread needs {_NEEDS_ESTIMATE}")
        with np.errstate(invalid="ignore"):
            return np.sqrt((np.diagonal(second) if second.ndim == 2 else second) - self.mean**2)

    @property
    def total_variation_bound(self) -> Floats:
        """Bounds the chain's distance from its target at steps 0, 1, 2, ..., down to 0."""
        bound = self.summary.total_variation_bound
        return self._require(bound, "a bound needs replicates and a lag of at least 1")

    def burn_in(self, tolerance: float = 0.01) -> int:
        """The first step at which the total-variation bound is below `tolerance`."""
        if not tolerance > 0:
            raise InvalidArgumentError(f"tolerance is {tolerance!r}; it must be positive")
        return int(np.argmax(self.total_variation_bound < tolerance))

    def expectation(self, h: Callable[[Floats], Any]) -> Expectation:
        """Estimates the mean of h without bias. h maps points [n, d] to [n] or [n, ...]."""
        self._require_met()
        measure = self.signed_measure
        if measure is None:
            raise InvalidArgumentError(
                "this run kept no signed measure; run it again with "
                "estimate=couplet.Estimate(signed_measure=True)"
            )
        return Expectation(*mean_and_std_error(_integrate(measure, h)))

    def plot_meeting_times(self, ax: Any = None) -> Any:
        """Draws a histogram of the meeting times after the lag, and returns matplotlib's axes."""
        return draw_meeting_times(ax, self.meeting_times[self.met], self.plan.lag, self.summary)

    def plot_bound(self, ax: Any = None) -> Any:
        """Draws the total-variation bound against the step, and returns matplotlib's axes."""
        return draw_bound(ax, self.total_variation_bound, self.burn_in())

    def table(self, names: Sequence[str] | None = None) -> str:
        """The printed summary, with `names` for the coordinates."""
        summary, lines = self.summary, []
        if summary.mean is not None:
            lines += [*self._estimate_lines(names), ""]
        lines.append(
            f"{summary.replicates} replicates of {self.plan.kernel.type} at lag {self.plan.lag}, "
            f"seed {self.info.seed}"
        )
        if summary.unmet:
            lines += [f"{summary.unmet} did not meet. {summary.advice}"]
        elif summary.replicates:
            lines.append(f"mean meeting time {summary.mean_meeting_time:.4g}")
        if summary.total_variation_bound is not None:
            lines.append(f"within 0.01 of the target in total variation from step {self.burn_in()}")
        if summary.nan_proposals:
            lines.append(f"{summary.nan_proposals} proposals were rejected for NaN")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.table()

    def _estimate_lines(self, names: Sequence[str] | None) -> list[str]:
        count = len(self.mean)
        labels = [f"x[{i}]" for i in range(count)] if names is None else [*map(_printable, names)]
        if len(labels) != count:
            raise InvalidArgumentError(f"names has {len(labels)} entries; it needs {count}")
        width = max(map(len, labels))
        rows = zip(labels, self.mean, self.std_error, self.std_dev, strict=True)
        return [f"{'':{width}} {'mean':>12} {'std error':>10} {'std dev':>10}"] + [
            f"{label:{width}} {mean:12.6g} {error:10.2g} {spread:10.4g}"
            for label, mean, error, spread in rows
        ]

    def _require_met(self) -> None:
        summary = self.summary
        if summary.unmet:
            raise UnmetError(f"{summary.unmet} of {summary.replicates} unmet. {summary.advice}")

    def _require(self, value: Floats | None, complaint: str) -> Floats:
        self._require_met()
        if value is None:
            raise InvalidArgumentError(complaint)
        return value


def _printable(name: object) -> str:
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(name))


def _integrate(measure: SignedMeasure, h: Callable[[Floats], Any]) -> Floats:
    """Each replicate's weighted sum of h."""
    ends = np.cumsum(measure.sizes)
    totals = np.empty(0)
    for start in range(0, len(measure.atoms), _ATOMS_PER_CALL):
        atoms = measure.atoms[start : start + _ATOMS_PER_CALL]
        values = as_floats(h(atoms.copy()), "h")
        if values.shape[:1] != atoms.shape[:1]:
            raise InvalidArgumentError(
                f"h returned shape {list(values.shape)} for points of shape {list(atoms.shape)}; "
                "it must return one result a row"
            )
        if start == 0:
            totals = np.zeros((len(ends), *values.shape[1:]))
        weighted = (values.T * measure.weights[start : start + len(atoms)]).T
        owners = np.searchsorted(ends, np.arange(start, start + len(atoms)), side="right")
        edges = np.flatnonzero(np.diff(owners, prepend=-1))
        totals[owners[edges]] += np.add.reduceat(weighted, edges)
    return totals
