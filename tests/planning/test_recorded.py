"""The orders, levels and notes of some random catalogues stay as they were recorded."""

import json
from pathlib import Path

import pytest

from catalogues import random_catalogue

RECORDED = json.loads((Path(__file__).parents[1] / "stored" / "catalogues.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("seed", RECORDED)
def test_a_catalogue_is_planned_as_it_was(seed):
    items = random_catalogue(int(seed)).plan().items
    found = items.select("status", "order_now", "reorder_point", "order_up_to", "note_codes")
    assert list(map(list, found.rows())) == RECORDED[seed]
