"""`solve_network` against brute force, published values and simulation. ORDERUPTO_CASES sets how many random cases."""

import os
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import orderupto as ou
from every_shipment import random_chain

CASES = int(os.environ.get("ORDERUPTO_CASES", 40))


def store(mean, periods=8, **terms):
    demand = ou.demand.from_moments(np.resize(mean, periods), family="poisson")
    return ou.Problem(demand, **{"holding_cost": 1, "shortage_cost": 9, "lead_time": 1} | terms)


@pytest.mark.parametrize("seed", range(CASES))
def test_with_one_store_the_bound_and_the_policy_are_the_optimum(seed):
    chain = random_chain(seed, stores=1, periods=4)
    network, best = chain.solve(), chain.cost()
    assert best - 1e-6 <= network.lower_bound <= best
    assert chain.cost(network.decide) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("seed", range(CASES // 2))
@pytest.mark.parametrize(("stores", "largest", "packs"), [(2, 2, False), (2, 1, True), (3, 1, False)])
def test_no_way_of_shipping_costs_less_than_the_bound(seed, stores, largest, packs):
    chain = random_chain(seed, stores, 3, largest, packs)
    network = chain.solve()
    assert -np.inf < network.lower_bound <= chain.cost()
    assert network.cost == pytest.approx(chain.cost(network.decide), abs=5 * network.std_error + 1e-9)


def test_from_a_usual_start_the_policy_is_within_two_percent_of_the_best():
    """With a setup cost, that holds on average. A lot is some three units here, so one unit matters."""
    excess = {0.0: [], 3.0: []}
    for seed in range(CASES):
        chain = random_chain(seed, stores=2, periods=5, largest=1)
        shops = [replace(shop, stock=2, lead=1) for shop in chain.shops]
        chain = replace(chain, shops=shops, holding=0.5, lead=1, stock=2, in_transit=(), price=0.0)
        excess[chain.setup].append(chain.cost(chain.solve().decide) / chain.cost() - 1)
    assert max(excess[0.0]) <= 0.02
    assert np.mean(excess[3.0]) <= 0.02


def test_three_poisson_stores_have_the_bound_of_the_balance_relaxation():
    short, long = (
        ou.solve_network(
            [store(3, periods, initial_stock=6)] * 3, holding_cost=0.5, lead_time=2, initial_stock=18
        )
        for periods in (30, 60)
    )
    assert (long.lower_bound - short.lower_bound) / 30 == pytest.approx(15.581, abs=1e-3)
    assert long.gap < 0.01


@pytest.mark.parametrize("demand", [stats.gamma(4, scale=2.5), stats.uniform(3, 40), stats.poisson(5000)])
def test_a_warehouse_that_costs_nothing_to_wait_for_leaves_the_stores_own_optima(demand):
    """The stores' positions never exceed their levels, so the bound is tight. It goes through the total's lattice."""
    one = ou.Problem([demand] * 5, holding_cost=1, shortage_cost=9)
    alone, network = ou.solve(one, rtol=1e-6), ou.solve_network([one] * 3, holding_cost=0.4)
    assert 0.995 * 3 * alone.cost <= network.lower_bound <= 3 * alone.upper_bound


def test_with_continuous_demand_the_bound_is_near_a_simulation_of_the_optimum():
    one = ou.Problem(
        [stats.gamma(9, scale=mean) for mean in (1, 3, 1, 0.5, 2, 2)],
        holding_cost=1,
        shortage_cost=9,
        lead_time=1,
    )
    network = ou.solve_network(
        [one], holding_cost=0.3, lead_time=1, setup_cost=20, initial_stock=50, rtol=1e-5
    )
    assert network.lower_bound == pytest.approx(network.cost, abs=4 * network.std_error)


@pytest.mark.parametrize("leads", [(1, 2), (1, 3), (0, 6)])
def test_stores_with_different_lead_times_do_as_well_as_alone(leads):
    stores = [store(3, 13, lead_time=lead, initial_stock=3 * lead + 5) for lead in leads]
    network = ou.solve_network(stores, holding_cost=0.9)
    assert network.cost == pytest.approx(sum(ou.solve(one).cost for one in stores), rel=0.02)


def test_a_store_with_too_much_does_not_stop_the_buying():
    terms, full = {"holding_cost": 0.5, "lead_time": 2}, store(1, initial_stock=1000)
    both, alone = ou.solve_network([store(10), full], **terms), ou.solve_network([store(10)], **terms)
    assert both.cost - ou.solve(full).cost == pytest.approx(alone.lower_bound, rel=0.02)


def test_stores_that_all_have_too_much_need_no_safety_stock():
    assert ou.solve_network([store(10, initial_stock=500)] * 2, holding_cost=0.01, lead_time=2).order_now == 0


def test_a_distant_stock_takes_no_fine_grid():
    one = ou.Problem(
        ou.demand.from_moments([3] * 8, sd=1), holding_cost=1, shortage_cost=9, initial_stock=1e7
    )
    assert ou.solve_network([one], holding_cost=0.5).lower_bound == pytest.approx(
        ou.solve(one).cost, rel=1e-3
    )


def test_stock_that_is_free_to_hold_is_not_bought_without_end():
    pairs = [
        ([5.72, 36.28], [0.3, 0.7]),
        ([16.42, 52.98], [0.5, 0.5]),
        ([3.51], [1]),
        ([1.61, 25.88], [0.01, 0.99]),
    ]
    one = ou.Problem([ou.demand.from_pmf(*pair)[0] for pair in pairs], holding_cost=1, shortage_cost=9)
    assert (
        0 < ou.solve_network([one], holding_cost=0, unit_cost=100).order_now <= 36.28 + 52.98 + 3.51 + 25.88
    )


def test_stock_goes_where_it_is_cheapest_to_hold():
    one = ou.Problem(ou.demand.from_moments([4] * 2, sd=1), holding_cost=1, shortage_cost=9, initial_stock=35)
    assert ou.solve_network([one], holding_cost=3, lead_time=1, initial_stock=5).ship_now.tolist() == [5]


def test_there_is_a_bound_where_a_shortage_costs_less_than_holding():
    one = store(3, 4, shortage_cost=2, unit_cost=[4, 1, 1, 1], lead_time=0)
    assert ou.solve_network([one], holding_cost=0.5).lower_bound == pytest.approx(
        ou.solve(one).cost, rel=1e-3
    )


def test_a_short_warehouse_ships_each_unit_where_it_saves_most():
    stores = [store(10, shortage_cost=cost) for cost in (4, 20, 20)]
    network = ou.solve_network(stores, holding_cost=0.5, lead_time=1)
    assert network.decide(2, 20, [0], [0, 0, 0])[1].tolist() == [0, 10, 10]
    assert network.decide(2, 20, [0], [0, 30, 0])[1].tolist() == [0, 0, 20]


@pytest.mark.parametrize("lost_sales", [False, True])
def test_nothing_is_shipped_that_is_not_there_and_packs_are_kept(lost_sales):
    rng, packs = np.random.default_rng(0), np.array([1, 4, 6, 10])
    stores = [store([5, 20, 9], order_multiple=pack, lost_sales=lost_sales) for pack in packs]
    network = ou.solve_network(stores, holding_cost=0.3, lead_time=2, order_multiple=12, min_order=24)
    for _ in range(300):
        stock, pipeline = rng.integers(80), rng.integers(20, size=3)
        order, shipments = network.decide(int(rng.integers(8)), stock, pipeline, rng.integers(40, size=4))
        assert shipments.sum() <= stock + pipeline[0]
        assert not (shipments % packs).any()
        assert order % 12 == 0
        assert order != 12


@pytest.mark.parametrize(
    ("stores", "terms", "cause"),
    [
        ([store(3, lost_sales=True)], {}, "sales are lost"),
        ([store(3, shortage_cost=None, target_fill_rate=0.9)], {}, "target_fill_rate"),
        ([store(3)] * 2, {"correlation": 0.5}, "correlated"),
        ([store(3), store(3, setup_cost=[0, np.inf] * 4)], {}, "different periods"),
    ],
)
def test_a_missing_bound_has_a_note(stores, terms, cause):
    network = ou.solve_network(stores, holding_cost=0.5, lead_time=1, **terms)
    assert (network.lower_bound, network.gap) == (-np.inf, np.inf)
    assert cause in network.notes[0]


@pytest.mark.parametrize(
    ("stores", "terms", "message"),
    [
        ([], {}, "stores is empty"),
        ([store(3), store(3, periods=4)], {}, "same periods"),
        ([store(3), store(3, lost_sales=True)], {}, r"stores\[1\], lost_sales"),
        ([store(3, shelf_life=2)], {}, "shelf life does not work"),
        ([store(3, discount=0.9)], {}, "discount does not work"),
        ([store(3)], {"initial_stock": -1}, "initial_stock"),
        ([store(3)], {"correlation": 2}, "correlation"),
    ],
)
def test_what_does_not_work_is_refused_by_name(stores, terms, message):
    with pytest.raises(ou.InputError, match=message):
        ou.solve_network(stores, holding_cost=0.5, **terms)
