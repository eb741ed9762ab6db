"""`solve_steady` beside stockpyl's algorithm of Zheng and Federgruen: Poisson demand, h = 1 and p = 9."""

import json
import subprocess

from scipy import stats

import orderupto as ou
from compare import PEER_PYTHON, install_peers
from timing import best_times

CASES = [(1, 5), (10, 64), (20, 64), (65, 64), (10, 2000)]
PEER = """
import json, sys, timeit
from stockpyl.ss import s_s_discrete_exact
solve = lambda: s_s_discrete_exact(1, 9, float(sys.argv[2]), True, float(sys.argv[1]))
print(json.dumps([*map(float, solve()), 1000 * min(timeit.repeat(solve, number=1, repeat=2))]))
"""

if __name__ == "__main__":
    install_peers()
    print("| mean | setup | s | S | cost | ms | stockpyl's time over that |\n|--:|--:|--:|--:|--:|--:|--:|")
    for mean, setup in CASES:

        def solve(mean=mean, setup=setup):
            problem = ou.Problem([stats.poisson(mean)], holding_cost=1, shortage_cost=9, setup_cost=setup)
            return ou.solve_steady(problem)

        found, [time] = solve(), best_times([solve], 0.3)
        *_, cost, peer_time = json.loads(
            subprocess.check_output([PEER_PYTHON, "-c", PEER, str(mean), str(setup)])
        )
        assert found.lower_bound - 1e-7 * cost <= cost <= found.upper_bound + 1e-7 * cost
        levels = f"{found.reorder_point[0] - 1:g} | {found.order_up_to[0]:g}"
        print(f"| {mean} | {setup:,} | {levels} | {found.cost:.3f} | {time:.1f} | {peer_time / time:,.1f} |")
