"""Life inside a larger program: pickles, threads, forks, Ctrl-C, memory and a light import."""

import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import orderupto as ou
from command_tools import errors_after_ctrl_c
from problems import gamma_problem

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")
PROBLEM = gamma_problem(
    holding_cost=ou.Tiered([0.5, 1], [60]), lead_time=1, in_transit=[70], order_multiple=5
)


def summary(solution):
    return (
        solution.lower_bound,
        solution.upper_bound,
        solution.policy,
        solution.evaluation.cost,
        solution.notes,
    )


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout


def test_problems_and_solutions_pickle():
    solution = ou.solve(PROBLEM)
    restored = pickle.loads(pickle.dumps(solution))
    assert summary(restored) == summary(solution) == summary(ou.solve(restored.problem))
    assert restored.cost_at(40) == solution.cost_at(40)


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_and_forked_processes_give_the_same_bits():
    expected = summary(ou.solve(PROBLEM))
    for pool in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, multiprocessing.get_context("fork"))):
        with pool:
            assert [summary(solution) for solution in pool.map(ou.solve, [PROBLEM] * 5)] == [expected] * 5


LONG = (
    "ou.Problem(ou.demand.from_moments(100 + np.arange({}) / 1000, 20), "
    "holding_cost=1, shortage_cost=9, setup_cost=50)"
)


@posix_only
def test_ctrl_c_stops_a_long_solve():
    """Left alone, this solve would take the better part of an hour."""
    code = f"import numpy as np, orderupto as ou; p = {LONG.format(90_000)}; print(flush=True); ou.solve(p, step=5e-4)"
    assert "KeyboardInterrupt" in errors_after_ctrl_c(code, timeout=60)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_memory_stays_bounded_as_the_periods_grow():
    def peak_megabytes(periods):
        code = f"import numpy as np, orderupto as ou; ou.solve({LONG.format(periods)}, step=0.05)"
        status = python(code + "; print(open('/proc/self/status').read())")
        return int(status.split("VmHWM:")[1].split()[0]) / 1024

    assert peak_megabytes(4000) < peak_megabytes(400) + 40


def test_the_import_is_light():
    loaded = set(python("import sys, orderupto; print(*sys.modules)").split())
    assert not loaded & {"scipy.stats", "matplotlib", "polars", "narwhals", "pandas", "click", "loky", "tqdm"}


def test_every_public_name_loads():
    assert [name for name in ou.__all__ if name not in dir(ou) or getattr(ou, name) is None] == []
    assert not hasattr(ou, "no_such_name")
