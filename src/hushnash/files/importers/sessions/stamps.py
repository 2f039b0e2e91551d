"""Dates and times as charging logs write them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo

# The day given to a time that has no date.
NO_DATE = date(1900, 1, 1)

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Abbreviations with one meaning. CST, BST and IST each have several.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "edt": -4}
_ZONES |= {"est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ](?!24)\d\d:\d\d|\d{8}T\d{4}")
_STAMP = re.compile(
    r"(?P<date>.*?)(?:^|[\s,t]\s*)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>[a-z]{1,4})?\s*(?P<offset>[+-]\d\d?(?::?\d\d)?)?"
)
_YEAR_LAST = re.compile(r"(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_YEAR_FIRST = re.compile(r"(\d{4})([/.-])(\d\d?)\2(\d\d?)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s*")


def date_orders(cells: Iterable[str]) -> tuple[set[str], str | None]:
    """The orders, of "dmy" and "mdy", that fit every date, and a cell for which it matters."""
    orders, example, dotted = {"dmy", "mdy"}, None, True
    for cell in cells:
        if match := _YEAR_LAST.match(_WEEKDAY.sub("", cell.lower())):
            first, second = int(match[1]), int(match[3])
            orders -= {order for order, month in (("mdy", first), ("dmy", second)) if month > 12}
            dotted &= match[2] == "."
            example = example or (cell if first != second else None)
    return {"dmy"} if dotted and "dmy" in orders else orders, example


def parse_stamp(cell: str, order: str = "dmy") -> datetime | None:
    """The moment in `cell`, with its offset if it states one, or None if it is not one."""
    try:
        moment = _parse(cell, order) if len(cell) < 80 else None
    except (ValueError, OverflowError):
        return None
    return moment if moment and 1 < moment.year < 9999 else None


def _parse(cell: str, order: str) -> datetime | None:
    if _ISO.match(cell) and cell[-1].isdigit() and not re.search("[A-SU-Za-z]", cell):
        return datetime.fromisoformat(cell)
    if re.fullmatch(r"\d{10}(?:\.\d+)?|\d{13}", cell):  # seconds or milliseconds since 1970
        return datetime.fromtimestamp(float(f"{cell[:10]}.{cell[10:].lstrip('.')}"), UTC)
    if re.fullmatch(r"[3-6]\d{4}(?:[.,]\d+)?", cell):  # a spreadsheet's count of days
        seconds = round(float(cell.replace(",", ".")) * 86_400)
        return datetime(1899, 12, 30) + timedelta(seconds=seconds)
    if not (match := _STAMP.fullmatch(cell.lower())):
        return None
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match["half"] == "p")
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second >= 61 or clock > timedelta(days=1):
        return None
    day = _date(match["date"].strip(" ,"), order)
    return (
        datetime(day.year, day.month, day.day, tzinfo=_zone(match["zone"], match["offset"])) + clock
    )


def _date(text: str, order: str) -> date:
    text = _WEEKDAY.sub("", text)
    if not text:
        return NO_DATE
    if match := _YEAR_FIRST.fullmatch(text):
        return date(int(match[1]), int(match[3]), int(match[4]))
    if match := _YEAR_LAST.fullmatch(text):
        day, month = (match[1], match[3]) if order == "dmy" else (match[3], match[1])
        return date(_year(match[4]), int(month), int(day))
    (word,) = re.findall("[a-z]{3,}", text)
    first, second = re.findall(r"\d+", text)
    day, year = (second, first) if len(first) == 4 else (first, second)
    return date(_year(year), _MONTHS.index(word[:3]) + 1, int(day))


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) == 2)


def _zone(name: str | None, offset: str | None) -> tzinfo | None:
    if name and name not in _ZONES:
        raise ValueError(name)
    if offset:
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits, "0") if len(digits) < 3 else (digits[:-2], digits[-2:])
        return timezone(int(f"{offset[0]}1") * timedelta(hours=int(hours), minutes=int(minutes)))
    return timezone(timedelta(hours=_ZONES[name])) if name else None
