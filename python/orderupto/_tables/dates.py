"""Periods as people spell them. Each becomes a stamp: its number, or seconds since 1970 by its own clock."""

import datetime
import re
import unicodedata
from typing import NamedTuple

DAY = 86_400
EPOCH = datetime.datetime(1970, 1, 1)
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_MONTH = {name[:n]: month for month, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}
_NOISE = {name[:n] for name in _WEEKDAYS.split() for n in (3, 9)} | {"st", "nd", "rd", "th", "of"}
_TIME = re.compile(
    r"[t ,]+(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_NUMBERED = re.compile(r"(?:(?:period|week|wk|month|day|[pwmdt])[ _+]?)?(-?\d{1,15})(?:\.0+)?")
# A spreadsheet's day numbers for 1970 to 2099.
_SERIALS = range(25_569, 73_051)


class Stamp(NamedTuple):
    value: int
    dated: bool


def parse(text: str, order: str) -> Stamp | None:
    """`order` is that of day, month and year where all three are numbers and the year does not lead."""
    text = unicodedata.normalize("NFKC", text).strip().lower()
    try:
        if numbered := _NUMBERED.fullmatch(text):
            return _from_number(int(numbered[1]), plain=text[0].isdigit())
        clock = datetime.timedelta()
        if time := _TIME.search(text):
            text, hour = text[: time.start()], int(time[1])
            hour = hour % 12 + 12 * (time[4] == "pm") if time[4] else hour
            clock = datetime.timedelta(hours=hour, minutes=int(time[2]), seconds=int(time[3] or 0))
        date = _date([word for word in re.findall(r"\d+|[^\W\d_]+", text) if word not in _NOISE], order)
        return None if date is None else _stamp(date + clock)
    except (ValueError, OverflowError):
        return None


def _stamp(moment: datetime.datetime) -> Stamp:
    return Stamp(int((moment - EPOCH).total_seconds()), True)


def _from_number(number: int, plain: bool) -> Stamp:
    if plain and number in _SERIALS:
        return Stamp((number - _SERIALS.start) * DAY, True)
    if plain and 1900_01_01 <= number <= 2199_12_31:
        return _stamp(datetime.datetime(number // 10_000, number // 100 % 100, number % 100))
    return Stamp(number, False)


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    return int(digits) if len(digits) == 4 else int(digits) + (2000 if int(digits) < 69 else 1900)


def _date(words: list[str], order: str) -> datetime.datetime | None:
    numbers = [word for word in words if word.isdigit()]
    letters = [word for word in words if not word.isdigit()]
    if len(letters) > 1 or not 1 <= len(numbers) <= 3:
        return None
    if letters and letters[0] in _MONTH:
        month = _MONTH[letters[0]]
        if len(numbers) == 1:
            # 06-Jan is a day without its year.
            day_alone = len(numbers[0]) < 4 and words[0].isdigit()
            return None if day_alone else datetime.datetime(_year(numbers[0]), month, 1)
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return datetime.datetime(_year(year), month, int(day))
    if len(numbers) == 3 and not letters:
        part = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
        return datetime.datetime(_year(part["y"]), int(part["m"]), int(part["d"]))
    if sorted(len(number) == 4 for number in numbers) != [False, True]:
        return None
    count, whole_year = map(int, sorted(numbers, key=lambda number: len(number) == 4))
    if letters in (["w"], ["wk"], ["week"], ["cw"], ["kw"]):
        return datetime.datetime.fromisocalendar(whole_year, count, 1)
    if letters == ["q"]:
        return datetime.datetime(whole_year, 3 * count - 2, 1)
    return datetime.datetime(whole_year, count, 1) if letters in ([], ["m"]) else None


def spelled_out(texts: list[str]) -> list[str]:
    """202612 and its like as months or weeks, if the run of them shows which. If not, they stay numbers."""
    codes = [text for text in texts if re.fullmatch(r"(19|20|21)\d\d[0-5]\d", text)]
    if 2 * len(codes) <= len(texts):
        return texts
    weeks = max(int(code[4:]) for code in codes) > 12
    if not weeks and len({code[:4] for code in codes}) == 1:
        return texts
    return [f"{text[:4]}-{'W' * weeks}{text[4:]}" if text in codes else text for text in texts]


def lacks_year(texts: list[str]) -> bool:
    """Whether these are like Jan-05, Jan-12, Jan-19: days of a month, not Januaries of different years."""
    found = [re.fullmatch(r"([^\W\d_]{3,})\W*\d\d", text) for text in texts]
    months = [match[1].lower() for match in found if match and match[1].lower() in _MONTH]
    return len(months) > 1 and len(set(months)) < min(len(months), 12)
