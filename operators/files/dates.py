"""Dates in the usual spellings, and the time between them in a stated unit."""

import calendar
import re
from datetime import UTC, datetime, timedelta
from functools import partial

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
MONTHS = {"months": 1, "years": 12}
UNITS = (*SECONDS, *MONTHS)

_NAMES = "january february march april may june july august september october november december"
_MONTH = {name[:n]: k for k, name in enumerate(_NAMES.split(), 1) for n in (3, 4, 9)}
_NAME = rf"(?P<name>{'|'.join(_MONTH)})\.?"
_CLOCK = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?"
)
_FORMS = [
    re.compile(form + _CLOCK, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>1[6-9]\d\d|2[01]\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>0[1-9]|[12]\d|3[01])",
        r"(?P<year>\d{4})-(?P<month>\d\d)",
        r"(?P<a>\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)",
        rf"(?:(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ]?)?{_NAME}[- ,]*(?P<year>\d{{4}}|\d\d)",
        rf"{_NAME} (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})",
    )
]


def _fields(cell: str) -> dict[str, str] | None:
    match = next(filter(None, (form.fullmatch(cell) for form in _FORMS)), None)
    return {key: text for key, text in match.groupdict().items() if text} if match else None


def looks_like_date(cell: str) -> bool:
    return _fields(cell) is not None


def has_zone(cell: str) -> bool:
    return "zone" in (_fields(cell) or ())


def date_orders(cell: str) -> set[str]:
    """Return the orders, of ``dmy`` and ``mdy``, that a cell allows. Dots mean day first."""
    fields = _fields(cell) or {}
    if "a" not in fields:
        return {"dmy", "mdy"}
    if int(fields["b"]) > 12:
        return {"mdy"}
    return {"dmy"} if int(fields["a"]) > 12 or fields["mark"] == "." else {"dmy", "mdy"}


def moment(cell: str, order: str) -> datetime:
    """Read a date with an optional time of day. One with a zone is moved to UTC."""
    if (fields := _fields(cell)) is None:
        raise ValueError("is not a date")
    if len(fields["year"]) == 2:
        raise ValueError("has no century: write the year with four digits")
    if "a" in fields:
        fields["day"], fields["month"] = (fields[k] for k in ("ab" if order == "dmy" else "ba"))
    month = _MONTH[fields["name"].lower()] if "name" in fields else int(fields["month"])
    hour, minute = int(fields.get("hour", 0)), int(fields.get("minute", 0))
    if "half" in fields:
        hour = hour % 12 + 12 * (fields["half"].lower() == "pm")
    zone = fields.get("zone", "Z").replace(":", "")
    east = int(zone[0] + "1") * (int(zone[1:3]) * 60 + int(zone[3:] or 0)) if zone[0] in "+-" else 0
    seconds = float(fields.get("second", "0").replace(",", "."))
    try:
        day = datetime(
            int(fields["year"]), month, int(fields.get("day", 1)), hour, minute, 0, 0, UTC
        )
        return day + timedelta(minutes=-east, seconds=seconds)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"is not a date: {error}") from None


def written(moment: datetime) -> str:
    return moment.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")


def _after(origin: datetime, unit: str, steps: int) -> datetime:
    year, month = divmod(origin.year * 12 + origin.month - 1 + steps * MONTHS[unit], 12)
    day = min(origin.day, calendar.monthrange(year, month + 1)[1])
    return origin.replace(year, month + 1, day)


def date_at(origin: datetime, time: float, unit: str) -> str | None:
    """Invert `elapsed`, to the second, or to the day if the unit is long. None is past 9999."""
    try:
        if unit in SECONDS:
            end = origin + timedelta(seconds=round(time * SECONDS[unit]))
        else:
            start, stop = (_after(origin, unit, int(time) + k) for k in (0, 1))
            end = start + timedelta(days=round((stop - start).days * (time % 1)))
    except (ValueError, OverflowError):
        return None
    return written(end)


def elapsed(origin: datetime, end: datetime, unit: str) -> float:
    """Return the time from ``origin`` to a later ``end``.

    Months and years are the calendar's: the same day a year later is exactly one year on.
    """
    if unit in SECONDS:
        return (end - origin).total_seconds() / SECONDS[unit]
    after = partial(_after, origin, unit)
    whole = ((end.year - origin.year) * 12 + end.month - origin.month) // MONTHS[unit]
    whole -= after(whole) > end
    return whole + (end - after(whole)) / (after(whole + 1) - after(whole))
