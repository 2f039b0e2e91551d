"""Time zones as options, headers and cells name them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from hushnash.errors import InputError
from hushnash.files.tables.cells import words_of

# Abbreviations with one meaning. CST, BST and IST each have several.
_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3}
_HOURS |= {"edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_HOURS |= {"jst": 9, "aest": 10, "aedt": 11}
# Above a whole column, these name a region's clock, in summer too.
_REGIONS = {
    "CES?T|MES?Z": "Europe/Berlin",
    "EES?T": "Europe/Helsinki",
    "E[SDP]T": "America/New_York",
    "P[SDP]T": "America/Los_Angeles",
    "JST": "Asia/Tokyo",
}


def named_zone(name: str) -> ZoneInfo | None:
    """The zone of a name like Europe/Berlin, or None."""
    try:
        return ZoneInfo(name)
    except ZoneInfoNotFoundError, ValueError, OSError:
        return None


def given_zone(name: str | None) -> tzinfo | None:
    """The zone that an option gives, by its name or as UTC+1."""
    if name is None:
        return None
    if zone := named_zone(name) or (re.match("(?i)utc|gmt", name) and zone_of_header(name)):
        return zone
    raise InputError(f"unknown time zone {name!r}. Use a name like Europe/Berlin, or UTC+1.")


def stated_offset(name: str | None, offset: str | None) -> tzinfo | None:
    """The offset in a stamp, from its lower-case abbreviation or its digits. Else `ValueError`."""
    if name and name not in _HOURS:
        raise ValueError(name)
    if offset:
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits, "0") if len(digits) < 3 else (digits[:-2], digits[-2:])
        return timezone(int(f"{offset[0]}1") * timedelta(hours=int(hours), minutes=int(minutes)))
    return timezone(timedelta(hours=_HOURS[name])) if name else None


def zone_of_header(header: str) -> tzinfo | None:
    """The zone that a header states, as "Time (UTC)", "start_utc" and "MTU (CET/CEST)" do."""
    header = header[:200]
    if match := re.search(r"(?i)(?:utc|gmt) ?([+-](?:1[0-4]|0?\d)(?::?[0-5]\d)?)(?!\d)", header):
        return stated_offset(None, match[1])
    for name in re.findall(r"[A-Z][a-z]+/[A-Z][A-Za-z_]+", header):
        if zone := named_zone(name):
            return zone
    words = words_of(header)
    if {"gmt", "bst"} <= {*words}:
        return ZoneInfo("Europe/London")
    if any(re.search("^(utc|gmt)|(utc|gmt)$", word) for word in words):
        return UTC
    for pattern, region in _REGIONS.items():
        if re.search(f"(?<![A-Za-z])({pattern})(?![A-Za-z])", header):
            return ZoneInfo(region)
    return None
