"""The slots of a cron expression in a time zone.

A slot is a time on the wall clock. One that the clocks skip falls at the end of the gap, and one that they repeat
falls the first time round, so each happens exactly once.
"""

import re
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from croniter import CroniterError, croniter

from logsum_engine.core.errors import InputError, suggestion

_zones = cache(available_timezones)

_SHORTHANDS = {
    "@hourly": "0 * * * *",
    **dict.fromkeys(("@daily", "@midnight"), "0 0 * * *"),
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    **dict.fromkeys(("@yearly", "@annually"), "0 0 1 1 *"),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")
_NUMBERS = {name: number for names, first in ((_MONTHS, 1), (_WEEKDAYS, 0)) for number, name in enumerate(names, first)}
_HIGHEST = (59, 23, 31, 12, 7)


def _spelt_out(cron: str) -> str:
    """As croniter must get it to read it as cron does. It takes a range of one value for the whole field."""
    fields = _SHORTHANDS.get(cron.strip().lower(), cron.lower()).split()
    return " ".join(
        ",".join(_narrowed(item, highest) for item in field.split(","))
        for field, highest in zip(fields, _HIGHEST, strict=True)
    )


def _narrowed(item: str, highest: int) -> str:
    if found := re.fullmatch(r"(\w+)(?:-(\w+))?(/0*[1-9]\d*)?", item):
        first, last = (int(end) if end.isdecimal() else _NUMBERS.get(end, end) for end in (found[1], found[2] or ""))
        # `N/STEP` runs to the field's end. For weekdays that is Saturday or Sunday.
        if first == last or (not found[2] and found[3] and first in (highest, 6 if highest == 7 else highest)):
            return found[1]
    return item


class Timetable:
    def __init__(self, cron: str, time_zone: str) -> None:
        if time_zone not in _zones():
            hint = suggestion(time_zone, _zones()) or " Use a name such as 'Europe/London'."
            raise InputError(f"There is no time zone {time_zone[:80]!r}.{hint}", "bad_schedule")
        self._zone = ZoneInfo(time_zone)
        try:
            # croniter's extra fields would mean slots by the second, and its `R` another timetable in each process.
            if len(cron) > 500 or re.search(r"(?<![a-z])[rh](?![a-z])", cron.lower()):
                raise ValueError
            self._cron = _spelt_out(cron)
            croniter(self._cron, datetime(2000, 1, 1)).get_next(datetime)
        except (CroniterError, ValueError, LookupError):
            raise InputError(
                f"{cron[:80]!r} is not a cron expression that ever falls due. Give five fields (minute, hour, day, "
                "month, weekday), such as '30 2 * * *' for 02:30 every night, or one of "
                f"{', '.join(_SHORTHANDS)}.",
                "bad_schedule",
            ) from None

    def next_after(self, now: float) -> float:
        slots = croniter(self._cron, self._wall(now))
        while (instant := self._instant(slots.get_next(datetime))) <= now:
            pass
        return instant

    def latest(self, now: float) -> float:
        """The last slot at or before `now`."""
        # While an hour repeats, slots later on the wall clock have already passed.
        wall = self._wall(now)
        slots = croniter(self._cron, wall + timedelta(seconds=now - self._instant(wall) + 60))  # get_prev is exclusive
        while (instant := self._instant(slots.get_prev(datetime))) > now:
            pass
        return instant

    def _wall(self, instant: float) -> datetime:
        return datetime.fromtimestamp(instant, self._zone).replace(tzinfo=None, fold=0, microsecond=0)

    def _instant(self, wall: datetime) -> float:
        while self._wall(instant := wall.replace(tzinfo=self._zone).timestamp()) != wall:
            wall += timedelta(minutes=1)
        return instant
