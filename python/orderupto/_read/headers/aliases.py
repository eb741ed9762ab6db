"""Tables as they are opened, with the meanings that `columns` gives their headers."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

from ..._catalogue.options import SETTINGS
from ..._errors import InputError, option
from ..._tables.dates import parse
from ..._tables.labels import label
from ..._tables.sheet import Column, Sheet, listed
from ..._tables.sources import read_sheet
from .. import names
from ..arguments import Reading
from ..merged import distrust_merged_quantities
from ..synonyms import ARRIVAL, OWED, SETTING_LABELS, same_setting, suggested_option
from .questions import IGNORE, UNDECIDED

ROLES = (
    "forecast",
    "sales",
    "in_stock",
    "events",
    "items",
    "suppliers",
    "open_orders",
    "prices",
    "lots",
    "actuals",
    "history",
)
_OF_DEMAND = ("forecast", "sales", "in_stock", "history", "actuals")
# The headers that only some tables have.
_OWN = {
    "sales": (
        names.SOLD,
        names.SALE_DATE,
        names.INVOICE,
        names.UNITS,
        names.STATUS,
        names.CANCELLED,
        names.IN_STOCK,
    ),
    "in_stock": (names.IN_STOCK,),
    "events": (names.EVENT_NAME, names.EVENT_START, names.EVENT_END, names.UPLIFT),
    "items": (names.DUE, names.CURRENCY, names.LIKE, names.SOURCE),
    "suppliers": (names.SUPPLIER, names.ORDER_COST, names.MIN_ORDER_VALUE, names.FREE_ABOVE),
    "open_orders": (
        *(names.OPEN_QUANTITY, names.ORDERED_QUANTITY, names.RECEIVED, names.UNITS),
        *(names.DUE, names.DUE_PERIOD, names.STATUS),
    ),
    "lots": (names.ORDERED_QUANTITY, names.LOT_QUANTITY, names.EXPIRES, names.UNITS),
    "prices": (
        *(names.MIN_QUANTITY, names.ORDERED_QUANTITY, *names.PRICES, names.UNITS, names.PER),
        *(names.VALID_FROM, names.VALID_TO, names.CURRENCY),
    ),
}


class Tables:
    """In `columns` and `ignore_columns`, a name such as items:Qty is for that table alone."""

    def __init__(self, reading: Reading, labels: dict[str, set[str]]) -> None:
        """The `labels` of each table's headers are added to as it is opened."""
        self._reading, self._labels = reading, labels
        meanings = {header: meaning for header, meaning in reading.columns if meaning != UNDECIDED}
        self._ignored = [
            *reading.ignore_columns,
            *(name for name, meaning in meanings.items() if meaning == IGNORE),
        ]
        self._meanings = {header: meaning for header, meaning in meanings.items() if meaning != IGNORE}
        self._unused = dict(self._meanings)
        self._uncombined = set(reading.combine)
        self._sheets: dict[str, Sheet] = {}

    def read(self, source: Any, role: str, keys: Sequence[Column] = (), title: str | None = None) -> Sheet:
        """`keys` are the forecast's, which the table's header is expected to hold."""
        reading, meanings = self._reading, _for_table(self._meanings, role)
        expected = {*reading.named_columns(), *meanings, *reading.combine, *(key.name for key in keys)}
        labels = set(map(label, expected))

        def known(text: str) -> bool:
            if text in labels or not text[:1].isalpha():
                return text in labels
            return names.is_known(text) or any(pattern.fullmatch(text) for pattern in _OWN.get(role, ()))

        ignored = _for_table(self._ignored, role)
        sheet = read_sheet(
            source, title or role, known, ignored, may_be_empty=role in ("open_orders", "events", "lots")
        )
        self._sheets[role] = sheet
        self._labels.setdefault(role, {column.label for column in sheet.columns})
        # A Qty may be the stock in one table and the demand in another.
        named = [sheet.find(name) for name in reading.named_columns()] if role in _OF_DEMAND else []
        for column, given in [(sheet.find(header), given) for header, given in meanings.items()]:
            meaning = self._meanings[given]
            is_key = label(meaning) in {key.label for key in keys}
            if column and not is_key and not any(_serves(meaning, other) for other in ROLES):
                close = suggested_option(meaning, [*SETTINGS, OWED])
                remedy = (
                    f"did you mean {close}?" if close else "give an option, owed, or a header such as mean"
                )
                raise InputError(f"columns calls {given!r} {meaning!r}, which is not known: {remedy}")
            if (
                column
                and (is_key or _serves(meaning, role))
                and not (column in named and _is_setting(meaning))
            ):
                column.alias = meaning
                self._unused.pop(given, None)
        for column in sheet.columns:
            twins = [other.name for other in sheet.columns if column.alias and other.label == column.label]
            if len(twins) > 1 and not (_is_setting(column.header) and role not in ("open_orders", "prices")):
                raise InputError(
                    f"{listed(twins)} in {sheet.title} would all be {column.alias}: keep one, and leave the "
                    f"rest out with {option('ignore_columns')}"
                )
        self._uncombined -= {name for name in reading.combine if sheet.find(name)}
        distrust_merged_quantities(sheet, role)
        return sheet

    def role_of(self, sheet: Sheet) -> str:
        return next(role for role, own in self._sheets.items() if own is sheet)

    def check_used(self) -> None:
        """Once all the tables are open."""

        def roles_with(given: str) -> list[str]:
            return [
                role for role, own in self._labels.items() if own & set(map(label, _for_table([given], role)))
            ]

        for given, meaning in self._unused.items():
            if not roles_with(given):
                raise InputError(f"no table has {given!r}, which was named with {option('columns')}")
            if all(role in self._sheets for role in roles_with(given)):
                title = self._sheets[roles_with(given)[0]].title
                remedy = ": an option belongs in the items or the suppliers" if _is_setting(meaning) else ""
                raise InputError(
                    f"{option('columns')} calls {given!r} {meaning}, but {title} has no use for that{remedy}"
                )
        if missing := [name for name in self._uncombined if not roles_with(name)]:
            raise InputError(
                f"no table has {listed(sorted(missing))}, which was named with {option('combine')}"
            )
        if self._reading.open_statuses and "open_orders" not in self._labels:
            raise InputError(
                f"{option('open_statuses')} is for order lines: give {option('open_orders')} too"
            )


def _for_table(given: Iterable[str], role: str) -> dict[str, str]:
    """The headers that are meant for a table, each with the name that was given. Its own come last, and so win."""
    parts = [(*name.partition(":"), name) for name in given]
    shared = {name: name for table, colon, _, name in parts if not colon or table not in ROLES}
    return shared | {header: name for table, colon, header, name in parts if colon and table == role}


def _is_setting(meaning: str) -> bool:
    text = label(meaning)
    return text == OWED or text in SETTING_LABELS or bool(same_setting(text) or ARRIVAL.fullmatch(meaning))


def _serves(meaning: str, role: str) -> bool:
    """Whether such a table can have a column with that meaning."""
    text, naming = label(meaning), (names.KEY, names.PLACE, names.DESCRIPTION, names.SUPPLIER)
    if any(pattern.fullmatch(text) for pattern in chain(naming, _OWN.get(role, ()))):
        return True
    if _is_setting(meaning):
        return role in ("forecast", "history", "items", "suppliers")
    patterns = (names.LEVEL, names.COVERAGE, *names.PERIODS)
    return role in _OF_DEMAND and (
        names.is_known(text)
        or names.is_measure(meaning)
        or text == "model"
        or bool(names.path_of(meaning) or parse(meaning, "dmy") or any(p.fullmatch(text) for p in patterns))
    )
