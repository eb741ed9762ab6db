"""How much the tuned policy for lost sales with a lead time costs over the optimum of the whole pipeline.

Poisson demand over 12 periods, steady or seasonal; h = 1; p = 4, 9 or 19; K = 0, 10 or 50; an empty or a stocked start.
"""

import itertools

import numpy as np
from scipy import stats

import orderupto as ou

LARGEST_ORDER = 50


def pipeline_cost(problem, policy=None):
    """The exact cost of a policy, or the optimum. The state is the stock after arrival, then each order on its way."""
    lead_time = problem.lead_time
    stock, orders = np.arange(2 * LARGEST_ORDER + 1), np.arange(LARGEST_ORDER + 1)
    value = np.zeros((len(stock), *[len(orders)] * (lead_time - 1)))
    left = stock[:, None] - orders
    for t in reversed(range(problem.periods)):
        pmf = stats.poisson.pmf(orders, problem.demand.means[t])
        own = np.maximum(problem.holding_cost[t] * left, -problem.shortage_cost[t] * left) @ pmf
        arrived = value[np.minimum(stock[:, None] + orders, stock[-1])]
        later = np.tensordot(pmf, arrived[np.maximum(left, 0)], (0, 1))
        costs = (later.T + own).T + problem.setup_cost[t] * (orders > 0)
        if policy is None and t + lead_time < problem.periods:
            value = costs.min(axis=-1)
        else:
            chosen = policy.order(t, np.indices(value.shape).sum(axis=0)) if policy else np.zeros(value.shape)
            value = np.take_along_axis(costs, np.minimum(chosen, LARGEST_ORDER).astype(int)[..., None], -1)[
                ..., 0
            ]
    return value[int(problem.initial_stock), *[0] * (lead_time - 1)]


if __name__ == "__main__":
    print("| lead time | cases | mean excess | worst | within 3% |\n|--:|--:|--:|--:|--:|")
    for lead_time in (1, 2):
        excess = []
        for means, shortage, setup, stock in itertools.product(
            ([5] * 12, [2, 8, 5, 1, 9, 4] * 2), (4, 9, 19), (0, 10, 50), (0, 6 * lead_time + 2)
        ):
            demand = ou.demand.from_moments(means, family="poisson")
            costs = {"holding_cost": 1, "shortage_cost": shortage, "setup_cost": setup}
            problem = ou.Problem(demand, **costs, lead_time=lead_time, lost_sales=True, initial_stock=stock)
            excess.append(pipeline_cost(problem, ou.solve(problem).policy) / pipeline_cost(problem) - 1)
        close = sum(share <= 0.03 for share in excess)
        print(f"| {lead_time} | {len(excess)} | {np.mean(excess):.1%} | {max(excess):.1%} | {close} |")
