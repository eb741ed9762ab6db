"""Output files, which are replaced whole or not at all."""

import contextlib
import datetime
import gc
import math
import os
import shutil
import signal
import sys
import tempfile
import threading
import traceback
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
import polars as pl

from .._errors import InputError, import_extra
from .sources import split_path

SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet")
# Below the header.
MAX_WORKBOOK_ROWS = 1_048_575
# A spreadsheet keeps 15 digits of a number.
_MOST_EXACT = 10**15
# Of a column, in letters.
_WIDEST = 60
# The signals that ask a process to end, and by default end it with no cleaning up.
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Page(NamedTuple):
    """A sheet of a workbook, with the number format of each column that has one."""

    name: str
    table: pl.DataFrame
    formats: Sequence[str | None] = ()


def check_outputs(outputs: Iterable[Path], inputs: Iterable[str], report: Path | None = None) -> None:
    """Refuse, before any work is done, a file that could not be written or must not be."""
    taken = {split_path(source)[0]: "an input" for source in inputs}
    for path in outputs:
        if path.suffix.lower() not in SUFFIXES:
            raise InputError(
                f"cannot write {path}: end its name in {', '.join(SUFFIXES[:-1])} or {SUFFIXES[-1]}"
            )
        check_writable(path, taken)
        if is_workbook(path):
            import_extra("xlsxwriter", "excel", "Writing a workbook")
        taken[path] = "the other output"
    if report:
        if report.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"cannot write the report to {report}: end its name in .html")
        check_writable(report, taken)


def check_writable(path: Path, taken: dict[Path, str]) -> None:
    target = Path(os.path.realpath(path))
    for other, role in taken.items():
        if target == Path(os.path.realpath(other)) or (
            target.exists() and other.exists() and target.samefile(other)
        ):
            raise InputError(f"cannot write {path}, which is {role}: choose another name")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {target.parent}")
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a file")
    if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        raise InputError(f"cannot write {path}: permission denied")


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def check_rows(path: Path, rows: int) -> None:
    if is_workbook(path) and rows > MAX_WORKBOOK_ROWS:
        raise InputError(
            f"cannot write {path}: the table has {rows:,} rows, and a sheet holds {MAX_WORKBOOK_ROWS:,}. "
            "Write .csv or .parquet instead"
        )


@contextlib.contextmanager
def _cleaning_up(remove: Callable[[], None]) -> Iterator[None]:
    """Call `remove` at the end, or before a signal ends the process."""

    def end(number: int, _: object) -> None:
        remove()
        signal.signal(number, before[number])
        signal.raise_signal(number)

    handlers = (
        map(signal.getsignal, _ENDINGS) if threading.current_thread() is threading.main_thread() else ()
    )
    before = {n: old for n, old in zip(_ENDINGS, handlers, strict=False) if old not in (signal.SIG_IGN, None)}
    try:
        for number in before:
            signal.signal(number, end)
        yield
    finally:
        remove()
        for number, old in before.items():
            signal.signal(number, old)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A new file, which takes the place of `path` only once it is complete."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".orderupto-{uuid.uuid4().hex}.tmp")
    try:
        with _cleaning_up(lambda: draft.unlink(missing_ok=True)):
            with draft.open("xb") as stream:
                if target.exists():
                    shutil.copymode(target, draft)
                yield stream
                _sync(stream)
            draft.replace(target)
    except OSError as error:
        reason = error.strerror or str(error).partition("\n")[0]
        room = f" there and in {tempfile.tempdir or 'the temporary folder'}" if is_workbook(path) else ""
        raise InputError(f"cannot write {path}: {reason}; check the free space{room}") from error


def _sync(stream: IO[bytes]) -> None:
    stream.flush()
    os.fsync(stream.fileno())


def write_tables(tables: Mapping[Path, pl.DataFrame | list[Page] | bytes]) -> None:
    """No file is replaced until all have been written. Only a workbook holds more than the first page."""
    with contextlib.ExitStack() as files:
        for path, given in tables.items():
            stream = files.enter_context(replacing(path))
            if isinstance(given, bytes):
                stream.write(given)
                _sync(stream)
                continue
            pages = given if isinstance(given, list) else [Page("plan", given)]
            table = pages[0].table
            check_rows(path, max(page.table.height for page in pages))
            if is_workbook(path):
                _write_workbook(pages, stream)
            elif path.suffix.lower() == ".parquet":
                _write_parquet(table, stream)
            else:
                write_delimited(table, stream, "\t" if path.suffix.lower() == ".tsv" else ",")
            _sync(stream)


def write_delimited(table: pl.DataFrame, stream: IO[bytes], separator: str = ",") -> None:
    """An empty note is written as nothing, not as a pair of quotes."""
    if "note" in table.columns:
        table = table.with_columns(pl.col("note").replace("", None))
    table.write_csv(stream, separator=separator, datetime_format="%Y-%m-%d %H:%M:%S")


def _write_parquet(table: pl.DataFrame, stream: IO[bytes]) -> None:
    try:
        table.write_parquet(stream)
    except pl.exceptions.ComputeError as error:
        # Polars may hide why the file took no more. Writing to it again brings the cause out.
        stream.write(bytes(2**16))
        _sync(stream)
        raise OSError(str(error)) from error


def _write_workbook(pages: list[Page], stream: IO[bytes]) -> None:
    xlsxwriter = import_extra("xlsxwriter", "excel", "Writing a workbook")
    folder = Path(tempfile.gettempdir(), f"orderupto-{uuid.uuid4().hex}")
    options = {"constant_memory": True, "remove_timezone": True, "tmpdir": str(folder)}
    with _cleaning_up(lambda: shutil.rmtree(folder, ignore_errors=True)):
        folder.mkdir(0o700)
        try:
            _write_book(pages, xlsxwriter.Workbook(stream, options))
        except BaseException as error:
            _abandon(error)
            if isinstance(error, xlsxwriter.exceptions.XlsxFileError):
                raise OSError(str(error)) from error
            raise


def _abandon(error: BaseException | None) -> None:
    """Drop the files that the failed calls hold open. Each would fail again, aloud, when it was collected."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        while error is not None:
            traceback.clear_frames(error.__traceback__)
            error = error.__context__
        gc.collect()
    finally:
        sys.unraisablehook = hook


def _write_book(pages: list[Page], book: Any) -> None:
    for page in pages:
        _write_page(page, book)
    book.close()


def _write_page(page: Page, book: Any) -> None:
    """Cell by cell and by type, because the library's own `write` makes formulas and links out of text."""
    table, sheet, bold = (
        page.table,
        book.add_worksheet(page.name),
        book.add_format({"bold": True, "bottom": 1}),
    )
    dates = {
        datetime.date: book.add_format({"num_format": "yyyy-mm-dd"}),
        datetime.datetime: book.add_format({"num_format": "yyyy-mm-dd hh:mm"}),
    }
    for column, (series, numbers) in enumerate(zip_longest(table, page.formats)):
        longest = series.str.len_chars().to_numpy() if series.dtype == pl.String else np.zeros(0)
        width = max(
            np.nanmax(longest, initial=16 if series.dtype == pl.Datetime else 10), len(series.name) + 2
        )
        style = book.add_format({"num_format": numbers}) if numbers else None
        sheet.set_column(column, column, min(int(width) + 2, _WIDEST), style)
        sheet.write_string(0, column, series.name, bold)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, table.height, table.width - 1)
    for row, cells in enumerate(table.iter_rows(), 1):
        for column, cell in enumerate(cells):
            kind = type(cell)
            if (kind is float and math.isfinite(cell)) or (kind is int and abs(cell) < _MOST_EXACT):
                sheet.write_number(row, column, cell)
            elif kind in dates:
                sheet.write_datetime(row, column, cell, dates[kind])
            elif cell is not None and cell != "":
                sheet.write_string(row, column, str(cell))
