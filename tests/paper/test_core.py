"""The recursions on plain arrays."""

import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import orderupto as ou
from orderupto._paper import recursions
from paper_cases import as_problem, exact_cost, lattice_case, on_grid

SWEEP = Path(__file__).parents[2] / "examples" / "holding_cost_sweep.py"
ARRAYS = {
    "costs": np.abs(np.arange(12.0) - [[4], [5]]),
    "weights": [[0, 0.5, 0.5], [0.2, 0.8, 0]],
    "setup_cost": 1.5,
}


def plain_backward(costs, weights, setup, discount, value):
    levels, last = [], costs.shape[1] - 1
    for t in reversed(range(len(costs))):
        reads = (np.arange(last + 1)[:, None] + 1 - np.arange(weights.shape[1])).clip(0, last)
        h = costs[t] + discount * (value[reads] @ weights[t] + (1 - weights[t].sum()) * value[0])
        high = last - h[::-1].argmin()
        low = np.argmax(h <= h[high] + setup[t]) if setup[t] else high
        value = np.where(np.arange(last + 1) < low, h[high] + setup[t], h)
        levels.insert(0, (low, high))
    return *np.transpose(levels), value


@pytest.mark.parametrize(("nodes", "taps"), [(9, 1), (40, 5), (40, 90), (1500, 1200)])
@pytest.mark.parametrize(
    "layout", [np.array, np.asfortranarray, np.ndarray.tolist, lambda a: a.repeat(2, 0)[::2]]
)
def test_backward_is_the_plain_recursion(nodes, taps, layout):
    rng = np.random.default_rng(nodes + taps)
    costs = 60 * np.abs(np.linspace(-1, 1, nodes)) + rng.random((4, nodes))
    weights = rng.dirichlet(np.ones(taps), 4) * [[1], [0.8], [1], [1]]
    setup, terminal = np.array([5, 0, 7, 2.0]), 3 * rng.random(nodes)
    found = ou.core.backward(layout(costs), layout(weights), setup, discount=0.9, terminal=terminal)
    low, high, value = plain_backward(costs, weights, setup, 0.9, terminal)
    assert (found.reorder_index.tolist(), found.order_up_to_index.tolist()) == (low.tolist(), high.tolist())
    assert found.value == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize("seed", range(30))
def test_the_core_gives_what_paper_solve_gives(seed, monkeypatch):
    model, step = lattice_case(seed)
    problem = as_problem(on_grid(model, step))
    solution, grid = ou.paper.solve(problem, step=step), ou.paper.discretize(problem, step=step)
    monkeypatch.setattr(recursions, "BLOCK_VALUES", 2 * len(grid.nodes))
    arrays = grid.costs[:-1], grid.weights[:-1], grid.setup_cost[:-1]
    policy = ou.core.backward(*arrays, discount=grid.discount, terminal=grid.last_value)
    bounds = ou.core.bounds(
        *arrays,
        policy,
        lipschitz=grid.lipschitz[:-1],
        step=step,
        stock_index=grid.stock_index,
        discount=grid.discount,
        anchor_index=grid.anchor_index[:-1],
        terminal_lipschitz=grid.lipschitz[-1],
        terminal_reorder_index=grid.last_reorder_index,
    )
    assert grid.nodes[policy.reorder_index].tolist() == solution.reorder_point[:-1].tolist()
    assert grid.nodes[policy.order_up_to_index].tolist() == solution.order_up_to[:-1].tolist()
    assert policy.value[grid.stock_index] - model.prices[0] * problem.initial_stock == solution.value
    assert bounds == (solution.omega_bound, solution.epsilon_bound)


@pytest.mark.parametrize("seed", range(30))
def test_the_sweep_brackets_the_optimum_of_each_holding_cost(seed):
    model, step = lattice_case(seed)
    model = on_grid(model, step)
    for point in runpy.run_path(SWEEP)["sweep"](as_problem(model), [1, 2.5, 40], step):

        def period_cost(t, y, extra=point.multiplier - 1):
            return model.period_cost(t, y) + extra * model.holding[t] * model.demand[t].leftover(y)

        assert point.least_cost - 1e-9 <= exact_cost(model, None, period_cost) <= point.most_cost + 1e-9


def test_the_sweep_prints_the_levels_of_separate_solves(capsys):
    runpy.run_path(SWEEP, run_name="__main__")
    rows = [list(map(float, line.split()[:4])) for line in capsys.readouterr().out.splitlines()[1:]]
    assert len(rows) == 7
    for multiplier, *found in rows:
        solution = ou.paper.solve(
            ou.paper.example("4.3", 12).replace(holding_cost=0.5 * multiplier), step=0.05
        )
        assert found == pytest.approx(
            [solution.reorder_point[0], solution.order_up_to[0], solution.value], abs=0.06
        )


def test_threads_get_the_same_result():
    grid = ou.paper.discretize(ou.paper.example("4.1", 6), step=0.1)
    with ThreadPoolExecutor(3) as pool:
        values = list(pool.map(lambda _: ou.core.backward(grid.costs, grid.weights, 48).value, range(9)))
    assert np.ptp(values, axis=0).max() == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"costs": [1, 2, 3]}, r"costs has shape \(3,\)"),
        ({"costs": np.zeros((2, 0))}, r"costs has shape \(2, 0\)"),
        ({"costs": np.broadcast_to(0.0, (10**6, 10**6))}, "at most 100,000"),
        ({"costs": [[1, 2], [3]]}, "costs must be a number or an array"),
        ({"costs": [[9, 0], [9, np.nan]]}, "costs is nan in period 1, column 1"),
        ({"costs": [[1e308, 0], [9, 0]]}, r"costs is 1e\+308 in period 0"),
        ({"costs": [[9, 0], [1, 0]]}, "first node does not order in period 1"),
        ({"weights": [[1]]}, "weights has 1 rows and costs has 2"),
        ({"weights": [[1, 0], [-0.1, 1]]}, "weights is -0.1 in period 1, column 0"),
        ({"weights": [[0.7, 0.7], [0, 1]]}, "sum of weights is 1.4 in period 0"),
        ({"weights": np.float32([[0.1, 0.2, 0.7], [0.4, 0.6, 0]])}, r"is 1\.00000002.* in period 1.*double"),
        ({"setup_cost": [1, -1]}, "setup_cost is -1 in period 1"),
        ({"setup_cost": [1, 1, 1]}, "setup_cost has 3 values"),
        ({"discount": 1.5}, "discount must be"),
        ({"terminal": [0, 0]}, r"terminal has shape \(2,\)"),
        ({"terminal": [0] * 11 + [np.inf]}, "terminal is inf at node 11"),
    ],
)
def test_backward_refuses(changes, message):
    with pytest.raises(ou.InputError, match=message):
        ou.core.backward(**ARRAYS | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"policy": None}, "policy must be"),
        ({"policy": ([1], [1], None)}, "policy.reorder_index has 1 values"),
        ({"policy": ([1, 1], [4, 12], None)}, "policy.order_up_to_index is 12 in period 1"),
        ({"policy": ([1, 1], [11, 5], None)}, "order_up_to_index is 11 in period 0: pass what"),
        ({"lipschitz": [1, 0.5]}, "lipschitz is 0.5 in period 1"),
        ({"step": 0}, "step must be above 0"),
        ({"stock_index": 12}, "stock_index must be a whole number from 0 to 11"),
        ({"stock_index": 11}, "0 nodes above.*needs 1"),
        ({"anchor_index": [4, 4.5]}, "anchor_index is 4.5 in period 1"),
        ({"anchor_index": [4, 11]}, "from node 11 .*anchor_index.*period 1"),
        ({"setup_cost": [1, 2]}, r"period 0.*2\.1\(b\)"),
        ({"setup_cost": 6.5}, "do not rise by setup_cost.*period 1"),
        ({"costs": np.sqrt(ARRAYS["costs"])}, "costs is not convex in period 0"),
        ({"terminal_lipschitz": -1}, "terminal_lipschitz must be 0 or more"),
        ({"terminal_reorder_index": -1}, "terminal_reorder_index must be"),
    ],
)
def test_bounds_refuses(changes, message):
    arguments = ARRAYS | {"policy": ou.core.backward(**ARRAYS), "lipschitz": 1, "step": 1, "stock_index": 0}
    with pytest.raises(ou.InputError, match=message):
        ou.core.bounds(**arguments | changes)
