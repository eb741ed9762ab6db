"""A file of real demand, and the forecasts that would have been made from it, as `backtest` takes them.

The file is a CSV with a row for each item, and a column for each week or month, headed by its date.
"""

import datetime
import hashlib
import re
import warnings
from pathlib import Path

import numpy as np
import polars as pl

HORIZON, SMOOTHING = 8, 0.2
YEAR, AVERAGED = 52, 13


def read(path):
    """The dates, and the values by item and period."""
    table = pl.read_csv(path, infer_schema_length=None)
    dated = [name for name in table.columns if re.fullmatch(r"\d{4}-\d\d-\d\d", name)]
    return list(map(datetime.date.fromisoformat, dated)), table.select(dated).to_numpy().astype(float)


class History:
    """At most so many of the items that have no empty cell, drawn at random. Forecasts begin after a fifth of it."""

    def __init__(self, path, items=None):
        (first, second, *_), units = read(path)
        self.rows = np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(units).any(axis=1)))[:items]
        self.name, self.units = Path(path).stem, units[self.rows].clip(0).round()
        self.monthly, self.periods = (second - first).days >= 28, units.shape[1]
        steps = np.arange(self.periods + HORIZON)
        months = (np.datetime64(first, "M") + steps).astype("M8[D]")
        self.dates = months if self.monthly else np.datetime64(first) + (second - first).days * steps
        self.origins = np.arange(self.periods // 5, self.periods)

    def table(self, y=None, **columns):
        """Each column is by item, origin and period ahead."""
        item, origin, ahead = np.meshgrid(range(len(self.units)), self.origins, range(HORIZON), indexing="ij")
        y = np.pad(self.units if y is None else y, ((0, 0), (0, HORIZON)), constant_values=np.nan)
        keys = {"unique_id": item, "ds": self.dates[origin + ahead], "cutoff": self.dates[origin - 1]}
        cells = keys | {"y": y[item, origin + ahead]} | columns
        return pl.DataFrame({name: np.broadcast_to(v, item.shape).ravel() for name, v in cells.items()})

    def smoothing(self):
        """Simple exponential smoothing, with the root mean square of its past errors as the sd."""
        level, squares, made = self.units[:, :4].mean(axis=1), np.zeros(len(self.units)), {}
        for t in range(4, self.periods):
            made[t] = level, np.sqrt(squares / max(t - 4, 1))
            error = self.units[:, t] - level
            level, squares = level + SMOOTHING * error, squares + error**2
        mean, sd = np.array([made[t] for t in self.origins]).transpose(1, 2, 0)[..., None]
        return self.table(mean=mean, sd=sd)

    def ets(self, cache):
        """statsforecast's AutoETS with its 80% interval. It is fitted every week, or seasonally every six months."""
        path = Path(cache, f"{self.name}-{hashlib.sha256(self.units.tobytes()).hexdigest()[:8]}.npy")
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                np.save(path, [self._ets(units) for units in self.units])
        mean, low, high = np.load(path).transpose(2, 0, 1, 3)
        return self.table(**{"ETS": mean, "ETS-lo-80": low, "ETS-hi-80": high})

    def _ets(self, units):
        from statsforecast.models import AutoETS

        made = []
        for n, t in enumerate(self.origins):
            if n % 6 == 0 or not self.monthly:
                model = AutoETS(season_length=12 if self.monthly else 1).fit(units[:t])
            forecast = model.forward(units[:t], HORIZON, level=[80])
            made.append([forecast[name] for name in ("mean", "lo-80", "hi-80")])
        return made

    def seasonal_average(self, sales):
        """The VN2 benchmark's point forecast, by item, origin and week ahead. `sales` is NaN when out of stock.

        It is a 13-week average, with one profile of the year's weeks for all items. A week not yet seen is average.
        """
        made = []
        for t in self.origins:
            weekly, week = np.nanmean(sales[:, :t], axis=0), np.arange(t + HORIZON) % YEAR
            seen = np.bincount(week[:t], minlength=YEAR)
            profile = np.where(seen, np.bincount(week[:t], weekly, YEAR) / seen.clip(1), weekly.mean())[week]
            recent = np.ma.masked_invalid(sales[:, :t] / profile[:t])[:, -AVERAGED:]
            made.append(recent.mean(axis=1).filled(0.0)[:, None] * profile[t:])
        return np.stack(made, axis=1)
