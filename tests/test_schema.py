"""The docs list every option and every code of a note, as the package has them."""

import re
from pathlib import Path

from orderupto._catalogue.options import OPTIONS
from orderupto._catalogue.wording import FAULTS, REMARKS, WORDING

ROOT = Path(__file__).parents[1]


def options_table():
    rows = [
        f"| `{name}`{' *' if option.scope == 'period' else ''} | {option.default} | {option.help} |"
        for name, option in OPTIONS.items()
        if option.scope != "reading"
    ]
    return "\n".join(["| option | default | meaning |", "|---|---|---|", *rows])


def found_in(folder, pattern, expression):
    texts = (path.read_text(encoding="utf-8") for path in (ROOT / folder).rglob(pattern))
    return {code for text in texts for code in re.findall(expression, text)}


def test_the_table_of_options_is_the_schema():
    assert options_table() in (ROOT / "docs" / "catalogue.md").read_text(encoding="utf-8"), options_table()


def test_every_code_of_the_core_has_its_words():
    assert found_in("rust/core", "*.rs", r'remark!\(\s*"(\w+)"') <= WORDING.keys()


def test_every_code_on_an_item_is_documented():
    of_python = found_in("python", "*.py", r'(?:code(?:: str)? ?= ?|\.note\(\s*[\w.()]+,\s*)"(\w+)"')
    of_python |= found_in("python", "*.py", r'",\s*"(\w+_row)"')
    of_solver = found_in("rust/core", "*.rs", r'(?:Note::remark\(\s*|noted\([^"]*)"(\w+)"')
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "notes.md").read_text(encoding="utf-8")))
    assert {*FAULTS, *REMARKS, *of_python, *of_solver} - listed == set()
