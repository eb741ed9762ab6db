"""One HTML page that needs nothing else. Users' text gets there only by an escaping template, or as JSON."""

import base64
import gzip
import hashlib
from collections.abc import Iterable, Sequence
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import polars as pl

from .._engine.plot import Mark
from .._native import __version__
from .._tables.write import check_writable, write_tables
from .formats import cell, formats_of

# The rows of a table that are shown at first, and where scripts are off.
_FIRST_ROWS = 25
# A picture needs few of a number's bits, and without the rest the page is half the size.
_KEPT_BITS = np.uint32(0xFFFFF000)


class Table(NamedTuple):
    """Its first so many columns are text. With `items`, each row shows that item's picture when it is chosen."""

    title: str
    about: str
    rows: pl.DataFrame
    keys: int = 0
    items: Sequence[int] | None = None


class Chart(NamedTuple):
    """`x` and `y` name the columns that the axes are formatted like. `ticks` name whole values of x instead."""

    title: str
    about: str
    marks: list[Mark]
    x: str
    y: str
    ticks: Sequence[str] = ()


class Gallery(NamedTuple):
    """By item: its name, and its marks in each of the `panels`. `ticks` name the periods."""

    names: list[str]
    pictures: Iterable[list[list[Mark]]]
    panels: Sequence[str]
    ticks: Sequence[str]


def render(
    title: str,
    summary: str,
    figures: dict[str, str],
    sections: Sequence[Table | Chart],
    gallery: Gallery,
    notes: Sequence[str],
) -> str:
    folder = files(__package__) / "templates"
    template, style, script = ((folder / f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js"))
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(template).render(
        title=title,
        summary=summary,
        figures=figures,
        sections=[_table(own) if isinstance(own, Table) else _chart(own) for own in sections],
        gallery=gallery._asdict() | {"pictures": _packed(gallery.pictures)},
        notes=notes,
        style=style,
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )


def write_page(path: str | PathLike[str], page: str) -> None:
    check_writable(Path(path), {})
    write_tables({Path(path): page.encode()})


def _table(table: Table) -> dict[str, Any]:
    formats, rows = formats_of(table.rows, table.keys), table.rows
    columns: list[dict[str, Any]] = [
        {
            "name": series.name if n < table.keys else series.name.replace("_", " "),
            "key": "" if n < table.keys else series.name,
            "format": format and format._asdict(),
            "values": _finite(series) if format else [cell(value, None) for value in series.to_list()],
        }
        for n, (series, format) in enumerate(zip(rows, formats, strict=True))
    ]
    first = [
        [cell(own["values"][row], format) for own, format in zip(columns, formats, strict=True)]
        for row in range(min(rows.height, _FIRST_ROWS))
    ]
    items = None if table.items is None else list(map(int, table.items))
    data = {"columns": columns, "items": items, "shown": _FIRST_ROWS}
    return {"title": table.title, "about": table.about, "first": first, "count": rows.height, "data": data}


def _finite(series: pl.Series) -> list[float | None]:
    values = series.cast(pl.Float64)
    return values.round(5).set(~values.is_finite().fill_null(False), None).to_list()


def _chart(chart: Chart) -> dict[str, Any]:
    names = [name.replace("_", " ") for name in (chart.x, chart.y)]
    percent = [bool(own and own.percent) for own in formats_of(pl.DataFrame({chart.x: 0.0, chart.y: 0.0}))]
    data = {"picture": _packed([[chart.marks]]), "axes": names, "percent": percent, "ticks": chart.ticks}
    return {"title": chart.title, "about": chart.about, "first": None, "data": data}


def _packed(pictures: Iterable[list[list[Mark]]]) -> dict[str, Any]:
    """The distinct styles, and the rest as gzipped 32-bit words: the count of pictures, the first mark of each and the
    end, each mark's style with the lengths of its three arrays, and those arrays. The first bytes of all the words come
    first, and so on, which packs better.
    """
    styles: dict[tuple[int, str, str, str], int] = {}
    starts, heads, arrays = [0], list[int](), [np.zeros(0)]
    for panels in pictures:
        for panel, marks in enumerate(panels):
            for kind, label, color, x, y, low in marks:
                if len(x):
                    heads += (
                        styles.setdefault((panel, kind, label, color), len(styles)),
                        len(x),
                        len(y),
                        len(low),
                    )
                    arrays += x, y, low
        starts.append(len(heads) // 4)
    words = np.concatenate(arrays).astype("<f4").view("<u4")
    if len(starts) > 2:
        is_x = np.tile([True, False, False], len(heads) // 4).repeat(
            np.reshape(heads, (-1, 4))[:, 1:].ravel().astype(int)
        )
        words = np.where(is_x, words, words & _KEPT_BITS)
    every = np.concatenate([np.array([len(starts) - 1, *starts, *heads], "<u4"), words], dtype="<u4")
    raw = every.view(np.uint8).reshape(-1, 4).T.tobytes()
    return {"styles": list(styles), "words": base64.b64encode(gzip.compress(raw, 4, mtime=0)).decode()}
