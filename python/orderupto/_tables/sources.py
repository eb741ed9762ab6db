"""A sheet from a path or from a table in memory. A file's kind is told from its content, not its name."""

import contextlib
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import narwhals as nw
import numpy as np
import polars as pl

from .._errors import InputError
from .arrow import POLARS_ERRORS, from_arrow, from_polars, read_parquet, unreadable
from .cells import cell_text, column_of
from .delimited import read_delimited
from .sheet import Column, Sheet, check_rows, tidy
from .workbook import read_workbook

MAX_FILE_BYTES = 1 << 30
_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook: save it as .xlsx without a password",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"%PDF": "a PDF: give CSV, .xlsx or Parquet",
    b"ARROW1": "an Arrow file: give CSV, .xlsx or Parquet",
}


def read_sheet(
    source: Any, role: str, known: Callable[[str], bool], ignored: Collection[str], may_be_empty: bool = False
) -> Sheet:
    """`role` is the argument that the table came as; `known` says whether a header would hold a label."""
    if isinstance(source, str | os.PathLike):
        return tidy(_read_file(source, role, known), ignored, may_be_empty)
    return tidy(_read_frame(source, role), ignored, may_be_empty)


def split_path(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file, and the sheet that book.xlsx#Sheet names."""
    text = os.path.expanduser(source)
    for at, letter in enumerate(text):
        if letter == "#" and not os.path.exists(text) and os.path.isfile(text[:at]):
            return Path(text[:at]), text[at + 1 :]
    return Path(text), None


def _read_file(source: str | os.PathLike[str], role: str, known: Callable[[str], bool]) -> Sheet:
    path, wanted = split_path(source)
    title = path.name
    try:
        size = path.stat().st_size
        with path.open("rb") as stream:
            # A pipe has no size until it is read.
            data = b"" if size > MAX_FILE_BYTES else stream.read(size or MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the {role} from {str(path)[:200]!r}: {reason}") from None
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise InputError(
            f"{title} is over the limit of {MAX_FILE_BYTES:,} bytes: split it by item, or save it as Parquet"
        )
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, title, role, wanted, known)
    if wanted is not None:
        raise InputError(f"{title} is not a workbook, so it has no sheet {wanted!r}")
    for mark, kind in _OTHER_KINDS.items():
        if data.startswith(mark):
            raise InputError(f"{title} is {kind}")
    if data.startswith(b"PAR1"):
        return _from_polars(read_parquet(data, title), title)
    return read_delimited(data, title, known)


def _read_frame(source: Any, role: str) -> Sheet:
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if isinstance(source, pl.DataFrame):
        sheet = _from_polars(source, role)
    elif nw.dependencies.is_pandas_dataframe(source):
        source = _with_named_index(source)
        columns = [_from_pandas(source.iloc[:, n], name, n) for n, name in enumerate(source.columns)]
        sheet = Sheet(role, columns, np.arange(len(source)), decimal_point=True)
    elif nw.dependencies.is_pyarrow_table(source):
        columns = [_from_series(name, from_arrow(source, n), n) for n, name in enumerate(source.column_names)]
        sheet = Sheet(role, columns, np.arange(len(source)), decimal_point=True)
    else:
        raise InputError(
            f"{role} must be a path or a pandas, Polars or Arrow table, but is a {type(source).__name__}"
        )
    check_rows(len(sheet.rows), role)
    sheet.native = source
    return sheet


def _from_polars(frame: pl.DataFrame, title: str) -> Sheet:
    columns = [_from_series(series.name, from_polars(series), n) for n, series in enumerate(frame)]
    return Sheet(title, columns, np.arange(frame.height), decimal_point=True, native=frame)


def _from_series(name: str, series: pl.Series, place: int) -> Column:
    if series.dtype == pl.Object:
        return column_of(name, series.to_list(), place)
    coded = series.dtype in (pl.Categorical, pl.Enum, pl.Null)
    return Column(name, series.cast(pl.String) if coded else series, place=place)


def _with_named_index(frame: Any) -> Any:
    """Forecasters leave keys and dates in the index. An index of bare row numbers means nothing."""
    index = frame.index
    levels = [
        n
        for n, name in enumerate(index.names)
        if (index.get_level_values(n).dtype.kind not in "iu" if name is None else name not in frame.columns)
    ]
    if not levels:
        return frame
    titles = [name or ("" if index.nlevels == 1 else f"level_{n}") for n, name in enumerate(index.names)]
    return frame.rename_axis(titles).reset_index(levels)


def _from_pandas(series: Any, name: Any, place: int) -> Column:
    title = " ".join(cell_text(part) or "" for part in (name if isinstance(name, tuple) else (name,)))
    try:
        return _converted(series, title, place)
    except (NotImplementedError, OverflowError, KeyError) as error:
        raise unreadable(title, series.dtype, error) from None


def _converted(series: Any, title: str, place: int) -> Column:
    """Column by column, since Polars' own conversion needs pyarrow and refuses mixed types."""
    if str(series.dtype).startswith("period"):
        series = series.dt.to_timestamp()
    if series.dtype.kind == "M" and (zone := getattr(series.dtype, "tz", None)) is not None:
        return Column(title, _zoned(series, str(zone)), place=place)
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iufbM":
        array = series.to_numpy()
        return Column(
            title, pl.Series(array.astype("M8[us]") if array.dtype.kind == "M" else array), place=place
        )
    return column_of(title, series.astype(object).where(series.notna(), None).tolist(), place)


def _zoned(series: Any, zone: str) -> pl.Series:
    """Times in their zone if Polars agrees on what that is, and otherwise by their own clock."""
    own, utc = (
        pl.Series(t.to_numpy("M8[us]")) for t in (series.dt.tz_localize(None), series.dt.tz_convert(None))
    )
    with contextlib.suppress(*POLARS_ERRORS):
        zoned = utc.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
        if zoned.dt.replace_time_zone(None).equals(own):
            return zoned
    return own
