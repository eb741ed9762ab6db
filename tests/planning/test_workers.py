"""Work is shared out whole and in order, whatever runs it and whoever dies."""

import multiprocessing
import os
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest
from distributed import Client, Future, LocalCluster
from polars.testing import assert_frame_equal
from scipy import stats

import orderupto as ou
from command_tools import errors_after_ctrl_c
from orderupto import _workers
from orderupto._cli import main
from orderupto._planning import part, passes
from table_tools import COSTS, EXAMPLE, one_item


def problems(count):
    return [
        ou.Problem(stats.poisson([3 + n, 8, 2]), holding_cost=1, shortage_cost=9, setup_cost=5 * n)
        for n in range(count)
    ]


def assert_solved(results, listed):
    assert len(results) == len(listed)
    for result, problem in zip(results, listed, strict=True):
        alone = ou.solve(problem)
        assert (result.policy, result.lower_bound, result.cost) == (
            alone.policy,
            alone.lower_bound,
            alone.cost,
        )


def outcomes(function, count, workers=None, executor=None):
    """Each item's result. `function` takes a list of item numbers and returns a list."""
    results = {}
    for items, result in _workers.run(
        _workers.Work(function, list, count), _workers.Workers(workers, executor)
    ):
        assert not results.keys() & set(items)
        results |= dict(zip(items, result or [None] * len(items), strict=True))
    return [results[n] for n in range(count)]


def mortal():
    """A function that kills its process on item 5. Being local, it is pickled whole."""

    def double(items):
        if 5 in items:
            os._exit(1)
        return [2 * n for n in items]

    return double


def test_results_are_in_order_with_errors_in_their_places():
    listed = problems(6)
    impossible = listed[0].replace(salvage_value=1e3)
    for workers in (1, 2):
        results = ou.solve_many(iter([*listed[:3], impossible, "text", *listed[3:]]), workers=workers)
        assert all(isinstance(result, ou.InputError) for result in results[3:5])
        assert_solved(results[:3] + results[5:], listed)


def test_nothing_to_solve_and_bad_arguments():
    assert ou.solve_many([]) == []
    with ThreadPoolExecutor(1) as pool:
        for arguments in ({"workers": 0}, {"rtol": -1}, {"executor": 4}, {"executor": pool, "workers": 2}):
            with pytest.raises(ou.InputError, match=next(iter(arguments))):
                ou.solve_many(problems(1), **arguments)
    with pytest.raises(ou.InputError, match="list of Problem"):
        ou.solve_many(problems(1)[0])


def test_an_executor_gets_chunks_and_is_left_running(capsys):
    with ThreadPoolExecutor(2) as pool:
        assert_solved(ou.solve_many(problems(5), executor=pool, progress=True), problems(5))
        assert set(outcomes(lambda items: [len(items)] * len(items), 6400, executor=pool)) == {100}
    assert "/5" in capsys.readouterr().err


def test_a_problem_that_cannot_be_pickled_is_solved_here():
    odd = ou.Problem([stats.truncate(stats.Normal(mu=9, sigma=2), lb=5)] * 2, holding_cost=1, shortage_cost=9)
    listed = [*problems(2), odd, *problems(2)]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_solved(ou.solve_many(listed, executor=pool), listed)


def test_threads_share_the_work_and_end_with_the_call():
    def slow(items):
        time.sleep(0.01)
        return [threading.current_thread()] * len(items)

    threads = set(outcomes(slow, 1000, workers=3))
    assert [thread.is_alive() for thread in threads] == [False] * 3
    assert set(outcomes(slow, 10, workers=1)) == {threading.current_thread()}


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_stops_the_threads_in_mid_solve():
    """Left alone, each solve would take minutes."""
    script = """
        import numpy as np, orderupto as ou
        demand = ou.demand.from_moments(100 + np.arange(90_000) / 1000, 20)
        problem = ou.Problem(demand, holding_cost=1, shortage_cost=9, setup_cost=50, lead_time=200)
        print(flush=True)
        ou.solve_many([problem] * 4, workers=2)
    """
    assert "KeyboardInterrupt" in errors_after_ctrl_c(textwrap.dedent(script), timeout=20)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.parametrize("used", [False, True])
def test_a_forked_child_plans_or_says_at_once_why_it_cannot(used):
    script = f"""
        import multiprocessing, orderupto as ou
        def plan():
            return ou.plan({str(EXAMPLE / "forecast.csv")!r}, holding_cost=1, shortage_cost=9).items.height
        if {used}:
            plan()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(pool.apply(plan))
    """
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script)], capture_output=True, text=True, timeout=60
    )
    assert 'get_context("spawn")' in done.stderr if used else done.stdout == "8\n"


def test_a_worker_needs_no_polars():
    script = "import sys, orderupto._planning.part; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == 0


def example(**how):
    return ou.plan(
        *(EXAMPLE / f"{name}.csv" for name in ("forecast", "items")), actuals=EXAMPLE / "actuals.csv", **how
    )


def assert_same(plan, other):
    assert set(plan.items["status"]) == {"ok"}
    for table, expected in ((plan.items, other.items), (plan.periods, other.periods)):
        assert_frame_equal(table, expected, check_exact=True)


def test_the_plan_is_the_same_for_any_number_of_workers():
    assert_same(example(workers=3), example(workers=1))


def test_what_a_process_solved_before_does_not_change_the_last_bit():
    for mean in (300.0, 700.0, 1500.0, 4000.0, 9000.0):
        ou.plan(one_item([1, 2, 3], mean=[mean] * 3, sd=[mean / 4] * 3), setup_cost=mean, **COSTS)
    assert_frame_equal(example(workers=2).periods, example(workers=1).periods, check_exact=True)


@pytest.fixture(scope="module")
def client():
    import dask

    # With no dashboard, the scheduler still serves its health, by default on a fixed port.
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_dask_gives_the_same_plan(client, capfd):
    assert_same(example(executor=client.get_executor()), example(workers=1))
    assert_solved(ou.solve_many(problems(4), executor=client.get_executor()), problems(4))
    command = ["plan", str(EXAMPLE / "forecast.csv"), "--items", str(EXAMPLE / "items.csv")]
    printed = []
    for flags in ([], ["--scheduler", client.scheduler.address]):
        with pytest.raises(SystemExit, match="0"):
            main([*command, *flags])
        printed.append(pl.read_csv(capfd.readouterr().out.encode()))
    assert_frame_equal(*printed)


def test_dask_keeps_a_supplier_s_items_together(client):
    options = {"suppliers": EXAMPLE / "suppliers.csv", "budget": 6000}
    sent, here = example(executor=client.get_executor(), **options), example(workers=1, **options)
    assert_same(sent, here)
    assert_frame_equal(sent.suppliers, here.suppliers)


def test_dask_keeps_a_product_s_locations_together(client):
    folder = EXAMPLE.parent / "chain"
    tables = folder / "forecast.csv", folder / "items.csv"
    terms = {"location": "store", "annual_holding_rate": 0.25, "target_fill_rate": 0.95}
    sent, here = ou.plan(*tables, executor=client.get_executor(), **terms), ou.plan(*tables, **terms)
    assert_frame_equal(sent.items, here.items)
    assert_frame_equal(sent.transfers, here.transfers)


def test_a_dask_worker_that_dies_in_mid_plan_loses_nothing(client, tmp_path, monkeypatch):
    def dying(request, catalogue):
        if len(catalogue) and catalogue.forecast.values[0] == first_mean and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return part.run_part(request, catalogue)

    expected = example(workers=1)
    first_mean = float(np.loadtxt(EXAMPLE / "forecast.csv", delimiter=",", skiprows=1, usecols=2)[13 * 4])
    monkeypatch.setattr(passes, "run_part", dying)
    assert_same(example(executor=client.get_executor()), expected)
    assert (tmp_path / "died").exists()


def mislay(monkeypatch, times):
    """The first results are reported lost just as they are fetched, as when their worker dies."""
    fetch, turns = Future._result, iter(range(times))

    async def fetch_and_lose(self, raiseit=True):
        result = await fetch(self, raiseit)
        if next(turns, None) is not None:
            self._state.lose()
        return result

    monkeypatch.setattr(Future, "_result", fetch_and_lose)


@pytest.mark.parametrize("result", [[1], [1, 2, 3], [1, 2, 3, 4], 7])
def test_a_result_that_dask_mislays_is_computed_again(client, monkeypatch, result):
    mislay(monkeypatch, 3)
    work = _workers.Work(lambda _: result, list, 1)
    assert list(_workers.run(work, _workers.Workers(None, client.get_executor()))) == [(range(1), result)]


def test_the_works_own_error_is_raised(client):
    def unpack(items):
        _, _, _ = items

    with pytest.raises(ValueError, match="not enough values to unpack"):
        outcomes(unpack, 1, executor=client.get_executor())


def test_work_that_dask_cancels_ends_the_run(client, monkeypatch):
    async def cancel(self, raiseit=True):
        self._state.cancel()

    monkeypatch.setattr(Future, "_result", cancel)
    with pytest.raises(BrokenExecutor, match="cancelled the work"):
        outcomes(list, 1, executor=client.get_executor())


def test_a_chunk_that_dask_gives_up_on_is_lost_and_the_rest_are_right(client):
    """Dask may also give up on a chunk that waited on the same workers."""
    results = outcomes(mortal(), 128, executor=client.get_executor())
    assert results[4:6] == [None, None]
    assert all(result in (None, 2 * n) for n, result in enumerate(results))
    assert results.count(None) < 32


def test_each_item_of_a_lost_chunk_gets_an_error(monkeypatch):
    class KilledWorker(Exception):
        pass

    def die(*_):
        raise KilledWorker

    monkeypatch.setattr(_workers, "_call", die)
    with ThreadPoolExecutor(1) as pool:
        results = ou.solve_many(problems(1) * 128, executor=pool)
        assert example(executor=pool).items["note_codes"].to_list() == ["worker_died"] * 8
    assert ["worker process died" in str(result) for result in results] == [True] * 128
