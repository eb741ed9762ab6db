"""Two items with a shared order cost, by brute force over every pair of stocks, open orders and orders."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from order_book import OLDEST, random_supply

MOST_CHOICES = 700


class Stage(NamedTuple):
    """One item's period. A choice is a state and an order; those of one state follow each other, from no order up."""

    firsts: np.ndarray
    quantities: np.ndarray
    costs: np.ndarray
    moves: sparse.csr_array


def stages(supplied, orders):
    """The stages and the terminal costs over `orders(t, position, pipeline)`; nothing if there are too many choices."""
    case, periods, found = supplied.case, len(supplied.case.pmf), []
    due = [*case.in_transit, *[0] * periods][:periods]
    leads = [supplied.lead_time(t) for t in range(periods)]
    usual = [int(lead.periods @ lead.probabilities + 0.5) for lead in leads]
    states = {(case.initial_stock, (0,) * OLDEST): 0}
    for t in range(periods):
        firsts, quantities, costs, moves, following, charged = [], [], [], [], {}, {}
        outcomes = list(
            itertools.product(np.flatnonzero(supplied.ages[t]), np.flatnonzero(case.pmf[t]).tolist())
        )
        for level, by_age in states:
            pipeline = [*due[t:], *[0] * OLDEST]
            for age, quantity in enumerate(by_age[:t], 1):
                pipeline[max(usual[t - age] - age, 0)] += quantity
            firsts.append(len(costs))
            for quantity in orders(t, level + sum(pipeline), pipeline):
                if quantity and not (t + leads[t].periods.max() < periods and case.allowed(t, quantity)):
                    continue
                cost = case.at("setup_cost", t) + supplied.paid(t, quantity) if quantity else 0.0
                book = (quantity, *by_age)
                for age, demand in outcomes:
                    chance = supplied.ages[t, age] * case.pmf[t, demand]
                    left = round(level + due[t] + sum(book[age:]) - demand, 11)
                    if left not in charged:
                        charged[left] = case.stock_cost(t, left)
                    cost += chance * charged[left]
                    state = max(left, 0) if case.lost_sales else left, (*book[:age], *[0] * (OLDEST - age))
                    moves.append((chance, len(costs), following.setdefault(state, len(following))))
                quantities.append(quantity)
                costs.append(cost)
            assert len(costs) > firsts[-1], f"the order of period {t} breaks the rules"
            if len(costs) > MOST_CHOICES:
                return None
        chances, rows, columns = zip(*moves, strict=True)
        found.append(
            Stage(*map(np.array, (firsts, quantities, costs)), sparse.csr_array((chances, (rows, columns))))
        )
        states = following
    return found, np.array([case.terminal(level) for level, _ in states], float)


def every_order(supplied):
    """As far as any order could be of use."""
    case = supplied.case
    most = np.cumsum([np.flatnonzero(row)[-1] for row in case.pmf][::-1])[::-1]
    least = math.ceil(max(np.max(case.min_order), *(supplied.prices.breaks if supplied.prices else [0])))

    def orders(t, position, pipeline):
        needed = most[t] - position + sum(pipeline)
        return range(int(max(needed, least)) + (case.order_multiple or 0) + 1)

    return orders


def least_cost(pair, chains, order_cost, min_order_value=0):
    """Over the orders in the two items' stages."""
    (first, first_end), (second, second_end) = chains
    value = first_end[:, None] + second_end
    for t, a, b in reversed(list(zip(itertools.count(), first, second))):
        ordered = (a.quantities[:, None] + b.quantities) > 0
        costs = a.costs[:, None] + b.costs + order_cost * ordered
        costs += pair[0].case.discount * (b.moves @ (a.moves @ value).T).T
        if t == 0:
            worth = [
                [own.paid(0, q) for q in stage.quantities] for own, stage in zip(pair, (a, b), strict=True)
            ]
            costs[ordered & (np.add.outer(*worth) < min_order_value - 1e-9)] = math.inf
        value = np.minimum.reduceat(np.minimum.reduceat(costs, a.firsts), b.firsts, axis=1)
    return value.item()


def random_pair(seed):
    """Two items with any costs, rules and supply, but the same periods and discount, that brute force can take."""
    pair, rng = [], np.random.default_rng([14, seed])
    periods, discount = rng.choice([2, 3, 4, 4, 5, 5]), float(rng.choice([1, 1, 0.95, 0.6]))
    while len(pair) < 2:
        supplied = random_supply(int(rng.integers(2**31)))
        terms = supplied.case.arguments
        if len(supplied.case.pmf) != periods:
            continue
        supplied.lengths, terms["discount"] = None, discount
        if rng.random() < 0.15:
            terms |= {"lost_sales": True, "initial_stock": abs(terms["initial_stock"])}
        if stages(supplied, every_order(supplied)):
            pair.append(supplied)
    return pair
