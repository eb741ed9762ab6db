"""Weekly forecasts, order lines and a supplier with three items."""

import datetime

import numpy as np
import polars as pl

import orderupto as ou

MONDAY = datetime.date(2027, 1, 4)
COSTS = {"holding_cost": 0.2, "shortage_cost": 4}


def day(days):
    return MONDAY + datetime.timedelta(days=days)


def weekly(mean=100, sd=20, skus=("A",), weeks=12):
    rows = [
        (sku, day(7 * t), m, sd) for sku in skus for t, m in enumerate(np.broadcast_to(mean, weeks).tolist())
    ]
    return pl.DataFrame(rows, ["sku", "week", "mean", "sd"], orient="row")


def book(*lines):
    return pl.DataFrame([("A", q, day(d)) for d, q in lines], ["sku", "quantity", "due"], orient="row")


RATES = {"A": 3.0, "B": 8.0, "C": 20.0}
PRICES = [10.0, 4.0, 2.0]


def forecast(rates=RATES, weeks=12):
    return pl.concat([weekly(float(rate), rate**0.5, [sku], weeks) for sku, rate in rates.items()])


def items(**columns):
    return pl.DataFrame({"sku": [*RATES], "supplier": "Acme", "unit_cost": PRICES} | columns)


def plan(own=None, terms=None, table=None, **options):
    suppliers = pl.DataFrame({"supplier": ["Acme"]} | ({"order_cost": 25} if terms is None else terms))
    own = items() if own is None else own
    return ou.plan(forecast() if table is None else table, own, suppliers=suppliers, **COSTS | options)


def supplier(found, n=0):
    return found.suppliers.row(n, named=True)
