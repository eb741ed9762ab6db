"""What `paper.solve` and `orderupto.core` share around the Rust recursions: blocks, S^U_t and headroom.

The weight f_t(-1) of no demand moves the discretised stock up a node, so an exact run needs a node more for
each period that has one. Over a long horizon the stock X almost never climbs that far. By Chernoff's bound,
for any r > 0 and any run of periods with moves X_t,

    P(X climbs d nodes) <= exp(-r d) prod_t E exp(r X_t),

and the headroom is the d at which this is negligible for all runs together.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from .. import _native
from .._arrays import BLOCK_VALUES, Floats, Ints
from .._errors import InputError

TIE = _native.PaperValue.TIE
# Algorithm 4.2 reads a node higher each period, which its proof does not need. It stops after this many.
MAX_DRIFT = 500

# For the headroom: the nodes between which demand is lumped, the rates r, and -log of a negligible chance.
_EDGES = np.append(0, 2 ** np.arange(10))
_RATES = 2.0 ** np.arange(-7, 6)
_NEGLIGIBLE = 80.0


def blocks(periods: int, nodes: int) -> list[slice]:
    """The periods in blocks of bounded size, the latest first."""
    length = max(BLOCK_VALUES // nodes, 1)
    return [slice(max(stop - length, 0), stop) for stop in range(periods, 0, -length)]


def headroom(cdf: Callable[[int], Floats]) -> int:
    """How many nodes the discretised stock can climb, where `cdf(k)` is F_t(z_k) by period."""
    climbs = int(np.count_nonzero(cdf(0) > 0))
    if climbs <= _NEGLIGIBLE:
        return climbs
    chances = np.maximum(np.diff(np.transpose([cdf(k) for k in _EDGES]), prepend=0, append=1), 0)
    moves = np.append(1, -_EDGES)
    moments = np.maximum(chances @ np.exp(np.maximum(np.outer(moves, _RATES), -600)), 1e-300)
    totals = np.cumsum(np.vstack([np.zeros(len(_RATES)), np.log(moments)]), axis=0)
    worst_run = (totals - np.minimum.accumulate(totals, axis=0)).max(axis=0)
    return min(climbs, math.ceil(((worst_run + _NEGLIGIBLE + 2 * math.log(climbs)) / _RATES).min()))


def ceilings(start: int, costs: Floats, setup_cost: Floats, anchors: Ints) -> Ints:
    """S^U_t of (3.2): the first node after the anchor whose cost is more than K_t above the anchor's."""
    rows = np.arange(len(costs))
    levels = costs[rows, anchors] + setup_cost
    levels += TIE * (np.abs(levels) + np.abs(costs[:, 0]) + np.abs(costs[:, -1]))
    above = (costs > levels[:, None]) & (np.arange(costs.shape[1]) > anchors[:, None])
    found: Ints = above.argmax(axis=1)
    if not (good := above[rows, found]).all():
        raise InputError(
            f"costs do not rise by setup_cost from node {anchors[np.argmin(good)]} (their minimum, or "
            f"anchor_index) to the last node in period {start + np.argmin(good)}, "
            "so the window is too narrow: add nodes above it"
        )
    return found


def error_bounds(
    weights: Iterable[Floats],
    slopes: Floats,
    levels: tuple[Ints, Ints, Ints],
    *,
    nodes: int,
    stock: int,
    discount: float,
    terminal: tuple[float, int],
    last_cdf: Floats | None = None,
) -> list[tuple[float, float]]:
    """(omega, epsilon) of Algorithms 4.1 and 4.2, and with `last_cdf` the simple and the uniform pair too.

    `weights` come in blocks, the latest first. `slopes` are gamma_t theta, `levels` the nodes s_t, S_t and
    S^U_t, and `terminal` is the slope and the reorder node of the value after the last of these periods.
    """
    periods = list(zip(slopes.tolist(), *(level.tolist() for level in levels), strict=True))
    top = min(int(levels[2].max(initial=stock)) + MAX_DRIFT, nodes - 1)
    bounds = _native.PaperBounds(nodes, periods, terminal, discount, (stock, top), last_cdf)
    for block in weights:
        bounds.run(block)
    return bounds.finish()
