"""Polars' threads do not survive a fork, and a forked process that then uses Polars would wait for them for ever."""

import threading
from functools import cache

import polars as pl

from .._errors import InputError

_PATIENCE_SECONDS = 3.0


@cache
def check_polars_works(_process: int) -> None:
    """Once for each process, given by its id."""
    probe = threading.Thread(target=pl.LazyFrame({"a": [2, 1]}).sort("a").collect, daemon=True)
    probe.start()
    probe.join(_PATIENCE_SECONDS)
    if probe.is_alive():
        raise InputError(
            "Polars does not answer, as happens in a process that was forked from one that had used it: start the "
            'process with multiprocessing.get_context("spawn"), or give plan an executor and call it in the parent'
        )
