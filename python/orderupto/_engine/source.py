"""Demand as the core is handed it."""

import threading

import numpy as np

from .._arrays import BLOCK_VALUES, Ints
from ..demand._demand import Demand

# Until it has freed one large block, glibc hands every freed array of a demand table back to the system, and the page
# faults then take longer than the arithmetic. This block is never touched, so it costs no memory.
np.empty(2 * BLOCK_VALUES)


class _Thread(threading.local):
    # Only the main thread sees Ctrl-C. Whoever starts another can give it this to watch.
    stop: threading.Event | None = None


THREAD = _Thread()


class Source:
    """A demand as `rust/bindings/src/source.rs` reads it. Its periods are the entries, and may be many items'."""

    def __init__(self, demand: Demand, listed: bool = True) -> None:
        """Lists of probabilities spare the core its calls for tables, at a cost in memory."""
        self.means, self.spreads, self.member = demand.means, demand.spreads, demand._member
        self.atoms, self.continuous, self.lumpy = demand.masses
        self.lists = demand.lists() if listed else None
        self.sds, self._demand = demand.sds, demand
        # Each thread asks about the same entries again and again.
        self._latest = threading.local()

    def select(self, entries: Ints) -> Demand:
        if getattr(self._latest, "entries", None) != entries.tobytes():
            is_all = np.array_equal(entries, np.arange(len(self.means)))
            self._latest.demand = self._demand if is_all else self._demand._select(entries)
            self._latest.entries = entries.tobytes()
        demand: Demand = self._latest.demand
        return demand

    def proceed(self) -> None:
        if THREAD.stop and THREAD.stop.is_set():
            raise KeyboardInterrupt
