"""Runs one peer on one case, in the peers' own environment: the case as JSON in, [milliseconds, cost] out."""

import json
import sys
import time
import warnings

import numpy as np
from scipy import sparse, stats


def distributions(family, means):
    return {
        "truncated_normal": lambda mean: stats.truncnorm(-5, np.inf, mean, mean / 5),
        "uniform": lambda mean: stats.uniform(0, 2 * mean),
        "gamma": lambda mean: stats.gamma(25, scale=mean / 25),
        "poisson": stats.poisson,
    }[family](np.array(means)[:, None])


def stockpyl(family, means, costs, **_):
    """Purchases are left out and added afterwards, since its terminal costs cannot be a credit."""
    from stockpyl.demand_source import DemandSource
    from stockpyl.finite_horizon import finite_horizon_dp

    price, holding, shortage, setup = costs
    if family == "poisson":
        demand = {"demand_source": [DemandSource(type="P", mean=mean) for mean in means]}
    else:
        demand = {"demand_mean": means, "demand_sd": [mean / 5 for mean in means]}
    total = finite_horizon_dp(len(means), holding, shortage, 0, 0, 0, setup, **demand)[2]
    return total + price * distributions(family, means).mean().sum()


def quantecon(family, means, costs, window, lead_time=0, pack=1):
    """One `DiscreteDP` a period, on whole units, with a sparse row of transitions for each state and order."""
    from quantecon.markov import DiscreteDP, backward_induction

    price, holding, shortage, setup = costs
    levels = np.arange(window[0], window[1] + 1)
    count = len(levels)
    pmfs = np.diff(distributions(family, means).cdf(np.arange(count + 1) - 0.5))
    pmfs[pmfs < 1e-12] = 0
    after = np.maximum(np.arange(count)[:, None] - np.arange(count), 0)

    def stock_cost(first, last):
        pmf = pmfs[first]
        for later in pmfs[first + 1 : last + 1]:
            pmf = np.convolve(pmf, later)
        left = levels[:, None] - np.arange(len(pmf))
        return np.maximum(holding * left, -shortage * left) @ pmf

    value = np.zeros(count)
    for t in reversed(range(len(means) - lead_time)):
        states, targets = np.triu_indices(count)
        allowed = (targets - states) % pack == 0
        states, targets = states[allowed], targets[allowed]
        rows = np.repeat(np.arange(count), count)
        moves = sparse.csr_matrix((np.tile(pmfs[t] / pmfs[t].sum(), count), (rows, after.ravel())))
        moves.eliminate_zeros()
        rewards = -stock_cost(t, t + lead_time)[targets] - setup * (targets > states)
        value = backward_induction(DiscreteDP(rewards, moves[targets], 1.0, states, targets), 1, value)[0][0]
    opening = sum(stock_cost(0, t)[-window[0]] for t in range(lead_time))
    return opening - value[-window[0]] + price * distributions(family, means).mean().sum()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    peer, case = {"stockpyl": stockpyl, "QuantEcon": quantecon}[sys.argv[1]], json.load(sys.stdin)
    # Imports and compilation are not timed.
    peer(**case | {"means": [1.0] * 4, "costs": [1, 1, 2, 1], "window": [-5, 30]})
    start = time.perf_counter()
    cost = peer(**case)
    print(json.dumps([1000 * (time.perf_counter() - start), float(cost)]))
