"""Lost sales with a lead time: the long run beside published costs, the rule beside the optimum, and the exact limit.

Times are CPU seconds.
"""

import itertools
import json
import math
import time

import numpy as np
from scipy import stats

import orderupto as ou

DEMANDS = {"Poisson": stats.poisson(5), "geometric": stats.geom(1 / 6, loc=-1)}
SHORTAGES = (4, 9, 19, 39)
# Up to a lead time of 4, the optima of Zipkin (2008). Beyond, the best simulated costs of Temizöz and others (2025).
PUBLISHED = {
    ("Poisson", 4): {1: 4.04, 2: 4.40, 3: 4.60, 4: 4.73, 6: 4.87, 10: 4.99},
    ("Poisson", 39): {1: 7.84, 2: 9.11, 3: 10.04, 4: 10.79, 6: 11.95, 10: 13.47},
    ("geometric", 19): {1: 19.22, 2: 20.89, 3: 22.06, 4: 22.95, 6: 24.20, 10: 25.71},
}


def timed(solve, problem):
    began = time.process_time()
    return solve(problem), time.process_time() - began


def long_run(lead_times):
    print(
        f"| demand, shortage | {' | '.join(f'L = {lead}' for lead in lead_times)} |\n|---|{'--:|' * len(lead_times)}"
    )
    seconds, proven, excess = [], 0, []
    for (name, demand), shortage in itertools.product(DEMANDS.items(), SHORTAGES):
        cells = []
        for lead_time in lead_times:
            problem = ou.Problem(
                [demand], holding_cost=1, shortage_cost=shortage, lead_time=lead_time, lost_sales=True
            )
            solution, spent = timed(ou.solve_steady, problem)
            seconds, proven = [*seconds, spent], proven + solution.converged
            published = PUBLISHED.get((name, shortage), {}).get(lead_time)
            excess += [solution.cost / published - 1] if published else []
            cells.append(f"{solution.cost:.3f}" + (f" ({published:.2f})" if published else ""))
        print(f"| {name}, {shortage} | {' | '.join(cells)} |", flush=True)
    print(
        f"\n{proven} of {len(seconds)} proven, in {sum(seconds):.1f} s; the slowest took {max(seconds):.1f} s."
    )
    print(f"Over the published costs: {np.mean(excess):.2%} on average, and {max(excess):.2%} at worst.\n")


def seasonal(level, lead_time, shape, spread, shortage, setup):
    means = level * (
        1 + 0.6 * np.sin(np.arange(24) * np.pi / 6)
        if shape == "smooth"
        else np.tile([0.4, 1.6, 1, 0.2, 1.8, 1], 4)
    )
    return ou.Problem(
        ou.demand.from_moments(means, np.sqrt(means + (spread * means) ** 2), family="counts"),
        holding_cost=1,
        shortage_cost=shortage,
        setup_cost=setup * level,
        lead_time=lead_time,
        lost_sales=True,
        initial_stock=round(level * (lead_time + 0.5)),
    )


def by_position(policy):
    return ou.Policy.from_json(json.dumps({"format": 1, "periods": json.loads(policy.to_json())["periods"]}))


def rule_and_optimum():
    """A stock that is off every lattice gets the rule, on a problem whose optimum is known."""
    print(
        "| lead time | mean demand | cases | the rule: mean | worst | by position alone: mean | worst |\n"
        + "|--:" * 7
        + "|"
    )
    for lead_time, level in ((1, 200), (2, 30), (3, 8), (4, 4), (6, 1.2)):
        excess = []
        for (shape, spread), shortage, setup in itertools.product(
            (("smooth", 0), ("jagged", 0), ("smooth", 0.6)), (4, 19), (0, 2, 10)
        ):
            problem = seasonal(level, lead_time, shape, spread, shortage, setup)
            if (best := ou.solve(problem)).converged:
                rule = ou.solve(problem.replace(initial_stock=problem.initial_stock + math.pi * 1e-7)).policy
                costs = [
                    ou.simulate(problem, one, runs=20_000, rng=0).cost
                    for one in (best.policy, rule, by_position(rule))
                ]
                excess.append(np.divide(costs[1:], costs[0]) - 1)
        cells = " | ".join(f"{own.mean():.1%} | {own.max():.1%}" for own in np.transpose(excess))
        print(f"| {lead_time} | {level} | {len(excess)} | {cells} |", flush=True)


def exact_limit():
    print("\n| lead time | the largest mean that `solve` proves | seconds |\n|--:|--:|--:|")
    for lead_time in (1, 2, 3, 4, 6, 10):
        low, high, seconds = 0.01, 10_000, math.nan
        while high > 1.1 * low:
            level = math.sqrt(low * high)
            solution, spent = timed(ou.solve, seasonal(level, lead_time, "smooth", 0, 9, 0))
            low, high, seconds = (level, high, spent) if solution.converged else (low, level, seconds)
        print(f"| {lead_time} | {float(f'{low:.2g}'):g} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    long_run((1, 2, 3, 4))
    long_run((6, 8, 10))
    rule_and_optimum()
    exact_limit()
