"""Dates and times as meters and charging logs write them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta

from hushnash.files.tables.zones import stated_offset
from hushnash.files.text import quoted

# The day given to a time that has no date.
NO_DATE = date(1900, 1, 1)

_LONGEST = 120  # characters; JavaScript spells out the zone's name
# How each month's name starts, without accents, in the languages of western Europe.
_MONTHS = (
    *("jan|ene|gen", "fe[bv]", "mar|maa|mr[tz]", "a[pbv]r", "ma[yijg]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|ago|aou", "se[pt]", "o[cktu]t", "nov", "d[ei][cz]|des"),
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ](?!24)\d\d:\d\d|\d{8}T\d{4}")
_STAMP = re.compile(
    r"(?P<date>.*?)(?:^|[\s,t_]\s*)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.? ?m\.?)?"
    r"\s*(?P<zone>[a-z]{1,4})?\s*(?P<offset>[+-]\d\d?(?::?\d\d)?)?"
)
# Other spellings, each rewritten towards the one that _STAMP reads.
_SPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"(:\d\d\S*? ?(?:gmt|utc)?[+-][\d:]{4,5}) ?(\(.*\)|\[.*\]|[a-z]{3,5})$", r"\1"),
        (r"\(([a-z]{3,4})\)$", r"\1"),
        (r"^(.*) (\d\d?:\d\d\S*(?: \S+)?) (\d{4})$", r"\1 \3 \2"),  # the year last, as in C
        (r"^(\d{4}) ?年 ?(\d\d?) ?月 ?(\d\d?) ?日 ?", r"\1-\2-\3 "),
        (r"(\d) ?[時时](\d\d)分?$", r"\1:\2"),
        (r"(^|\s)(\d\d?)h(\d\d)$", r"\1\2:\3"),
        (r"^(\d+[./-]\d+[./-]\d+,? \d\d?)\.(\d\d)(\.\d\d)?$", r"\1:\2"),
        (r"^(\d{4})(\d\d)(\d\d) ?(\d\d)(\d\d)(\d\d)?$", r"\1-\2-\3 \4:\5"),
        (r"^(\d{4}[/-]\d\d[/-]\d\d|\d\d[/.-]\d\d[/.-]\d{4})[ t](\d\d)$", r"\1 \2:00"),
        (r"(^|\s)(\d\d?) ?([ap]m)$", r"\1\2:00\3"),
        (r" (?:at|klo?\.?|-) (?=\d\d?:)(?<!:\d\d - )| (?:uhr|h|hrs)$", " "),
    )
]
_YEAR_LAST = re.compile(r"(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)\.?")
_YEAR_FIRST = re.compile(r"(\d{4})([/.-]|(?=\d{4}$)) ?(\d\d?)\2 ?(\d\d?)\.?")
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s*|[^\W\d]+[.,]{0,2} (?=\d+[/.-]\d))"
)
_MIDNIGHT = re.compile(r"[T ]\s*(0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)$", re.IGNORECASE)


def date_order(cells: Iterable[str], day: date | None) -> tuple[str | None, str | None]:
    """The order, "dmy" or "mdy", that fits every date, and the first cell that leaves it in doubt.

    Of two that fit, it is the one whose dates lie closer together. That is beyond doubt only if
    those dates have `day`, which the user asked for, and no others as close have it.
    """
    found = [(_YEAR_LAST.match(_WEEKDAY.sub("", c[:_LONGEST].lower())), c) for c in cells]
    texts = {match[0]: cell for match, cell in reversed(found) if match}
    read = {text: (parse_date(text, "dmy"), parse_date(text, "mdy")) for text in texts}
    examples = {texts[text] for text, (dmy, mdy) in read.items() if dmy != mdy}
    example = next((cell for _, cell in found if cell in examples), None)
    either = zip(("dmy", "mdy"), zip(*filter(any, read.values()), strict=True), strict=False)
    fitting = {order: dates for order, dates in either if all(dates)}
    if not example or len(fitting) == 1 or (fitting and all("." in text for text in texts)):
        return min(fitting, default="dmy"), None
    spans = {order: max(dates) - min(dates) for order, dates in fitting.items()}
    closest = [order for order in spans if spans[order] == min(spans.values())]
    holding = [order for order in closest if day in fitting[order]]
    return min(holding or closest, default=None), None if len(holding) == 1 else example


def order_question(order: str | None, example: str) -> str:
    """What to ask where `date_order` leaves a doubt."""
    trouble = "is ambiguous" if order else "is among dates that fit no one order"
    return f"{quoted(example)} {trouble}: day or month first?"


def parse_stamp(cell: str, order: str = "dmy") -> datetime | None:
    """The moment in `cell`, with its offset if it states one, or None if it is not one."""
    try:
        moment = _parse(cell, order) if len(cell) < _LONGEST else None
    except ValueError, OverflowError:
        return None
    return moment if moment and 1 < moment.year < 9999 else None


def parse_date(cell: str, order: str = "dmy") -> date | None:
    """The date in a cell that has no time, or has midnight as a spreadsheet adds it."""
    day = without_midnight(cell)
    if re.fullmatch(r"[3-6]\d{4}", day):
        moment = parse_stamp(day)
    elif day.isdigit() and not re.fullmatch(r"(19|20)\d{6}", day):
        return None
    else:
        moment = parse_stamp(f"{day} 0:00", order) if day and ":" not in day else None
    return moment.date() if moment and is_dated(moment) else None


def without_midnight(cell: str) -> str:
    """A date without the time that a spreadsheet adds to it."""
    return _MIDNIGHT.sub("", cell[:_LONGEST])


def is_dated(moment: datetime) -> bool:
    """Whether the moment was written with a date."""
    return abs(moment.year - NO_DATE.year) > 1


def _parse(cell: str, order: str) -> datetime | None:
    if _ISO.match(cell) and cell[-1] in "0123456789Z" and not re.search("[A-SU-Ya-z]", cell):
        try:
            return datetime.fromisoformat(cell)
        except ValueError:
            pass
    if hour := re.fullmatch(r"(20[0-2]\d)(0[1-9]|1[0-2])([0-3]\d)([0-2]\d)", cell):
        return _parse_text("{}-{}-{} {}:00".format(*hour.groups()), order)
    # Seconds or milliseconds since 1970, bare or as .NET wraps them.
    if count := re.fullmatch(r"(?:/Date\()?(\d{10})(?:\.(\d+)|(\d{3}))?(?:([+-]\d{4})?\)/)?", cell):
        seconds = float(f"{count[1]}.{count[2] or count[3] or 0}")
        return datetime.fromtimestamp(seconds, stated_offset(None, count[4]) or UTC)
    if re.fullmatch(r"[3-6]\d{4}(?:[.,]\d+)?", cell):  # a spreadsheet's count of days
        seconds = round(float(cell.replace(",", ".")) * 86_400)
        return datetime(1899, 12, 30) + timedelta(seconds=seconds)
    text = " ".join(unicodedata.normalize("NFKC", cell).lower().split())
    try:
        return _parse_text(text, order)
    except ValueError:
        for pattern, plain in _SPELLINGS:
            text = pattern.sub(plain, text)
        return _parse_text(text.strip(), order)


def _parse_text(text: str, order: str) -> datetime:
    if not (match := _STAMP.fullmatch(text)):
        raise ValueError(text)
    hour, minute = int(match["hour"]), int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(text)
        hour = hour % 12 + 12 * (match["half"] == "p")
    clock = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second >= 61 or clock > timedelta(days=1):
        raise ValueError(text)
    day = _date(match["date"].strip(" ,"), order)
    zone = stated_offset(match["zone"], match["offset"])
    return datetime(day.year, day.month, day.day, tzinfo=zone) + clock


def _date(text: str, order: str) -> date:
    text = _WEEKDAY.sub("", text)
    if not text:
        return NO_DATE
    if match := _YEAR_FIRST.fullmatch(text):
        return date(int(match[1]), int(match[3]), int(match[4]))
    if match := _YEAR_LAST.fullmatch(text):
        day, month = (match[1], match[3]) if order == "dmy" else (match[3], match[1])
        return date(_year(match[4]), int(month), int(day))
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    words = re.findall("[a-z]{3,}", plain)[-1:]  # after any day of the week
    (number,) = (n for word in words for n, name in enumerate(_MONTHS, 1) if re.match(name, word))
    first, second = re.findall(r"\d+", text)
    day, year = (second, first) if len(first) == 4 else (first, second)
    return date(_year(year), number, int(day))


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) == 2)
