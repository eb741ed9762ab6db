"""What the items are called, and a result's tables with the library, the keys and the type of times that came in."""

from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np
import polars as pl

from .._arrays import Ints
from .._tables.cells import as_text
from .._tables.sheet import Column
from .outputs import TIMES


def unlike(name: str, taken: list[str], prefix: str) -> str:
    return unlike(prefix + name, taken, prefix) if name in taken else name


@dataclass
class KeyColumns:
    """A row for each item."""

    columns: list[pl.Series]
    # The same columns in the types of a pandas or Arrow table; None if they hold another table's keys too.
    native: list[Any]
    # The forecast's library, if it is not Polars.
    library: Any
    # The type of the forecast's periods, in its own library, if they are times.
    time_type: Any = None

    def without_keys(self) -> "KeyColumns":
        return KeyColumns([], [], self.library, self.time_type)

    def table(self, rest: pl.DataFrame, item: Ints) -> pl.DataFrame:
        """`rest`, whose rows are about these items, after their keys."""
        return pl.DataFrame([*(column.gather(item) for column in self.columns), *map(self._beside, rest)])

    def _beside(self, series: pl.Series) -> pl.Series:
        """A key keeps its name, even if that is `position`."""
        return series.alias(unlike(series.name, [column.name for column in self.columns], "plan_"))

    def native_table(self, rest: pl.DataFrame, item: Ints, by_day: bool = False) -> Any:
        """`by_day`: the rows are days, which pandas' periods would not tell apart."""
        times = [rest[name] for name in TIMES if name in rest.columns and self.time_type is not None]
        if self.library is None:
            typed = (_as_times(own, self.time_type.time_zone).cast(self.time_type) for own in times)
            return self.table(rest.with_columns(typed), item)
        pandas = self.library.__name__ == "pandas"
        convert = self._to_pandas if pandas else self._to_arrow
        columns = {}
        for column, own in zip(self.columns, self.native, strict=True):
            own = convert(column) if own is None else own
            columns[column.name] = own.take(item).reset_index(drop=True) if pandas else taken(own, item)
        columns |= {series.name: convert(series) for series in map(self._beside, rest)}
        if not (by_day and pandas and isinstance(self.time_type, self.library.PeriodDtype)):
            typed_like = self._pandas_times if pandas else self._arrow_times
            columns |= {own.name: typed_like(own) for own in map(self._beside, times)}
        return self.library.DataFrame(columns, copy=False) if pandas else self.library.table(columns)

    def _pandas_times(self, periods: pl.Series) -> Any:
        if periods.dtype == pl.String:
            instants = self._to_pandas(_as_times(periods, "UTC").dt.replace_time_zone(None))
            return instants.dt.tz_localize("UTC").astype(self.time_type)
        times = self._to_pandas(periods)
        if isinstance(self.time_type, self.library.PeriodDtype):
            return times.dt.to_period(self.time_type.freq)
        if zone := getattr(self.time_type, "tz", None):
            times = times.dt.tz_localize(zone, np.ones(len(times), bool), "shift_forward")
        return times.astype(self.time_type)

    def _arrow_times(self, periods: pl.Series) -> Any:
        return _as_times(periods, self.time_type.tz).to_arrow().cast(self.time_type)

    def _to_pandas(self, series: pl.Series) -> Any:
        array = series.to_numpy(writable=True)
        return self.library.Series(array.astype("M8[us]") if array.dtype.kind == "M" else array, copy=False)

    def _to_arrow(self, series: pl.Series) -> Any:
        array = series.to_arrow()
        return array.cast(self.library.string()) if series.dtype == pl.String else array


@dataclass
class Labels:
    """For every item. Those that have no forecast come after the catalogue's."""

    keys: KeyColumns
    # The items' own text, such as a description.
    texts: list[pl.Series]
    # For each number of a supplier: its name, and with `ship_to` the place that it delivers to.
    suppliers: pl.DataFrame | None
    # The name of the key whose values have their own deliveries.
    ship_to: str | None = None
    # The same for the key whose values supply each other.
    location: str | None = None

    def __len__(self) -> int:
        return len(self.keys.columns[0]) if self.keys.columns else 1

    def names(self) -> list[str]:
        """Each item's keys, joined by slashes."""
        texts = [as_text(Column("", column)).str.strip_chars().fill_null("") for column in self.keys.columns]
        return pl.select(pl.concat_str(texts, separator="/")).to_series().to_list() if texts else ["item"]


def _as_times(periods: pl.Series, zone: str | None) -> pl.Series:
    """By the zone's own clock. A time that the clocks skip becomes the one an hour later."""
    if periods.dtype == pl.String:
        return periods.str.to_datetime("%Y-%m-%d %H:%M:%S%:z").dt.convert_time_zone(zone or "UTC")
    times = periods.cast(pl.Datetime("us"))
    own, later = (
        t.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        for t in (times, times.dt.offset_by("1h"))
    )
    return own.fill_null(later)


def taken(column: Any, rows: Ints) -> Any:
    """Rows of an Arrow column, in its own type, though Arrow cannot pick them from some: views of text, for one."""
    try:
        return column.take(rows)
    except NotImplementedError:
        cells = {row: column[row].as_py() for row in np.unique(rows).tolist()}
        return nw.dependencies.get_pyarrow().array([cells[row] for row in rows.tolist()], column.type)
