"""Cells as numbers, flags and choices, however they were typed.

Each reader returns floats: NaN for an empty cell, and `UNREADABLE` for one that holds something else.
"""

import datetime
import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from .._arrays import Floats
from .._errors import InputError, option
from .sheet import Column, Sheet

UNREADABLE = -math.inf
UNCALCULATED = "#UNCALCULATED FORMULA"
SPREADSHEET_ERROR = rf"^(#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!)|{UNCALCULATED})$"
FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "1.0"), 1.0),
    **dict.fromkeys(("false", "no", "n", "f", "0", "0.0"), 0.0),
}
_EXPONENT = r"([eE][+-]?\d+)?"
# A number that has a decimal point, and one that has a decimal comma. Groups may be Indian: 12,34,567.
_STYLES = {
    ".": rf"^[+-]?(\d*|[1-9]\d{{0,2}}(,\d{{2,3}})*,\d{{3}})(\.\d*)?{_EXPONENT}$",
    ",": rf"^[+-]?(\d*|[1-9]\d{{0,2}}(\.\d{{3}})+)(,\d*)?{_EXPONENT}$",
}
_EITHER_STYLE = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_SPACED_GROUPS = r"^[+-]?\d{1,3}([\s'\u2019]\d{3})+([.,]\d*)?$"


def cell_text(cell: Any) -> str | None:
    """A cell of a workbook or of a column of objects, as it would be typed."""
    if isinstance(cell, str) or cell is None:
        return cell or None
    if isinstance(cell, float | np.floating):
        return None if math.isnan(cell) else str(int(cell)) if float(cell).is_integer() else str(cell)
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(sep=" ").removesuffix(" 00:00:00")
    return str(cell)


def column_of(name: str, cells: list[Any], place: int) -> Column:
    """A column from Python objects, which may be of mixed types."""
    kinds = set(map(type, cells))
    numeric = {kind for kind in kinds if issubclass(kind, numbers.Real)} - {bool}
    if kinds == {float}:
        return Column(name, pl.Series(cells, dtype=pl.Float64), place=place)
    text = pl.Series(cells if kinds == {str} else [cell_text(cell) for cell in cells], dtype=pl.String)
    stored = [float(cell) if type(cell) in numeric else None for cell in cells] if numeric else None
    return Column(name, text, None if stored is None else pl.Series(stored, dtype=pl.Float64), place)


def as_text(column: Column) -> pl.Series:
    """The cells as they would be typed: 123 for 123.0."""
    values = column.values
    if values.dtype.is_float():
        return values.cast(pl.String).str.strip_suffix(".0")
    if values.dtype == pl.Datetime:
        return values.dt.to_string("%Y-%m-%d %H:%M:%S").str.strip_suffix(" 00:00:00")
    try:
        return values.cast(pl.String)
    except pl.exceptions.PolarsError:
        return pl.Series([cell_text(cell) for cell in values.to_list()], dtype=pl.String)


def holds_numbers(column: Column) -> bool:
    """Whether most of a column's first cells are numbers."""
    if not column.is_text:
        return column.values.dtype.is_numeric() and not column.is_empty
    text = _bare(column.values.drop_nulls().head(1000)).str.strip_suffix("%")
    numeric = text.str.contains(r"\d") & (text.str.contains(_STYLES["."]) | text.str.contains(_STYLES[","]))
    return 2 * int(numeric.sum()) > len(text)


def read_words(column: Column, meanings: dict[str, float]) -> Floats:
    words = as_text(column).str.to_lowercase()
    values = words.replace_strict(meanings, default=UNREADABLE, return_dtype=pl.Float64).to_numpy()
    return np.where(words.is_null().to_numpy(), np.nan, values)


class Numbers:
    """Reads a sheet's numeric columns, which between them show whether 1,234 is about one or a thousand."""

    def __init__(self, sheet: Sheet, columns: Sequence[Column], decimal: str | None) -> None:
        self._sheet, self._columns, self._decimal = sheet, columns, decimal
        self._shown: dict[Column, set[str]] = {}
        self._has_commas = any(c.values.str.contains(",", literal=True).any() for c in columns if c.is_text)

    def read(self, column: Column, *, share: bool = False) -> Floats:
        """With `share`, 95% is 0.95."""
        values = column.values
        if values.dtype.is_numeric():
            # By way of text, a 32-bit 0.1 is 0.1, as it is in a CSV file written from the same table.
            exact = values.cast(pl.String) if values.dtype == pl.Float32 else values
            return exact.cast(pl.Float64).to_numpy(writable=True)
        if not column.is_text:
            return np.where(values.is_null().to_numpy(), np.nan, UNREADABLE)
        text = _typed(column)
        result = text.cast(pl.Float64, strict=False)
        usual_mark = self._decimal == "." or (self._decimal is None and self._sheet.decimal_point)
        if result.null_count() > text.null_count() or not usual_mark or self._has_commas:
            result = self._read_text(column, text, share)
        array = np.where(
            text.is_null().to_numpy(), np.nan, result.fill_nan(None).fill_null(UNREADABLE).to_numpy()
        )
        if column.stored_numbers is not None:
            array = np.where(np.isnan(array), column.stored_numbers.to_numpy(), array)
        return array

    def _read_text(self, column: Column, text: pl.Series, share: bool) -> pl.Series:
        text = _bare(text)
        percent = text.str.ends_with("%") & share
        if share:
            text = text.str.strip_suffix("%")
        read = {
            mark: text.str.replace_all(other, "", literal=True)
            .str.replace(",", ".")
            .cast(pl.Float64, strict=False)
            for mark, other in (".,", ",.")
        }
        either = text.str.contains(_EITHER_STYLE)
        first = self._mark(column, int(either.arg_true()[0])) if either.any() else self._decimal or "."
        marks = [first] if self._decimal else [first, "," if first == "." else "."]
        fitting = [pl.when(text.str.contains(_STYLES[mark])).then(read[mark]) for mark in marks]
        value = pl.coalesce(*fitting, pl.when(text.str.contains("(?i)^inf(inity)?$")).then(math.inf))
        # Rounded, because 7.1 / 100 is not the float 0.071.
        scaled = (value / 100).round_sig_figs(15)
        return pl.select(pl.when(percent).then(scaled).otherwise(value)).to_series()

    def _marks_shown(self, column: Column) -> set[str]:
        if column not in self._shown:
            text = _bare(_typed(column).drop_nulls().unique()).str.strip_suffix("%")
            point, comma = (text.str.contains(_STYLES[mark]) for mark in ".,")
            self._shown[column] = {
                m for m, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()
            }
        return self._shown[column]

    def _mark(self, column: Column, row: int) -> str:
        """The decimal mark of a column in which `row` could be read either way."""
        if self._decimal:
            return self._decimal
        marks = self._marks_shown(column) or {
            m for c in self._columns if c.is_text for m in self._marks_shown(c)
        }
        if len(marks) == 1:
            return next(iter(marks))
        if not marks and self._sheet.decimal_point:
            if "," in column.values[row]:
                self._sheet.notes.append(
                    f"{self._sheet.cell(column, row)}: its comma was read as marking thousands"
                )
            return "."
        why = "other cells have both styles" if marks else "no other cell shows which"
        raise InputError(
            f"{self._sheet.cell(column, row)}, whose mark may be for decimals or thousands, and {why}: "
            f"give {option('decimal', '.')} or {option('decimal', ',')}"
        )


def _typed(column: Column) -> pl.Series:
    """The cells that were stored as text."""
    if column.stored_numbers is None:
        return column.values
    return pl.select(pl.when(column.stored_numbers.is_null()).then(column.values)).to_series()


def _bare(text: pl.Series) -> pl.Series:
    """Without currency signs or spaces between thousands, and with a plain minus for (12) and 12-."""
    if not text.str.contains(r"[^0-9.,]").any():
        return text
    text = (
        text.str.normalize("NFKC")
        .str.replace_all(r"\s*\p{Sc}\s*|^'", "")
        .str.replace(r"\s+%$", "%")
        .str.replace("\u2212", "-", literal=True)
        .str.replace(r"^\((.+)\)$", "-$1")
        .str.replace(r"^(.+)-$", "-$1")
    )
    joined = text.str.replace_all(r"[\s'\u2019]", "")
    return pl.select(pl.when(text.str.contains(_SPACED_GROUPS)).then(joined).otherwise(text)).to_series()
