"""A logger's clock, as seconds."""

import re
from datetime import date

_DAY = 86_400.0
CLOCK_TIME = re.compile(
    r"(?:(?P<date>\d{1,4}[-./]\d{1,2}[-./]\d{1,4})[ T_]+)?"
    r"(?:(?P<hours>\d{1,4}):(?=\d\d?:)|(?=\d\d?:\d\d[.,]))(?P<minutes>\d\d?):(?P<seconds>\d\d?(?:[.,]\d+)?)"
    r" ?(?P<half>[AaPp][Mm])?(?:Z|[-+]\d\d:?\d\d)?"
)


class Clock:
    """Turns a column's times of day into seconds from its first, in the order of the rows.

    A clock that starts within its first minute is a stopwatch, and keeps its own zero.
    """

    def __init__(self) -> None:
        self._zero: float | None = None
        self._date: str | None = None
        self._days, self._last = 0, 0.0

    def seconds(self, cell: str) -> float:
        """Return the next row's time. Raise ValueError if the cell holds none."""
        if not (parts := CLOCK_TIME.fullmatch(cell)):
            raise ValueError(f"'{cell}' is not a time such as 09:30:00.25, as those above it are.")
        hours = int(parts["hours"] or 0)
        if parts["half"]:
            hours = hours % 12 + 12 * (parts["half"].lower() == "pm")
        time = 3600 * hours + 60 * int(parts["minutes"]) + float(parts["seconds"].replace(",", "."))
        if self._zero is None:
            self._zero = time if time >= 60 or parts["date"] else 0.0
        elif parts["date"] != self._date:
            self._days += _days_between(self._date or "", parts["date"] or "")
        elif not parts["date"] and self._last - time > _DAY / 2:  # midnight
            self._days += 1
        self._date, self._last = parts["date"], time
        return round(self._days * _DAY + time - self._zero, 9)


def _days_between(earlier: str, later: str) -> int:
    """Day and month come in either order, so the dates must be one day apart unless the year leads."""
    first, second = _readings(earlier), _readings(later)
    steps = {(second[order] - first[order]).days for order in first.keys() & second.keys()}
    if len(steps) == 1 or 1 in steps:
        return 1 if 1 in steps else steps.pop()
    raise ValueError(f"the days from {earlier} to {later} are not clear. Write the dates like 2024-01-31.")


def _readings(text: str) -> dict[str, date]:
    fields, dates = re.split(r"[-./]", text), {}
    for order in ("ymd",) if len(fields[0]) == 4 else ("dmy", "mdy"):
        try:
            dates[order] = date(*(int(fields[order.index(letter)]) for letter in "ymd"))
        except (ValueError, IndexError):
            continue
    return dates
