"""One written date or time, taken apart."""

import re
from datetime import date
from typing import NamedTuple

_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,7}):([0-5]\d)(?::((?:[0-5]\d|60)(?:[.,]\d+)?))?(?![\d:])\s*(?:([ap])\.?m\b\.?)?\s*"
    r"(z\b|utc|gmt)?\s*(?:([-+])(\d\d?)(?::?(\d\d))?(?!\d))?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[T_ ]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(Z|[-+]\d{4})?")
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:cut]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for cut in (3, 4, None)}
_FILLER = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|t|at|of|st|nd|rd|th|[年月日]")
_EPOCH = date(1970, 1, 1).toordinal()


class Moment(NamedTuple):
    day: str
    """The text of the date; empty for a time of day alone."""
    seconds: float
    """Since that day's midnight."""
    offset_s: float | None
    """From UTC, if the text gives it."""


def split_moment(text: str) -> Moment | None:
    """The date's text and the time of day, or None if the time is impossible."""
    if ":" not in text and (compact := _COMPACT.fullmatch(text)):
        text = "{}-{}-{} {}:{}:{}{}".format(*compact.groups(""))
    clock = _CLOCK.search(text)
    if not clock:
        return None if ":" in text else Moment(text, 0.0, None)
    hours, minutes, seconds, half, utc, sign, zone_hours, zone_minutes = clock.groups("")
    day, hour = (text[: clock.start()] + " " + text[clock.end() :]).strip(), int(hours)
    if hour > (12 if half else 24 if day else hour):
        return None
    if half:
        hour = hour % 12 + 12 * (half in "pP")
    offset = (int(sign + "1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60)) if sign else 0 if utc else None
    return Moment(day, hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", ".") or 0), offset)


def day_readings(text: str) -> tuple[int | None, int | None]:
    """Days since 1970 when read day first and month first; None where that gives no date."""
    words = [word for word in re.findall(r"[0-9]+|[^\W0-9_]+", text[:80].lower()) if not _FILLER.fullmatch(word)]
    if len(words) == 1 and re.fullmatch(r"[0-9]{8}", words[0]):
        words = [words[0][:4], words[0][4:6], words[0][6:]]
    digits = [word for word in words if re.fullmatch(r"[0-9]{1,4}", word)]
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    if len(words) != 3 or len(digits) + len(months) != 3 or len(months) > 1:
        return None, None
    if months:
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
        return (_days(year, months[0], int(day)),) * 2
    first, second, third = digits
    if len(first) == 4:
        return (_days(first, int(second), int(third)),) * 2
    return _days(third, int(second), int(first)), _days(third, int(first), int(second))


def _days(year: str, month: int, day: int) -> int | None:
    full = int(year) if len(year) == 4 else int(year) + (1900 if int(year) > 68 else 2000)
    try:
        return date(full, month, day).toordinal() - _EPOCH if len(year) in (2, 4) else None
    except ValueError:
        return None
