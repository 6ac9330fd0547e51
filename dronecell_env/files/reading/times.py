"""A column of times, in seconds: numbers, durations, times of day, or dates in any order."""

import contextlib
import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from .cells import is_number, number

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# The kinds of time, as messages call them.
NUMBER = "a number"
CLOCK = "a duration or time of day"
LOCAL = "a date with no zone"
ZONED = "a date with a zone"

DAY = 86_400  # seconds
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_EPOCH = datetime(2000, 1, 1)
_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?(?:[T ,_]+(.+))?")
_CLOCK = re.compile(
    r"(?:(\d{1,6})(?: days?,? |[:.](?=\d+:\d\d:)))?(\d{1,6}):(\d\d?)(?::(\d\d?))?([.,]\d+)?"
    r"\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|GMT)?\s*(?:([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_WRITTEN_YEAR = re.compile(r"[a-z]{3}.*\b\d{4}\b|\b\d{4}\b.*[a-z]{3}|\d-[a-z]{3}-\d\d", re.IGNORECASE)
_SHORT_YEAR = re.compile(r"(\d\d)[-/ ][a-z]{3,9}[-/ ](\d\d)(?![\d:])", re.IGNORECASE)  # 24-Jan-15
_DOTTED_CLOCK = re.compile(r"(?<=\d[ T])(\d\d?)[.,](\d+)(?:\.(\d\d))?(?![\d.])")
_ZONE_NAME = re.compile(r":\d\d(?:\.\d+)? *(?:[AP]M +)?([A-Z]{3,5})\b(?! *[-+]\d)")
_AROUND_OFFSET = re.compile(r"(?:[A-Z]{3,5}|(?i:gmt|utc))\s*(?=[-+]\d)|\s\([^()]*\)$")


class Times:
    """The seconds of each of a column's `texts`, or NaN and a cause. All have the first one's `kind`."""

    def __init__(self, texts: Sequence[str], decimal_mark: str | None, date_order: str | None) -> None:
        texts = [text if text.isprintable() else " ".join(text.replace("\0", "").split()) for text in texts]
        _check_zone_names(texts)
        self.order = date_order or _settled_order(texts)
        self.kind: str | None = None
        self.seconds: list[float] = []
        self.causes: dict[int, str] = {}
        for index, text in enumerate(texts):
            try:
                seconds, kind = read_time(text, decimal_mark, self.order)
                self.kind = self.kind or kind
                if kind != self.kind:
                    raise ValueError(f"is {text[:40]!r}, {kind}, but the first row has {self.kind}")
            except ValueError as error:
                seconds = math.nan
                self.causes[index] = str(error)
            self.seconds.append(seconds)


def read_time(text: str, decimal_mark: str | None = None, order: str | None = None) -> tuple[float, str]:
    """Parse a time, and return its seconds and its kind. Dates count from the year 2000."""
    if len(text) == 14 and text.isdecimal() and text.startswith(("19", "20")):
        text = f"{text[:8]}T{text[8:]}"
    elif not text or (":" not in text and is_number(text)):
        return number(text, decimal_mark), NUMBER
    if ":" not in text and (dotted := _DOTTED_CLOCK.search(text)):
        if not dotted[3]:
            raise ValueError(
                f"is {text[:40]!r}, whose {dotted[0]} may be hours and minutes, or decimal hours; write it as h:mm"
            )
        text = _DOTTED_CLOCK.sub(r"\1:\2:\3", text)
    try:
        if clock := _CLOCK.fullmatch(text):
            return _clock(clock)[0], CLOCK
        if not (date := _DATE.fullmatch(text)):
            return _since_epoch(_stamp(text, order))
        with contextlib.suppress(ValueError):
            return _since_epoch(datetime.fromisoformat(text))
        if clock := _CLOCK.fullmatch(date[5] or "0:00"):
            seconds, zoned = _clock(clock)
            return _since_epoch(_day(date, order))[0] + seconds, ZONED if zoned else LOCAL
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"is {text[:40]!r}, not seconds or a time like 2024-01-31T09:30:00")


def is_timestamp(text: str) -> bool:
    """Return whether a text is a date with a time, or a time of day, in any order of day and month."""
    if ":" not in text and not _DOTTED_CLOCK.search(text):
        return False
    for order in DATE_ORDERS:
        with contextlib.suppress(ValueError):
            return read_time(text, ".", order)[1] != NUMBER
    return False


def date_alone(text: str) -> str:
    """Return a date that a time of day can follow. Spreadsheets add a midnight to it, or write a day's number."""
    if len(text) == 5 and text.isdecimal():
        return (SPREADSHEET_EPOCH + timedelta(int(text))).date().isoformat()
    return re.sub(r"[ T]0?0:00(:00)?$", "", text)


def _since_epoch(stamp: datetime) -> tuple[float, str]:
    since = stamp.replace(tzinfo=None) - _EPOCH - (stamp.utcoffset() or timedelta())
    return since.total_seconds(), ZONED if stamp.tzinfo else LOCAL


def _clock(found: re.Match[str]) -> tuple[float, bool]:
    """Return the seconds of a time of day, and whether a zone was given."""
    days, hours, minutes, seconds, fraction, half, utc, sign, zone_hours, zone_minutes = found.groups("")
    if fraction and not seconds:  # a spreadsheet's mm:ss.0
        hours, minutes, seconds = "0", hours, minutes
    elif int(minutes) > 59:
        raise ValueError
    hour = int(hours)
    if half:
        hour = hour % 12 + (12 if half.lower() == "p" else 0)
    zone = 60 * int(zone_hours or 0) + int(zone_minutes or 0)
    if sign == "-":
        zone = -zone
    whole = 60 * (60 * (24 * int(days or 0) + hour) + int(minutes) - zone) + int(seconds or 0)
    return whole + float(f"0.{fraction[1:]}"), bool(utc or sign)


def _day(date: re.Match[str], order: str | None) -> datetime:
    if len(date[1]) > 2:
        order = "ymd"
    parts = dict(zip(order or "dmy", date.group(1, 3, 4), strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 69 else 1900
    return datetime(year, int(parts["m"]), int(parts["d"]))


def _stamp(text: str, order: str | None) -> datetime:
    """Parse ISO's rarer forms, or a date whose month is written out."""
    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(text)
    # dateutil takes GMT+0100 to be an hour behind, as POSIX does. Before the clock, FEB-15 is no offset.
    date, colon, rest = text[:200].partition(":")
    text = date + colon + _AROUND_OFFSET.sub("", rest)
    if len(text) > 60 or not (_WRITTEN_YEAR.search(text) or _SHORT_YEAR.match(text)):
        raise ValueError
    from dateutil import parser  # type: ignore[import-untyped, unused-ignore]

    # Only an offset counts as a zone. dateutil would look a name up among the computer's own.
    return parser.parse(text, default=_EPOCH, yearfirst=order == "ymd", tzinfos=lambda _, offset: offset)


def _check_zone_names(texts: Sequence[str]) -> None:
    """Refuse times with different names of zones.

    A name such as CST or IST stands for several zones. That is harmless only if every row has the same.
    """
    names = {name.replace("GMT", "UTC") for name in _ZONE_NAME.findall("\n".join(texts))}
    if len(names) > 1:
        raise ValueError(
            f"its times are in the zones {' and '.join(sorted(names)[:5])}, and such names are ambiguous; "
            "replace each with its offset, such as +0100"
        )


def _settled_order(texts: Sequence[str]) -> str | None:
    """Return the order in which most of the dates exist; None if there are none that begin with a short number."""
    short = {date.groups() for date in map(_SHORT_YEAR.match, texts) if date}
    if len(short) > 1 and len({first for first, _ in short}) == 1:  # one day of several years is unlikely
        raise ValueError("its dates may begin with the year; give --date-order ymd or --date-order dmy")
    dates = {date.group(1, 3, 4): date for date in map(_DATE.fullmatch, texts) if date and len(date[1]) < 3}
    readings: dict[str, list[datetime]] = {order: [] for order in DATE_ORDERS}
    for order, days in readings.items():
        for date in dates.values():
            with contextlib.suppress(ValueError):
                days.append(_day(date, order))
    most = max(map(len, readings.values()))
    fitting = [order for order, days in readings.items() if len(days) == most]
    # The order is harmless if every reading leaves the days equally far apart.
    if len({tuple(day - readings[order][0] for day in readings[order]) for order in fitting}) > 1:
        choices = " or ".join(f"--date-order {order} ({DATE_ORDERS[order]})" for order in fitting)
        example = next(iter(dates.values()))[0]
        raise ValueError(f"dates such as {example!r:.40} fit several orders; give {choices}")
    return fitting[0] if most else None
