"""CSV and its kin, in whatever encoding and with whatever separator they were saved."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import polars as pl

from .._errors import InputError
from .headers import HEAD_ROWS, find_header, join_levels, skipped_rows_note
from .sheet import Column, Sheet

_SEPARATORS = ",;\t|"
_HEAD_BYTES = 1 << 21
_BATCH_ROWS = 50_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_delimited(data: bytes, title: str, known: Callable[[str], bool]) -> Sheet:
    """Every cell is read as text, so that keys stay as they were typed."""
    data, notes = _as_utf8(data, title)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    separator, head, header = _dialect(data[:_HEAD_BYTES].decode(errors="ignore"), title, known)
    sheet = _read_plain(data, title, separator, head, header) or _read_any(
        data, title, separator, head, header
    )
    sheet.decimal_point = separator == ","
    sheet.notes = notes + skipped_rows_note(title, head[:header])
    return sheet


def _as_utf8(data: bytes, title: str) -> tuple[bytes, list[str]]:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:200]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        if encoding is not None:
            return data.decode(encoding).encode(), []
        try:
            if not data.isascii():
                data.decode()
            return data, []
        except UnicodeDecodeError:
            return data.decode("cp1252").encode(), [f"{title} is not UTF-8, so it was read as Windows-1252"]
    except UnicodeDecodeError as error:
        raise InputError(
            f"{title} is not text in UTF-8, UTF-16 or Windows-1252 (byte {error.start:,}): "
            "save it as CSV UTF-8, .xlsx or Parquet"
        ) from None


def _dialect(text: str, title: str, known: Callable[[str], bool]) -> tuple[str, list[list[str]], int]:
    """The separator, the first rows, and which of them is the header."""
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    found = []
    for separator in stated[1] if stated else filter(text.__contains__, _SEPARATORS):
        try:
            head = list(
                islice(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), HEAD_ROWS)
            )
        except (csv.Error, ValueError):
            continue
        head = join_levels(head)
        header, score = find_header(head, known)
        if head and len(head[header]) > 1:
            alike = sum(len(row) == len(head[header]) for row in head)
            found.append(((score, alike, len(head[header])), (separator, head, header)))
    if not text.strip():
        raise InputError(f"{title} is empty: give a header row, and the data below it")
    if not found:
        raise InputError(
            f"{title} has no header of columns separated by commas, semicolons, tabs or bars: "
            f"it starts with {text.lstrip()[:40]!r}. Save it as CSV, .xlsx or Parquet"
        )
    return max(found, key=lambda candidate: candidate[0])[1]


def _read_plain(data: bytes, title: str, separator: str, head: list[list[str]], header: int) -> Sheet | None:
    """The quick way, for a file that starts with its header and has no quotes and no uneven rows."""
    width = len(head[header])
    if header or b'"' in data or not separator.isascii():
        return None
    lines = data.count(b"\n") + (not data.endswith(b"\n"))
    if data.count(separator.encode()) != lines * (width - 1):
        return None
    try:
        frame = pl.read_csv(data, separator=separator, has_header=False, infer_schema=False, quote_char=None)
    except pl.exceptions.PolarsError:
        return None
    if frame.shape != (lines, width):
        return None
    columns = [Column(name, frame.to_series(n)[1:], place=n) for n, name in enumerate(head[header])]
    return Sheet(title, columns, np.arange(2, lines + 1))


def _records(data: bytes, title: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f'{title}, row {line}: the quotes do not pair up ({error}). Inside quotes, write a quote as ""'
        ) from None


def _read_any(data: bytes, title: str, separator: str, head: list[list[str]], header: int) -> Sheet:
    """A row with too few or too many cells is marked, since its values may lie under the wrong headers."""
    titles = head[header]
    width = len(titles)
    named = max(n + 1 for n, name in enumerate(titles) if name.strip() or not n)
    lengths = Counter(len(row) for row in head[header + 1 :] if any(row) and not "".join(row[named:]).strip())
    usual = max(lengths.most_common(1)[0][0], named) if lengths else width
    records = (r for r in islice(_records(data, title, separator), header + 1, None) if "".join(r[1]).strip())
    lines: list[int] = []
    broken = {}
    schema = {str(n): pl.String for n in range(width)}
    parts = [pl.DataFrame(schema=schema)]
    while batch := list(islice(records, _BATCH_ROWS)):
        for line, row in batch:
            if len(row) != width:
                if len(row) != usual or "".join(row[width:]).strip():
                    broken[len(lines)] = (
                        f"{title}, row {line} has {len(row)} cells under {width} headers: give each column "
                        f"one cell, and put quotes around any that holds {separator!r}"
                    )
                row[:] = (row + [""] * width)[:width]
            lines.append(line)
        parts.append(pl.DataFrame([row for _, row in batch], schema=schema, orient="row"))
    frame = pl.concat(parts)
    columns = [Column(name, frame.to_series(n), place=n) for n, name in enumerate(titles)]
    return Sheet(title, columns, np.array(lines, dtype=np.int64), broken)
