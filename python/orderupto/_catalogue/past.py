"""Earlier forecasts and the demand that came, as plain arrays."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._frozen import lazy
from .catalogue import Form, Ragged
from .distributions import moments_of


@dataclass
class Past:
    """A row is one forecast of one item and period. The rows of a forecast follow each other."""

    form: Form
    rows: Ragged
    # By item and period: the row of the latest forecast made before it, and the rows from there to that forecast's
    # end, which are 0 if there is none.
    row: Ints
    left: Ints
    # By item and period, with NaN where it is not known.
    came: Floats
    # Today's place among those periods, and how many of them make a year, or 0 if that is not known.
    today: int
    year: int

    @lazy
    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the sd of each row."""
        return moments_of(self.form, self.rows)

    def forecasts(self, period: int, lengths: Ints) -> Ragged:
        """By item, the values of so many periods from this one, in the latest forecast made before it."""
        first = self.row[:, period]
        return self.rows.parts(self.rows.offsets[first], self.rows.offsets[first + lengths])

    def until(self, today: int) -> "Past":
        """The periods before this one, which becomes today and has no forecast."""

        def cut(cells: np.ndarray, nothing: float) -> np.ndarray:
            kept = cells[:, :today]
            return np.pad(kept, ((0, 0), (0, today + 1 - kept.shape[1])), constant_values=nothing)

        return replace(
            self, row=cut(self.row, 0), left=cut(self.left, 0), came=cut(self.came, np.nan), today=today
        )

    def only(self, items: Bools) -> "Past":
        """With nothing about the other items."""
        return replace(
            self, left=self.left * items[:, None], came=np.where(items[:, None], self.came, np.nan)
        )
