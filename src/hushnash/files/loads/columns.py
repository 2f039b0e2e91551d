"""Which column is the load, or the price."""

import re
from collections.abc import Collection

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import listing
from hushnash.files.loads.options import DAY, HOUR, Request
from hushnash.files.loads.sheet import BARE, CELLS
from hushnash.files.tables.cells import folded, words_of
from hushnash.files.tables.table import Table
from hushnash.files.tables.times import named_columns
from hushnash.files.tables.units import UNITS, holds_numbers, unit_of
from hushnash.files.text import note

# Words only settle a choice that the values leave open. Without them the file is refused.
_LOAD = {"load", "demand", "consumption", "usage"}
_PLAIN = {"power", "energy", "active", "total", *UNITS}
_OUTWARD = re.compile(
    r"(?i)export|feed.?in|einspeis|inje[ck]t|teruglever|vertid|immess|solar|generat|erzeug|produ[ck]"
    r"|surplus|sell|(?<![a-z])pv(?![a-z])|(?<![\d.])2\.(8|2?9)\.\d"  # the last are OBIS codes
)
_INWARD = re.compile(r"(?i)import|load|demand|consum|usage|verbrauch|bezug|afname|verbruik|buy")
_CURRENCY = re.compile(
    r"(?i)[$€£¥]|(/|per) ?_?[km]?wh|(?<![a-z])(eur|usd|gbp|chf|[dns][keo]k|pln|ct)(?![a-z])"
    r"|price|cost|preis|prix|precio|prij?s|(?<![a-z])(rrp|lmp)(?![a-z])"
)
_AMOUNT = re.compile(r"\s*-?[$€£¥] ?[\d.,-]+|[\d.,-]+ ?[$€£¥]\s*")
_NOT_ZERO = re.compile("[1-9]")
_TARIFF = re.compile(r"(?i)tarif|kosten|(?<![a-z])(rate|intercept)")  # or a meter's register
_OTHER_UNIT = re.compile(
    r"(?i:[%°³]|temp(?!s|o)|(?<![a-z])([km]?va(rh?|h)?|hz|m3|therms?|volt\w*|amps?)(?![a-z]))"
    r"|[(\[][AV][)\]]"
)
_NIGHT = (23 * HOUR, 4 * HOUR)  # when no panel gives power
_DARK = 0.01  # of the mean: what an inverter's standby or a meter's rounding leaves at night
_OVERLAP = 0.1  # columns that share less of their non-zero rows may be two parts of one load


def choose_columns(
    table: Table, skip: Collection[str], times: Floats | None, request: Request
) -> tuple[tuple[str, ...], list[str]]:
    """The columns whose sum is meant, and those that were passed over for them.

    `times` are the rows' times of day.
    """
    if given := request.options.column:
        return named_columns(table, given), []
    others = [name for name in table.header if name not in skip]
    known = (CELLS,) if request.prices else (CELLS, BARE)
    if exact := [name for name in table.header if folded(name) in map(folded, known)]:
        return (exact[0],), []
    numeric = [name for name in others if holds_numbers(table, name)]
    if request.prices:
        numeric = [n for n in others if n in numeric or _AMOUNT.fullmatch(table.cells(n)[0][:40])]
        fitting = [name for name in numeric if _is_money(name)]
        fitting = fitting or [name for name in numeric if not unit_of(name)]
    else:
        fitting = [name for name in numeric if not is_another_quantity(name)]
        fitting = fitting or numeric * request.lenient
    chosen = _likeliest(table, fitting, times, request) if len(fitting) > 1 else fitting
    if len(chosen) == 1:
        return (chosen[0],), [name for name in fitting if name not in chosen]
    what = "price" if request.prices else "load"
    among = chosen or numeric or others or table.header
    cause = f"cannot tell which column is the {what}, among {listing(among, 12)}"
    if not chosen:
        cause = f"no column seems to hold a {what}, among {listing(among, 12)}"
    raise table.error(f"{cause}. {request.give('column', example_of(among, request))}")


def sends_out(name: str) -> bool:
    """Whether a header or a label speaks of what a home makes or exports, and of nothing drawn."""
    return bool(_OUTWARD.search(name[:200]) and not _INWARD.search(name[:200]))


def example_of(names: list[str], request: Request, *, part: bool = False) -> str:
    """The choice that a message offers to copy: the one that the words leave, and else none.

    With `part`, it may be the words that those left begin with, as a day and a night rate do.
    """
    left = [name for name in names if sends_out(name) == request.outward]
    left = [name for name in left if is_another_quantity(name) == request.prices] or left
    left = [name for name in left if _INWARD.search(name)] or left
    common = left[0].rpartition(" ")[0]
    only = common and [name for name in names if common in name] == left != names
    return left[0] if len(left) == 1 else common if part and only else "NAME"


def _is_money(name: str) -> bool:
    return bool(_CURRENCY.search(name) or (_TARIFF.search(name) and not unit_of(name)))


def is_another_quantity(name: str) -> bool:
    """Whether a header speaks of money, or of a unit that is no power and no energy."""
    return _is_money(name) or (bool(_OTHER_UNIT.search(name)) and not unit_of(name))


def _likeliest(table: Table, names: list[str], times: Floats | None, request: Request) -> list[str]:
    """Without what is constant, as a meter's number is, and what only the sun gives."""
    fixed = {name for name in names if len({cell.strip() for cell in table.cells(name)} - {""}) < 2}
    if request.prices:
        return [name for name in names if name not in fixed or _is_money(name)] or names
    lit = {n: np.array([bool(_NOT_ZERO.search(c)) for c in table.cells(n)], float) for n in names}
    solar = {name for name in names if not says_load(name) and is_dark_at_night(lit[name], times)}
    if request.outward:
        return [name for name in names if name in solar - fixed or sends_out(name)] or names
    named = [name for name in names if unit_of(name) or says_load(name)]
    if request.lenient and len(named) == 1 and named[0] not in solar - fixed:
        return named
    rest = [name for name in names if name not in solar]
    rest = [name for name in rest if name not in fixed or name in named] or rest
    stated = [name for name in rest if name in named]
    if len(rest) == 1 and (stated or (solar <= fixed and not named)):
        best = rest[0]
    elif len(stated) == 1 and says_load(stated[0]):
        best = stated[0]
    else:
        return names
    # A meter with a day rate and a night rate counts each in a column of its own.
    apart = any(lit[name] @ lit[best] < _OVERLAP * lit[name].sum() for name in solar)
    sunny = lit[best].any() and is_dark_at_night(lit[best], times) and {*rest} - fixed - {best}
    return names if apart or sunny else [best]


def says_load(name: str) -> bool:
    """Whether a header says load, or says no more than power or energy."""
    words = {*words_of(name)}
    return bool(words & _LOAD or (words and words <= _PLAIN))


def is_dark_at_night(values: Floats, times: Floats | None) -> bool:
    """Whether a column is zero all night, as a solar panel's output and its export are."""
    if times is None:
        return not values.any()
    night = (times % DAY >= _NIGHT[0]) | (times % DAY < _NIGHT[1])
    sizes = abs(np.nan_to_num(values))
    sizes = sizes.clip(max=np.quantile(sizes, 0.99, method="lower") or np.inf)  # but for a glitch
    return bool(night.any() and sizes[night].mean() <= _DARK * sizes.mean())


def ask_direction(table: Table, name: str, values: Floats, times: Floats, request: Request) -> None:
    """Feed-in that is taken for a load drives the cars away from the sunny hours."""
    dark = is_dark_at_night(values, times)
    if np.nan_to_num(values).any() and (dark or sends_out(name)) != request.outward:
        sign = "is zero all night, as solar output is" if dark else "is named as feed-in"
        cause = f"{name!r} {'is not zero at night' if request.outward else sign}"
        cause += f": check that it is {'solar output' if request.outward else 'the load'}."
        if request.options.column or request.options.rows or (dark and _INWARD.search(name)):
            return note(table.path, cause)
        remedy = f"If it is, name it in {request.name('column')}, and else give another file."
        request.doubt(table, f"{cause} {remedy}")
