"""What there is to say of a catalogue, kept as codes with values until it is shown."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

from .._errors import InputError, Note, option
from .days import Days
from .wording import WORDING

if TYPE_CHECKING:
    from .._native import _Remark


def coded(code: str, **values: Any) -> Note:
    return Note(WORDING[code], code=code, values=tuple(values.items()))


def clause(sentence: str) -> str:
    """A sentence of the solver's or the demand's, as part of a longer one."""
    return sentence[0].lower() + sentence[1:].removesuffix(".")


def fault_of(error: Exception) -> Note:
    """Even a fault of this package must not cost the other items their plans."""
    if isinstance(error, InputError):
        return error._note
    return coded("unexpected_failure", error=f"{type(error).__name__}: {error}")


def needs_spread() -> str:
    return (
        f"Say how uncertain they are: {option('cv', 0.3)} for an sd of 30% of the mean, "
        f"{option('family', 'poisson')} for slow movers, or {option('cv', 0)} if demand is known"
    )


def from_core(rows: "Iterable[tuple[int, _Remark]]", days: Days) -> Iterator[tuple[int, Note]]:
    """The core's remarks, each with the number of its item or supplier. Many items share theirs."""

    @cache
    def note(remark: "_Remark") -> Note:
        code, values, period, text = remark
        named = {name: days.name(int(value)) if name == "day" else value for name, value in values}
        found = Note(clause(text), code=code) if text else coded(code, **named)
        return found if period is None else found._replace(periods=(period,))

    return ((number, note(remark)) for number, remark in rows)


@dataclass
class Notes:
    # By item: the first reason why it cannot be planned, and what else there is to say of it.
    faults: dict[int, Note] = field(default_factory=dict)
    by_item: defaultdict[int, list[Note]] = field(default_factory=lambda: defaultdict(list))
    by_supplier: defaultdict[int, list[Note]] = field(default_factory=lambda: defaultdict(list))
    overall: list[str] = field(default_factory=list)

    def add(self, notes: Iterable[tuple[int, Note]]) -> None:
        for item, note in notes:
            self.by_item[item].append(note)

    def add_faults(self, faults: Iterable[tuple[int, Note]]) -> None:
        for item, fault in faults:
            self.faults.setdefault(item, fault)

    def extend(self, later: "Notes") -> None:
        self.add_faults(later.faults.items())
        for own, more in ((self.by_item, later.by_item), (self.by_supplier, later.by_supplier)):
            for number, notes in more.items():
                own[number] += notes
        self.overall += later.overall

    def of(self, item: int) -> tuple[Note, ...]:
        """An item's fault, or else its other notes."""
        return (self.faults[item],) if item in self.faults else tuple(self.by_item.get(item, ()))


def joined(notes: Iterable[Note], period_names: Sequence[str] | None = None) -> str:
    return "; ".join(dict.fromkeys(note.say(period_names) for note in notes))
