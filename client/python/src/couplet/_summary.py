"""Joins replicates by the arithmetic of core/chains/summary.cc, so with one server's bits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._protocol import Floats, Ints

_BLOCK_VALUES = 1 << 16
# For when every stream that had an unmet replicate broke before the server's own advice came.
_ADVICE = "Some chains did not meet, so there is no estimate and no bound. Raise max_iterations."


@dataclass(frozen=True, eq=False)
class Summary:
    """Dropping an unmet replicate would bias the rest, so with one every array is None.

    `total_variation_bound[t]` bounds the chain's distance from its target at step t, and needs a
    lag. The moments need an `Estimate`.
    """

    replicates: int
    unmet: int
    mean_meeting_time: float
    mean_cost: float
    nan_proposals: int
    advice: str = ""
    total_variation_bound: Floats | None = None
    mean: Floats | None = None
    mean_std_error: Floats | None = None
    second_moment: Floats | None = None
    second_moment_std_error: Floats | None = None


def summarize(columns: Mapping[str, NDArray[Any]], lag: int, advice: str) -> Summary:
    """`columns` holds the arrays of the protocol's Replicates, by name."""

    def total(name: str) -> int:
        return int(columns[name].sum(dtype=np.int64))

    count = len(columns["met"])
    if count == 0:
        return Summary(0, 0, 0.0, 0.0, 0)
    unmet = count - total("met")
    found: dict[str, Any] = {}
    if unmet:
        found["advice"] = advice or _ADVICE
    if not unmet and lag > 0:
        found["total_variation_bound"] = _total_variation_bound(columns["meeting_times"], lag)
    if not unmet and "means" in columns:
        for name in ("mean", "second_moment"):
            found[name], found[f"{name}_std_error"] = mean_and_std_error(columns[f"{name}s"])
    mean_time, mean_cost = float(total("meeting_times")) / count, float(total("costs")) / count
    return Summary(count, unmet, mean_time, mean_cost, total("nan_proposals"), **found)


def mean_and_std_error(rows: Floats) -> tuple[Floats, Floats]:
    count, origin = len(rows), rows[0]
    total = squares = np.zeros_like(origin)
    block = max(_BLOCK_VALUES // max(origin.size, 1), 1)
    with np.errstate(all="ignore"):
        for start in range(0, count, block):
            differences = rows[start : start + block] - origin
            squares = _add_in_order(squares, differences * differences)
            total = _add_in_order(total, differences)
        scatter = np.maximum(squares - total * total / count, 0.0)
        return origin + total / count, np.sqrt(scatter / (count - 1) / count)


def _add_in_order(total: Floats, rows: Floats) -> Any:
    """np.sum adds pairwise, which rounds differently. This overwrites `rows`."""
    rows[0] += total
    return np.add.accumulate(rows, out=rows)[-1]


def _total_variation_bound(meeting_times: Ints, lag: int) -> Floats:
    """The total at t is the number of replicates with tau - lag > t, plus the total at t + lag."""
    after_lag = np.maximum(meeting_times.astype(np.int64) - lag, 0)
    totals = len(after_lag) - np.cumsum(np.bincount(after_lag))
    if lag < len(totals):
        rows = np.pad(totals, (0, -len(totals) % lag)).reshape(-1, lag)
        totals = np.cumsum(rows[::-1], axis=0)[::-1].reshape(-1)[: len(totals)]
    return totals / float(len(after_lag))
