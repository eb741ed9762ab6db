"""One fill rate for a catalogue: the least shortage cost that reaches it, the same for every unit.

A unit short counts alike whatever its item, so one cost for all puts stock where it serves most. The items with a
target or a cost of their own count towards the whole, and the others, which are *pooled*, make up the rest. Their odds
of meeting a demand grow about in proportion to the cost, so the search interpolates between the logarithms of the two.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from .._arrays import Bools, Floats
from .._errors import InputError
from .._model.extension import rate_at
from .jobs import Jobs
from .passes import Workers
from .settings import item_of
from .work import serve_chunk

# The trade-off is shown at these multiples of the cost.
MULTIPLES = (0.2, 0.45, 1.0, 2.5, 6.0, 15.0)
# In logarithms: the search ends once the cost is known this well, or the odds are too high by no more. It moves by at
# most the second at a time, and the third in all.
_PRECISION, _STRIDE, _REACH = 0.02, math.log(30), math.log(1e6)
# Odds that change by less than this over a stride do not depend on the cost.
_FLAT = 0.05
# Where the target is out of reach, the last of what can be reached costs without limit. This share is given up.
_GIVEN_UP = 0.005
# The pooled items are served this well, or to the target, however little the others leave to them.
_LEAST_SHARE = 0.5
_SAMPLED = 25


class _Probe(NamedTuple):
    log_cost: float
    fill_rate: float
    stock_value: float
    # The pooled items' fill rate, and the one that the target needs of them.
    pooled: float
    needed: float


class Service:
    """The search, which is made at once."""

    def __init__(self, jobs: Jobs, target: float, workers: Workers) -> None:
        self._jobs, self._target, self._workers = jobs, target, workers
        self._by_item: Floats = np.zeros((len(jobs), 4))
        self._probes: dict[float, _Probe] = {}
        self._least = min(target, _LEAST_SHARE)
        start = math.log(_typical_holding_cost(jobs)) + _log_odds(target)
        found = self._probe(start)
        if self._by_item[self.pooled, 0].any():
            found = self._search(start, 1.0)
            if found.log_cost >= start + _REACH:
                found = self._search(start, found.pooled)
        self._found, self.shortage_cost = found, math.exp(found.log_cost)
        self.reached = found.fill_rate >= target - 1e-12

    @property
    def pooled(self) -> Bools:
        return self._by_item[:, 3] > 0

    def _probe(self, log_cost: float) -> _Probe:
        if log_cost not in self._probes:
            jobs = replace(self._jobs, shortage_cost=math.exp(log_cost))
            for items, service in self._workers.run(serve_chunk, jobs, self.pooled if self._probes else True):
                self._by_item[items] = 0.0 if service is None else service
            demand, fill_rate, stock_value, pooled = self._by_item.T
            unmet, own = demand * (1 - fill_rate), max(demand @ pooled, 1e-300)
            allowed = (1 - self._target) * demand.sum() - unmet @ (1 - pooled)
            overall = 1 - unmet.sum() / max(demand.sum(), 1e-300)
            self._probes[log_cost] = _Probe(
                log_cost, overall, stock_value.sum(), 1 - unmet @ pooled / own, 1 - allowed / own
            )
        return self._probes[log_cost]

    def _search(self, start: float, most: float) -> _Probe:
        """The least cost that is enough, or else the dearest tried. The pooled items can reach no more than `most`."""
        ends: dict[bool, tuple[float, float]] = {}
        at, boldness = start, 1.0
        while True:
            probe = self._probe(at)
            aim = max(probe.needed, self._least) if probe.needed < most else most * (1 - _GIVEN_UP)
            over = _log_odds(probe.pooled) - _log_odds(aim)
            if 0 <= over <= _PRECISION or (over > 0 and False not in ends and self._rests_on_floors(probe)):
                return probe
            ends[over > 0] = at, over - _PRECISION / 2
            if len(ends) == 2:
                (low, under), (high, above) = ends[False], ends[True]
                if high - low <= _PRECISION:
                    return self._probes[high]
                at = low + (high - low) * min(max(under / (under - above), 0.15), 0.85)
            elif not start - _REACH < at < start + _REACH:
                return probe
            else:
                at -= min(max(boldness * ends[over > 0][1], -_STRIDE), _STRIDE)
                boldness *= 2

    def _rests_on_floors(self, probe: _Probe) -> bool:
        """Whether a far higher cost gave hardly better service, so that a lower one would save nothing."""
        dearer = (other for other in self._probes.values() if other.log_cost > probe.log_cost + 0.9 * _STRIDE)
        return any(_log_odds(other.pooled) - _log_odds(probe.pooled) < _FLAT for other in dearer)

    def tradeoff(self) -> pl.DataFrame:
        probes = [self._probe(self._found.log_cost + math.log(multiple)) for multiple in MULTIPLES]
        rows = [(probe.fill_rate, probe.stock_value) for probe in probes]
        return pl.DataFrame(rows, {"fill_rate": pl.Float64, "stock_value": pl.Float64}, orient="row")

    def notes(self) -> Iterator[str]:
        found, target = self._found, f"the overall_fill_rate of {100 * self._target:.10g}%"
        reaches = f"the levels reach {found.fill_rate:.2%} in the long run"
        if not self._by_item[:, 0].any():
            yield f"{target} was not used, because no item that was planned has demand"
        elif not self.pooled.any():
            yield f"{target} was not used, because no item is without a target or a shortage cost: {reaches}"
        elif not self.reached:
            why = (
                "other items' own targets and costs allow too little"
                if found.needed >= 1
                else "supply is limited"
            )
            yield f"{target} is out of reach, because {why}: {reaches}, at a sensible cost"
        else:
            yield f"a shortage cost of {self.shortage_cost:.3g} a unit stands for {target}: {reaches}"
            if found.needed < self._least:
                yield (
                    f"the items with their own target or cost leave so little of {target} to the others that those "
                    f"were planned for {self._least:.0%}: give them a target too, if they need more"
                )


def _log_odds(share: float) -> float:
    share = min(max(share, 1e-12), 1 - 1e-12)
    return math.log(share / (1 - share))


def _typical_holding_cost(jobs: Jobs) -> float:
    planned, costs = jobs.in_order[jobs.length[jobs.in_order] > 0], []
    sample = jobs.cut(planned[:: len(planned) // _SAMPLED + 1])
    for n in range(len(sample)):
        with suppress(InputError):
            costs.append(rate_at(item_of(sample, n).terms, "holding_cost", 0))
    return float(np.median([cost for cost in costs if 0 < cost < math.inf] or 1.0))
