"""The search for a window and a step on which the certificate is tight enough.

Every attempt gives valid bounds. A coarse one comes first, and the square law predicts the step from it. The
window grows where the core reports a loss at its top, where a reorder point lies left of it, and wherever a finer
step fails to help.
"""

import math
from typing import NamedTuple

from .._arrays import MAX_NODES
from .._errors import InputError
from .._rules import Rules
from .bracket import Bounds, Certificate, Grid, run_bracket
from .forward import project, summarise
from .item import Item
from .steps import Steps, divides
from .window import reachable_depth

COARSE_NODES = 80
# Up to this many nodes a lattice is solved exactly, whatever the tolerance.
EXACT_NODES = 30_000
# Up to this many, whole numbers that share a factor still get a step of 1, so that every whole stock gets
# its best order.
_WHOLE_NODES = 4_000
_MOST_NODES = 1_000_000
# Nodes times periods in one attempt: some ten seconds.
_MOST_WORK = 3e8
_MOST_ATTEMPTS = 60
_MOST_STALLS = 4
# Even point masses off the grid converge with the step, so anything under this order is the window's fault.
_STALLED = 0.5
EXACT_TAIL = 1e-16


class Attempt(NamedTuple):
    certificate: Certificate
    # The largest gap among the stocks that count, and the bounds from that stock.
    gap: float
    worst: Bounds


def gap_of(item: Item, certificate: Certificate, index: int, stock: float) -> float:
    """The distance between the bounds from one of the stocks, over the policy's operating cost from there."""
    bounds, grid = certificate.bounds[index], certificate.grid
    if bounds.width in (0, math.inf):
        return bounds.width
    unavoidable = item.unavoidable_cost(stock)
    if unavoidable is None:
        step = grid.step if grid.on_lattice or grid.nodes < 4 * COARSE_NODES else 2 * grid.step
        projection = project(item, certificate.rules, stock, step, item.periods, max(grid.tail, 1e-11))
        operating = float(summarise(item, projection).operating_cost.sum())
    else:
        operating = bounds.estimate - unavoidable
    return bounds.width / operating if operating > 0 else math.inf


class Search:
    """Looks for a certificate whose gap from each of the first `counted` stocks is at most `rtol`."""

    def __init__(
        self,
        item: Item,
        stocks: list[float],
        counted: int,
        steps: Steps,
        rtol: float,
        given: tuple[Rules, float] | None = None,
    ) -> None:
        self.item, self.stocks, self.counted, self.steps, self.rtol, self.given = (
            item,
            stocks,
            counted,
            steps,
            rtol,
            given,
        )
        lead_time = min(item.problem.lead_time, item.periods)
        self.most_nodes = min(_MOST_NODES, max(4000, _MOST_WORK / item.periods / (1 + lead_time)))

    def with_free_step(self, low: float, high: float, tail: float) -> Attempt:
        """Choose the step, starting from this window."""
        lattice = self.steps.lattice
        if lattice and lattice.is_integer() and high - low <= _WHOLE_NODES:
            lattice = 1.0
        if not lattice or (high - low) / lattice > min(EXACT_NODES, self.most_nodes):
            return self._refine(self._grid((high - low) / COARSE_NODES, low, high, tail))
        exact = self._widen(Grid(lattice, low, high, True, EXACT_TAIL), self.most_nodes)
        grid = exact.certificate.grid
        if exact.gap <= self.rtol or grid.nodes < self.most_nodes / 3:
            return exact
        # The window has outgrown the lattice.
        coarse = self._grid((grid.high - grid.low) / COARSE_NODES, grid.low, grid.high, tail)
        return min(exact, self._refine(coarse), key=_looseness)

    def with_fixed_step(self, step: float, low: float, high: float, tail: float) -> Attempt:
        """Keep the step, and only widen the window."""
        on_lattice = bool(self.steps.lattice and divides(step, self.steps.lattice))
        grid = Grid(step, low, high, on_lattice, EXACT_TAIL if on_lattice else min(tail, 1e-12))
        if grid.nodes > MAX_NODES:
            raise InputError(
                f"step is {step:g}, which needs {grid.nodes:.3g} nodes for positions from {low:.4g} to "
                f"{high:.4g}, and the limit is {MAX_NODES:,}: give a step of "
                f"{1.1 * (high - low) / MAX_NODES:.2g} or more, or leave it out"
            )
        return self._widen(grid, min(max(self.most_nodes, 4 * grid.nodes), MAX_NODES))

    def _attempt(self, grid: Grid) -> Attempt:
        certificate = run_bracket(self.item, grid, self.stocks, self.given)
        gap, index = max((gap_of(self.item, certificate, i, self.stocks[i]), i) for i in range(self.counted))
        return Attempt(certificate, gap, certificate.bounds[index])

    def _grid(self, wanted: float, low: float, high: float, tail: float) -> Grid:
        step = self.steps.at_most(max(wanted, (high - low) / self.most_nodes))
        on_lattice = step == self.steps.lattice
        return Grid(step, low, high, on_lattice, EXACT_TAIL if on_lattice else tail)

    def _widen(self, grid: Grid, most_nodes: float) -> Attempt:
        """Widen the window at one step: on a lattice until the bounds meet, elsewhere for as long as that helps."""
        attempt = self._attempt(grid)
        patience = _MOST_STALLS if grid.on_lattice else 1
        while patience and _discretisation(attempt.worst) > 0:
            hinted = self._hinted_window(attempt, 0.02 * attempt.worst.width)
            good = attempt.gap <= self.rtol
            if good and not (hinted or grid.on_lattice or self.item.limited):
                break
            low, high = hinted or self._both_ways(grid)
            grid = grid._replace(low=low, high=high)
            if grid.nodes > (min(most_nodes, 4 * EXACT_NODES) if good else most_nodes):
                break
            wider = self._attempt(grid)
            if hinted or wider.worst.width < 0.9 * attempt.worst.width:
                attempt = wider
            else:
                patience -= 1
        return attempt

    def _refine(self, grid: Grid) -> Attempt:
        """Refine the step and widen the window in turn, until the tolerance is met or nothing helps."""
        attempts: list[Attempt] = []
        stalls = 0
        while len(attempts) < _MOST_ATTEMPTS and stalls <= _MOST_STALLS:
            if grid.on_lattice:
                attempts.append(self._widen(grid, self.most_nodes))
                break
            attempts.append(self._attempt(grid))
            if attempts[-1].gap <= self.rtol:
                break
            order = _order(*attempts[-2:]) if len(attempts) > 1 else 2.0
            stalls += order < _STALLED
            if (grid := self._next_grid(attempts[-1], order)) == attempts[-1].certificate.grid:
                break
        return min(attempts, key=_looseness)

    def _next_grid(self, attempt: Attempt, order: float) -> Grid:
        """The grid to try next: the same one if there is nothing more to try."""
        grid, bounds = attempt.certificate.grid, attempt.worst
        allowed = bounds.width * (self.rtol / attempt.gap if attempt.gap < math.inf else 1e-3)
        tail = max(grid.tail * 1e-3, EXACT_TAIL) if bounds.demand_error > 0.2 * allowed else grid.tail
        if hinted := self._hinted_window(attempt, 0.1 * allowed):
            # A coarse grid keeps its number of nodes, so that a far wider window is found cheaply.
            nodes = grid.nodes if grid.nodes < 2 * COARSE_NODES else math.inf
            return self._grid(max(1.1 * (hinted[1] - hinted[0]) / nodes, grid.step), *hinted, tail)
        if _discretisation(bounds) <= 0:
            return grid._replace(tail=tail)
        if order < _STALLED and tail == grid.tail:
            wider = self._grid(grid.step, *self._both_ways(grid), tail)
            return wider if wider.step < 1.5 * grid.step else grid
        spare = max(
            allowed - bounds.rounding - min(bounds.demand_error, 0.2 * allowed), 0.3 * bounds.rounding
        )
        power = 1 / 2 if order > 1.5 or grid.nodes < 50 * COARSE_NODES else 1 / max(order, 1.0)
        factor = min(max(0.98 * (spare / _discretisation(bounds)) ** power, 1 / 100), 0.9)
        finer = self._grid(grid.step * factor, grid.low, grid.high, tail)
        return finer if finer.step < 0.95 * grid.step else grid._replace(tail=tail)

    def _hinted_window(self, attempt: Attempt, negligible: float) -> tuple[float, float] | None:
        """A wider window, if the attempt shows which end is too near."""
        certificate, item = attempt.certificate, self.item
        grid = certificate.grid
        low, high = grid.low, grid.high
        if certificate.lost_at_top > negligible or attempt.worst.width == math.inf:
            high = grid.last * grid.step * (1.35 if attempt.gap < 0.1 else 2.0)
        edges = certificate.rules.segments[::3]
        if (
            len(edges)
            and not item.problem.lost_sales
            and (lowest := float(edges.min())) < grid.first * grid.step
        ):
            deepest = min(*self.stocks[: self.counted], 0.0) - reachable_depth(item, grid.tail)
            low = min(low, max(1.2 * lowest + low, deepest))
        return None if (low, high) == (grid.low, grid.high) else (low, high)

    def _both_ways(self, grid: Grid) -> tuple[float, float]:
        width = (grid.last - grid.first) * grid.step
        stays = self.item.problem.lost_sales and not self.item.shortage_tiers
        return grid.low - (0.0 if stays else 0.6 * width), grid.last * grid.step + 0.6 * width


def _discretisation(bounds: Bounds) -> float:
    """The part of the width that the grid causes, and that a better one could remove."""
    return bounds.width - 2 * bounds.rounding - bounds.demand_error


def _looseness(attempt: Attempt) -> tuple[float, float]:
    return attempt.gap if attempt.gap < 0.1 else 0.1, attempt.worst.width


def _order(before: Attempt, after: Attempt) -> float:
    """The power of the step with which the width has fallen; 2 if the step has not."""
    ratio = after.certificate.grid.step / before.certificate.grid.step
    if ratio >= 1 or not 0 < after.worst.width / before.worst.width < math.inf:
        return 2.0
    return math.log(after.worst.width / before.worst.width) / math.log(ratio)
