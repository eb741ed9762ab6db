"""A warehouse and a few small stores by brute force: every state, every order and every way to ship.

Demand is backlogged and in whole units. A store's stock in a period follows from its position a lead time before, so a
state is the stores' positions, the warehouse's stock and its open orders.
"""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

import orderupto as ou


@dataclass
class Shop:
    """`chances` are by period, of a demand of 0, 1 and so on."""

    chances: list
    holding: float
    shortage: float
    lead: int
    stock: int
    pack: int = 1
    setup: float = 0.0

    def problem(self):
        demand = [ou.demand.from_pmf(range(len(own)), own)[0] for own in self.chances]
        terms = {"holding_cost": self.holding, "shortage_cost": self.shortage, "setup_cost": self.setup}
        pack = self.pack if self.pack > 1 else None
        return ou.Problem(demand, lead_time=self.lead, initial_stock=self.stock, order_multiple=pack, **terms)

    def stock_cost(self, position, first, last):
        """That of period `last`, from the position before the demand of `first`."""
        chances = functools.reduce(np.convolve, self.chances[first : last + 1])
        left = position - np.arange(len(chances))
        return chances @ np.where(left > 0, self.holding * left, -self.shortage * left)


@dataclass
class Chain:
    shops: list
    holding: float
    lead: int
    setup: float
    stock: int
    in_transit: tuple = ()
    pack: int = 1
    price: float = 0.0

    def solve(self, **more):
        return ou.solve_network(
            [shop.problem() for shop in self.shops],
            **{
                "holding_cost": self.holding,
                "lead_time": self.lead,
                "setup_cost": self.setup,
                "unit_cost": self.price,
            },
            **{"initial_stock": self.stock, "in_transit": self.in_transit},
            order_multiple=self.pack if self.pack > 1 else None,
            **more,
        )

    def cost(self, decide=None):
        """The least expected cost, or that of a policy's `decide`."""
        shops, periods = self.shops, len(self.shops[0].chances)
        stock_cost = functools.cache(lambda i, *where: shops[i].stock_cost(*where))

        def arrived(pipeline, order):
            return tuple(due + order * (later == self.lead) for later, due in enumerate(pipeline))

        @functools.cache
        def after_shipping(t, stock, pipeline, positions):
            cost = self.holding * stock
            cost += sum(
                stock_cost(i, y, t, t + shops[i].lead)
                for i, y in enumerate(positions)
                if t + shops[i].lead < periods
            )
            for outcome in itertools.product(*(enumerate(shop.chances[t]) for shop in shops)):
                if chance := math.prod(own for _, own in outcome):
                    left = tuple(y - demand for y, (demand, _) in zip(positions, outcome, strict=True))
                    cost += chance * value(t + 1, stock, (*pipeline, 0), left)
            return cost

        def shipping(t, stock, pipeline, positions, shipments):
            assert sum(shipments) <= stock
            paid = sum(shop.setup for shop, own in zip(shops, shipments, strict=True) if own)
            return paid + after_shipping(
                t, stock - sum(shipments), pipeline, tuple(map(sum, zip(positions, shipments, strict=True)))
            )

        @functools.cache
        def best_shipping(t, stock, pipeline, positions):
            sizes = (range(0, stock + 1 if t + shop.lead < periods else 1, shop.pack) for shop in shops)
            ways = (way for way in itertools.product(*sizes) if sum(way) <= stock)
            return min(shipping(t, stock, pipeline, positions, way) for way in ways)

        @functools.cache
        def value(t, stock, pipeline, positions):
            if t == periods:
                return -self.price * (stock + sum(positions))
            if decide:
                order, shipments = decide(t, stock, pipeline, positions)
                orders, ship = (
                    [int(order)],
                    functools.partial(shipping, shipments=shipments.astype(int).tolist()),
                )
            else:
                # No order is of use beyond the most that the stores could still need.
                most = (sum(len(own) - 1 for own in shop.chances[t:]) + shop.pack - 1 for shop in shops)
                room = (
                    sum(max(own - y, 0) for own, y in zip(most, positions, strict=True))
                    - stock
                    + self.pack
                    - 1
                )
                orders, ship = (
                    range(0, max(room, 0) + 1 if t + self.lead < periods else 1, self.pack),
                    best_shipping,
                )
            coming = ((order, arrived(pipeline, order)) for order in orders)
            return min(
                self.setup * (order > 0) + self.price * order + ship(t, stock + own[0], own[1:], positions)
                for order, own in coming
            )

        opening = sum(
            shop.stock_cost(shop.stock, 0, t) for shop in shops for t in range(min(shop.lead, periods))
        )
        pipeline = (*self.in_transit, *[0] * (self.lead + 1 - len(self.in_transit)))
        return opening + value(0, self.stock, pipeline, tuple(shop.stock for shop in shops))


def random_chain(seed, stores, periods, largest=2, packs=False):
    rng = np.random.default_rng([26, stores, seed])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def shop():
        chances = [rng.dirichlet(np.ones(largest + 1)) for _ in range(periods)]
        terms = (pick(1, 1, 2), pick(0.0, 0.0, 1.5)) if packs else ()
        return Shop(
            chances, pick(1.0, 1.5), pick(4.0, 9.0, 19.0), pick(0, 1, 1), pick(-1, 0, 1, 2, 3), *terms
        )

    in_transit = pick((), (), (1,), (0, 2), (1, 0, 2))
    warehouse = (pick(0.2, 0.5, 1.0, 1.2), pick(0, 1, 1, 2), pick(0.0, 0.0, 3.0), pick(0, 2, 4), in_transit)
    return Chain([shop() for _ in range(stores)], *warehouse, pick(1, 1, 2), pick(0.0, 3.0))
