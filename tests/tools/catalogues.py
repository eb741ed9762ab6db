"""Small random catalogues, with any mix of the options of `plan`."""

import datetime
import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

import orderupto as ou

MONDAY = datetime.date(2027, 1, 4)
KINDS = ("steady", "cheap", "dear", "slow", "lumpy", "promoted", "seasonal", "fast")


@dataclass
class Catalogue:
    """The tables are lists of rows, and `demand` has each item's means and sds, by its sku or by its sku and store."""

    days: int
    demand: dict
    items: list
    suppliers: list
    lines: list
    prices: list
    options: dict
    lots: list = field(default_factory=list)

    def plan(self):
        rows = [
            dict(zip(("sku", "store"), key, strict=False) if isinstance(key, tuple) else {"sku": key})
            | {"date": MONDAY + datetime.timedelta(self.days * t), "mean": mean, "sd": sd}
            for key, (means, sds) in self.demand.items()
            for t, (mean, sd) in enumerate(zip(means.tolist(), sds.tolist(), strict=True))
        ]
        tables = {
            "items": self.items,
            "suppliers": self.suppliers,
            "open_orders": self.lines,
            "prices": self.prices,
            "lots": self.lots,
        }
        frames = {name: pl.DataFrame(table) for name, table in tables.items() if table}
        return ou.plan(pl.DataFrame(rows), workers=1, **frames, **self.options)

    def with_items(self, change):
        """`change` gives the cells to replace in each row of the items."""
        return replace(self, items=[item | change(item) for item in self.items])

    @property
    def today(self):
        return self.options.get("start", MONDAY)

    def sold(self, sku, days):
        """The mean demand of so many days from today. After the forecast, its last week goes on."""
        daily = np.repeat(self.demand[sku][0] / self.days, self.days)
        closing = 0 * daily[-7:] if self.options.get("after") == "stop" else daily[-7:]
        totals = np.r_[0, np.r_[daily, np.tile(closing, 160)][(self.today - MONDAY).days :].cumsum()]
        return float(np.interp(days, np.arange(len(totals)), totals))

    def late(self, item):
        """What is on order, and comes after today's order would."""
        arrival = self.today + datetime.timedelta(item["lead_time_days"])
        return sum(
            line["quantity"] for line in self.lines if line["sku"] == item["sku"] and line["due"] > arrival
        )

    def wasted(self, item, days):
        """What expires of an item's stock and open orders within so many days, at mean demand."""
        life, sku, waste = item.get("shelf_life_days"), item["sku"], 0.0
        if not life:
            return waste
        own = [
            ((lot["expires"] - self.today).days, lot["quantity"]) for lot in self.lots if lot["sku"] == sku
        ]
        shelf = Counter(dict(own)) + Counter({life - 1: item["initial_stock"] - sum(dict(own).values())})
        for day in range(days):
            for line in self.lines:
                shelf[day + life - 1] += line["quantity"] * (
                    line["sku"] == sku and (line["due"] - self.today).days == day
                )
            demand = self.sold(sku, day + 1) - self.sold(sku, day)
            for expiry in sorted(shelf, reverse=not item["oldest_first"]):
                taken = min(shelf[expiry], demand)
                shelf[expiry], demand = shelf[expiry] - taken, demand - taken
            waste += shelf.pop(day, 0.0)
        return waste


def random_demand(rng, kind, periods, days):
    """The means and the sds, and a price."""
    weekly = {
        "slow": 10 ** rng.uniform(-2, -0.3),
        "dear": rng.uniform(0.5, 6),
        "fast": 10 ** rng.uniform(2.5, 4),
    }
    means = np.full(periods, weekly.get(kind, 10 ** rng.uniform(0.3, 2)) * days / 7)
    if kind == "promoted":
        means[rng.integers(periods)] *= rng.uniform(3, 10)
    if kind == "seasonal":
        means *= (1 + np.sin(np.linspace(0, 5, periods) + rng.uniform(0, 6))).clip(0.02)
    sds = np.sqrt(means + (rng.uniform(0.1, 0.4) * means) ** 2) * (
        rng.uniform(2, 4) if kind == "lumpy" else 1
    )
    price = {"cheap": rng.uniform(0.05, 0.5), "dear": rng.uniform(200, 3000)}.get(
        kind, 10 ** rng.uniform(0, 1.7)
    )
    return means, sds, round(price, 2)


def random_catalogue(seed):
    rng = np.random.default_rng([20, seed])

    def sometimes(chance):
        return bool(rng.random() < chance)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    days = pick(7, 7, 7, 1)
    periods, options = int(rng.integers(6, 14)) if days == 7 else 21, {"annual_holding_rate": 0.25}
    service = pick("target", "target", "target", "cost", "overall")
    if service != "cost":
        options[f"{service}_fill_rate"] = pick(0.9, 0.95, 0.98)
    for name, chance, value in [
        ("lost_sales", 0.2, True),
        ("after", 0.15, "stop"),
        ("whole_units", 0.08, False),
        ("start", 0.15, MONDAY + datetime.timedelta(2)),
        (*pick(("order_days", 0.15, "Mon,Thu"), ("review_days", 0.15, 14)),),
    ]:
        if sometimes(chance):
            options[name] = value
    catalogue, turnover = Catalogue(days, {}, [], [], [], [], options), 0.0
    for sku in "ABCD"[: rng.integers(1, 5)]:
        means, sds, price = random_demand(rng, pick(*KINDS), periods, days)
        weekly, lead = means.mean() * 7 / days, pick(0, 7, 7, 10, 14, 28) if days == 7 else pick(0, 2, 5)

        def weeks_of_demand(least, most, weekly=weekly):
            return float(math.ceil(weekly * rng.uniform(least, most)))

        item = {
            "sku": sku,
            "unit_cost": price,
            "lead_time_days": lead,
            "setup_cost": pick(0.0, 0.0, 5.0, 60.0),
        }
        item["initial_stock"] = pick(
            0.0, weeks_of_demand(0, 3), weeks_of_demand(0, 8), weeks_of_demand(0, 60)
        )
        if service == "cost":
            item["shortage_cost"] = price * (
                1.4 if options.get("lost_sales") else rng.uniform(0.02, 0.4) * days / 7
            )
        pack = float(pick(2, 6, 24))
        for name, chance, value in [
            ("order_multiple", 0.25, pack),
            ("min_order", 0.2, weeks_of_demand(1, 20)),
            ("max_order", 0.08, weeks_of_demand(20, 30) + 2 * pack),
            ("lead_time_sd_days", 0.1, 0.25 * lead),
            ("min_stock", 0.12, weeks_of_demand(0.2, 3)),
            ("max_stock", 0.12, weeks_of_demand(3, 30)),
            ("max_cover_days", 0.12, float(pick(30, 90, 365))),
            (*pick(("blocked", 0.1, True), ("fixed_order", 0.15, weeks_of_demand(0, 6) - 1)),),
        ]:
            item[name] = value if sometimes(chance) else None
        item = {"blocked": None, "fixed_order": None} | item
        for _ in range(pick(0, 0, 0, 1, 2)):
            due = catalogue.today + datetime.timedelta(int(rng.integers(0, days * (periods - 2))))
            catalogue.lines.append({"sku": sku, "quantity": weeks_of_demand(1, 15), "due": due})
        if sometimes(0.15):
            catalogue.prices.append(
                {"sku": sku, "min_quantity": weeks_of_demand(3, 80) + 24, "unit_cost": 0.85 * price}
            )
        catalogue.demand[sku], turnover = (means, sds), turnover + weekly * price
        catalogue.items.append(item)
    if sometimes(0.35):
        terms = pick((1, 0), (0, 1), (1, 1))
        order_cost, minimum = terms[0] * pick(10.0, 200.0), terms[1] * round(turnover * rng.uniform(0.5, 12))
        catalogue.suppliers.append({"supplier": "Acme", "order_cost": order_cost, "min_order_value": minimum})
        catalogue = catalogue.with_items(lambda _: {"supplier": "Acme"})
    if sometimes(0.2):
        options["budget"] = round(turnover * rng.uniform(0.8, 8))
    return catalogue


def perishable_catalogue(seed):
    """Most items expire, and some have part of their stock in a lot that does so soon."""
    rng, catalogue = np.random.default_rng([25, seed]), random_catalogue(1000 + seed)
    for item in catalogue.items:
        life = int(rng.choice([3, 5, 10] if catalogue.days == 1 else [5, 10, 21, 45]))
        is_perishable = item is catalogue.items[0] or rng.random() < 0.7
        item |= {"shelf_life_days": life if is_perishable else None, "oldest_first": bool(rng.random() < 0.8)}
        if is_perishable and item["initial_stock"] > 1 and rng.random() < 0.5:
            expires = catalogue.today + datetime.timedelta(int(rng.integers(life - 1)))
            catalogue.lots.append(
                {"sku": item["sku"], "quantity": item["initial_stock"] // 2, "expires": expires}
            )
    return catalogue


def chain_catalogue(seed):
    """Each item becomes a warehouse with its terms of purchase, and stores that share its demand."""
    rng, plain = np.random.default_rng([26, seed]), random_catalogue(2000 + seed)
    options = {
        name.replace("overall", "target"): value for name, value in plain.options.items() if name != "budget"
    }
    lines = [line | {"store": "DC"} for line in plain.lines]
    chain = replace(plain, demand={}, items=[], lines=lines, options=options | {"location": "store"})
    no_limits = dict.fromkeys(["min_stock", "max_stock", "max_cover_days"])
    for item in plain.items[:2]:
        sku, (means, sds) = item["sku"], plain.demand[item["sku"]]
        chain.items.append(item | no_limits | {"store": "DC", "source": None})
        for number, share in enumerate(rng.dirichlet([2] * rng.integers(1, 5))):
            store, weekly = f"S{number}", share * means.mean() * 7 / plain.days
            own = dict.fromkeys(item) | {
                name: item.get(name) for name in ("sku", "unit_cost", "shortage_cost") if name in item
            }
            own |= {"store": store, "source": "DC", "lead_time_days": int(rng.choice([0, 2, 7]))}
            own |= {
                "setup_cost": float(rng.choice([0, 0, 0, 3])),
                "initial_stock": float(math.ceil(weekly * rng.uniform(-0.7, 3))),
            }
            own["initial_stock"] = max(own["initial_stock"], 0.0)
            for name, chance, value in [
                ("order_multiple", 0.25, float(rng.choice([2, 6]))),
                ("min_order", 0.1, float(math.ceil(weekly * rng.uniform(1, 3)))),
                ("min_stock", 0.15, float(math.ceil(weekly * rng.uniform(0.2, 2)))),
                ("max_stock", 0.15, float(math.ceil(weekly * rng.uniform(3, 10)))),
                ("blocked", 0.05, True),
            ]:
                own[name] = value if rng.random() < chance else None
            if rng.random() < 0.2:
                due = plain.today + datetime.timedelta(int(rng.integers(own["lead_time_days"] + 1)))
                chain.lines.append(
                    {"sku": sku, "store": store, "quantity": float(math.ceil(weekly)), "due": due}
                )
            chain.items.append(own)
            chain.demand[sku, store] = (share * means, np.sqrt(share) * sds)
    kept = {item["sku"] for item in chain.items}
    chain.lines = [line for line in chain.lines if line["sku"] in kept]
    chain.prices = [price | {"store": "DC"} for price in plain.prices if price["sku"] in kept]
    return chain


def is_free(catalogue, row):
    """Whether today's order is the plan's to decide."""
    is_order_day = "order_days" not in catalogue.options or catalogue.today.weekday() in (0, 3)
    return is_order_day and not row["blocked"] and row["fixed_order"] is None


def smallest_order(row):
    pack = row["order_multiple"] or 1
    return pack * math.ceil(max(row["min_order"] or 0, pack) / pack)
