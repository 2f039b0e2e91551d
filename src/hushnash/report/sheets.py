"""The tables of an outcome, as text. The page and the terminal show the same ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hushnash.arrays import Floats, Indices
from hushnash.games.description import CANCELLED, Comparison, Listing, Standing
from hushnash.games.limits import Part
from hushnash.report.digits import aligned, figure
from hushnash.report.page import MOST_ROWS
from hushnash.wording import counted

_MOST_PLANT_COLUMNS = 6
_MOST_COORDINATES = 100  # a day of quarter hours
_FEW_COORDINATES = 10
_MOST_LISTED = 1_000  # rows of a table that is folded away
_MULTIPLIER_DIGITS = 4  # since they are small beside the prices in their rows


@dataclass(frozen=True)
class Sheet:
    """The first `names` columns are names. `rest` says what is left out.

    The `title` stands for a table that is folded away, and above one that is `titled`. A `detail`
    is for the page alone.
    """

    header: list[str]
    rows: list[list[str]]
    names: int = 1
    rest: str = ""
    title: str = ""
    titled: bool = False
    detail: bool = False
    mixed: bool = False  # each row has its own unit


def to_list(sizes: Floats) -> Indices:
    """The players for a table: all in their order or, if they are many, the largest."""
    if len(sizes) <= MOST_ROWS:
        return np.arange(len(sizes))
    return np.argsort(-np.abs(sizes), kind="stable")[: MOST_ROWS // 2]


def _sheet(
    names: Mapping[str, Sequence[str]],
    columns: Sequence[tuple[str, Floats]],
    shown: Indices,
    rest: str = "",
) -> Sheet:
    cells = [*names.values(), *(aligned(column[shown]) for _, column in columns)]
    header = [*names, *(name for name, _ in columns)]
    return Sheet(header, [list(row) for row in zip(*cells, strict=True)], len(names), rest)


def player_sheets(standing: Standing) -> list[Sheet]:
    """Who does what: the players, and their plants if any has several."""
    game = standing.game
    if not game.size:
        return []
    listed = to_list(np.abs(standing.actions).sum(axis=1))
    more = game.size - len(listed)
    rest = f"And {counted(more, 'more player')}, none of them larger." if more else ""
    if game.width > _MOST_PLANT_COLUMNS:
        each = standing.reporter.coordinate_name
        rest = f"{rest} For every {each}, see actions.csv or the JSON.".strip()
    names = {"player": [game.names[player] for player in listed]}
    description = standing.description
    sheet = _sheet(names, list(description.players.items()), listed, rest)
    sheets = [replace(sheet, title="By player")]
    if game.units is not None and game.rows > game.size:
        rows, decisions = game.rows_of(listed), standing.decisions
        detail = description.charts_first and len(rows) > MOST_ROWS
        rows = rows[: _MOST_LISTED if detail else MOST_ROWS]
        more = game.rows - len(rows)
        names = {
            "player": [game.names[player] for player in game.owner[rows]],
            "unit": [game.units[row] for row in rows],
        }
        columns = [(standing.reporter.action_name, decisions.sum(axis=1))]
        if not game.scalar:
            places = standing.reporter.coordinates[:_MOST_PLANT_COLUMNS]
            columns += [(f"in {place}", decisions[:, k]) for k, place in enumerate(places)]
        rest = f"And {counted(more, 'more unit')}." * (more > 0)
        sheet = _sheet(names, list(description.units.items()) or columns, rows, rest)
        sheets.append(replace(sheet, title="By unit", detail=detail))
    return sheets


def coordinate_sheets(standing: Standing) -> list[Sheet]:
    """The figures for each coordinate of the total, with the multipliers of a few limits."""
    game, word = standing.game, standing.reporter.coordinate_name
    if not (columns := list(standing.description.coordinates.items())):
        return []
    shown = np.arange(min(game.dimension, _MOST_COORDINATES))
    more = game.dimension - len(shown)
    rest = f"And {counted(more, f'more {word}')}." * (more > 0)
    sheet = _sheet({word: standing.reporter.coordinates[: len(shown)]}, columns, shown, rest)
    each = [part.name for part in own_limits(standing) if len(part.bounds) == game.dimension > 1]
    for name in each if len(each) <= _FEW_COORDINATES else ():
        sheet.header.append(f"multiplier of {name}")
        cells = aligned(np.asarray(standing.multipliers[name])[shown], _MULTIPLIER_DIGITS)
        for row, cell in zip(sheet.rows, cells, strict=True):
            row.append(cell)
    return [replace(sheet, title=f"By {word}")]


def own_limits(standing: Standing) -> list[Part]:
    """Those that the game's author wrote. A kind lists its lines itself."""
    parts = standing.game.limits.parts
    return [part for part in parts if part.name in standing.multipliers and not part.ranged]


def limit_sheets(standing: Standing) -> list[Sheet]:
    header = ["shared limit", "bound", *["usage"] * bool(standing.usage), "multiplier"]
    rows = [
        [
            part.name + f" (in {part.market})" * (part.market is not None),
            f"{part.sense.replace('_', ' ')} {span(part.sign * part.bounds)}",
            *[used(standing, part)] * bool(standing.usage),
            span(standing.multipliers[part.name]),
        ]
        for part in own_limits(standing)
    ]
    return [Sheet(header, rows, 2, title="Shared limits")] if rows else []


def used(standing: Standing, part: Part) -> str:
    """A limit's usage, or a dash where it is not known."""
    usage = np.asarray(standing.usage.get(part.name, np.nan))
    size = np.abs(part.weights * standing.decisions).sum() if standing.whole else 0.0
    return span(np.where(np.abs(usage) < CANCELLED * size, 0.0, usage))


def span(values: float | Floats) -> str:
    """One number, or the least and the most of several."""
    low, high = figure(np.min(values)), figure(np.max(values))
    return low if low == high else f"{low} to {high}"


def listing_sheet(listing: Listing) -> Sheet:
    count = len(next(iter(listing.names.values())))
    shown = np.arange(min(count, _MOST_LISTED if listing.detail else MOST_ROWS))
    rest = f"And {counted(count - len(shown), 'more row')}. " * (count > len(shown)) + listing.note
    names = {name: column[: len(shown)] for name, column in listing.names.items()}
    sheet = _sheet(names, list(listing.columns.items()), shown, rest.strip())
    return replace(sheet, title=listing.title, titled=True, detail=listing.detail)


def comparison_sheet(comparison: Comparison) -> Sheet:
    """Each row has its own unit, so it is the rows that share their decimals."""
    rows = [[name, *aligned(pair)] for name, pair in comparison.rows.items()]
    return Sheet(["", *comparison.sides], rows, mixed=True)


def viewpoint(standing: Standing) -> str:
    """Whose knowledge this is, unless it is everyone's."""
    game = standing.game
    if standing.whole:
        return ""
    if not game.size:
        return "This is the view of a hub. It knows the total, and no player's action."
    if game.size == 1:
        who, own = f"{game.names[0]!r} alone", "its own action"
    else:
        who, own = f"one operator of {counted(game.size, 'player')}", "their actions"
    return f"This is the view of {who}. It knows {own} and the total, and no other player's action."


def in_order(standing: Standing) -> tuple[list[Sheet], list[Sheet]]:
    """The tables that give the answer, and those of its details. A few prices come first of all."""
    players, prices = player_sheets(standing), coordinate_sheets(standing)
    few = standing.game.dimension <= _FEW_COORDINATES
    own = [listing_sheet(listing) for listing in standing.description.listings]
    first = prices * few + players[:1] + [sheet for sheet in own if not sheet.detail]
    last = players[1:] + prices * (not few) + [sheet for sheet in own if sheet.detail]
    if standing.description.charts_first:
        first += limit_sheets(standing)
        first, last = ([replace(sheet, titled=True) for sheet in each] for each in (first, last))
        return first, last
    return first, last + limit_sheets(standing)
