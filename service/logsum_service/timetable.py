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


class Timetable:
    def __init__(self, cron: str, time_zone: str) -> None:
        if time_zone not in _zones():
            hint = suggestion(time_zone, _zones()) or " Use a name such as 'Europe/London'."
            raise InputError(f"There is no time zone {time_zone[:80]!r}.{hint}", "bad_schedule")
        self._cron, self._zone = cron, ZoneInfo(time_zone)
        try:
            # croniter's extra fields would mean slots by the second, and its `R` another timetable in each process.
            if len(cron) > 500 or len(cron.split()) != 5 or re.search(r"(?<![a-z])[rh](?![a-z])", cron.lower()):
                raise ValueError
            croniter(cron, datetime(2000, 1, 1)).get_next(datetime)
        except (CroniterError, ValueError, LookupError):
            raise InputError(
                f"{cron[:80]!r} is not a cron expression that ever falls due. Give five fields (minute, hour, day, "
                "month, weekday), such as '30 2 * * *' for 02:30 every night.",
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
