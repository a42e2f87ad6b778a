"""Clock times, as hours after midnight."""

import re

from logsum_engine.readers.labels import PADDING

# Travel diaries and timetables run past midnight into the next day: 25:10.
LATEST_HOUR = 48
# The date before a timestamp's time. The order of day and month does not matter, since it is dropped.
DATE = r"^(?:\d{1,4}[-/. ]?(?:\d{1,2}|[A-Za-z]{3,9})[-/. ]?\d{1,4}|[A-Za-z]{3,9} \d{1,2},? \d{4}|0 days)(?:T|,? +)"

_DATED = re.compile(DATE + r"(?=\d{1,2}:\d\d)")
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r"|\.(?P<dotted>[0-5]\d)(?=\s*+[ap]))?"
    r"\s*+(?:(?P<half>[ap])\.?\s?m\.?)?\s*+(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)


def parse_clock(text: str) -> float:
    """Hours after midnight on the clock as written. Raises ValueError for anything but a time of day."""
    time = text.strip(PADDING)
    clock = _CLOCK.fullmatch(time)
    if not clock and (date := _DATED.match(time)):
        clock = _CLOCK.fullmatch(time, date.end())
    elif clock and clock["zone"] and clock["zone"][0] == "-" and not clock["second"]:
        clock = None  # 07:00-09:00 is a range, not a time with an offset
    if not clock or not (clock["minute"] or clock["half"]):
        raise ValueError(f"{text[:40]!r} is not a clock time such as 07:55 or 7:55 AM")
    hour = int(clock["hour"])
    if half := (clock["half"] or "").lower():
        if hour > 12 or (hour == 0 and half == "p"):
            raise ValueError(f"{text[:40]!r} is not a time on the 12-hour clock")
        hour = hour % 12 + (12 if half == "p" else 0)
    seconds = hour * 3600 + int(clock["minute"] or clock["dotted"] or 0) * 60 + int(clock["second"] or 0)
    # One division of whole numbers, so that every spelling of a time falls on the same side of a period's edge.
    hours = (seconds * 10**9 + int((clock["fraction"] or "").ljust(9, "0"))) / (3600 * 10**9)
    if hours > LATEST_HOUR:
        raise ValueError(f"{text[:40]!r} is later than {LATEST_HOUR}:00")
    return hours
