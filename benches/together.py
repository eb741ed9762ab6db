"""`solve_together` against the best plan made item by item, and its time in plain solves.

Each group has 26 weeks of seasonal demand, with volumes and prices spread widely, and an order cost that makes an
order last two to six weeks. Item by item, the order cost is charged to each in full, in equal parts, in proportion
to holding cost times demand, or not at all; it is paid once a period either way, and the cheapest of the four counts.
"""

import time

import numpy as np

import orderupto as ou
from timing import best_times

WEEKS = 26


def group(seed, count, family="counts"):
    """Problems, and their order cost."""
    rng = np.random.default_rng(seed)
    problems, carrying = [], 0.0
    for rate, price in zip(rng.lognormal(2, 1.2, count), rng.lognormal(2.5, 0.8, count), strict=True):
        means = rate * (1 + 0.4 * np.sin(np.arange(WEEKS) / WEEKS * 2 * np.pi + rng.uniform(0, 2)))
        holding, lead = 0.005 * price, int(rng.integers(0, 3))
        carrying += holding * rate
        problems.append(
            ou.Problem(
                ou.demand.from_moments(means, np.sqrt(means + (rng.uniform(0.1, 0.5) * means) ** 2), family),
                holding_cost=holding,
                shortage_cost=holding * rng.choice([9, 19, 49]),
                setup_cost=rng.choice([0, 0, 0.5, 2]),
                unit_cost=price,
                lead_time=lead,
                initial_stock=round(rate * (lead + rng.uniform(0.5, 3))),
            )
        )
    return problems, carrying * rng.uniform(2, 6) ** 2 / 2


def operating_cost(problems, solutions, order_cost):
    played = [ou.evaluate(problem, own.policy) for problem, own in zip(problems, solutions, strict=True)]
    none = np.prod([1 - own.order_probability for own in played], axis=0)
    return sum(own.operating_cost.sum() for own in played) + order_cost * (1 - none).sum()


def item_by_item(problems, order_cost):
    carrying = np.array([problem.holding_cost @ problem.demand.means for problem in problems])
    costs = []
    for shares in (1, 1 / len(problems), carrying / carrying.sum(), 0):
        charged = zip(problems, np.broadcast_to(shares, len(problems)), strict=True)
        solutions = [
            ou.solve(own.replace(setup_cost=own.setup_cost + share * order_cost)) for own, share in charged
        ]
        costs.append(operating_cost(problems, solutions, order_cost))
    return min(costs)


def solves(problems, order_cost, **options):
    """The time of solving together, over that of solving each with an equal part of the order cost."""
    alone = [own.replace(setup_cost=own.setup_cost + order_cost / len(problems)) for own in problems]
    together, plain = best_times(
        [
            lambda: ou.solve_together(problems, order_cost=order_cost, **options),
            lambda: [ou.solve(problem) for problem in alone],
        ],
        0.1,
    )
    return together / plain


if __name__ == "__main__":
    print("| items | demand | saved: mean, least | gap: mean, largest | plain solves an item: mean, most |")
    print("|--:|---|--:|--:|--:|")
    for count, family in [(3, "counts"), (10, "counts"), (20, "counts"), (30, "counts"), (20, "gamma")]:
        rows = []
        for seed in range(8):
            problems, order_cost = group(100 * count + seed, count, family)
            found = ou.solve_together(problems, order_cost=order_cost)
            saved = 1 - operating_cost(problems, found.solutions, order_cost) / item_by_item(
                problems, order_cost
            )
            rows.append((saved, found.gap, solves(problems, order_cost)))
        saved, gap, ratio = np.array(rows).T
        print(
            f"| {count} | {family} | {saved.mean():.1%}, {saved.min():.1%} | {gap.mean():.1%}, {gap.max():.1%} "
            f"| {ratio.mean():.1f}, {ratio.max():.1f} |"
        )
    problems, order_cost = group(0, 2000)
    start = time.perf_counter()
    found = ou.solve_together(problems, order_cost=order_cost)
    print(f"\n2,000 items: {time.perf_counter() - start:.1f} s, with a gap of {found.gap:.1%}.")
