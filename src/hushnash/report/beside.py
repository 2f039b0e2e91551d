"""Two outcomes side by side: a base case, and a scenario such as a merger or a cap."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from hushnash.arrays import Floats
from hushnash.games.description import CANCELLED, Chart, Curve, Standing, stairs
from hushnash.games.game import Game
from hushnash.report.digits import DASH, aligned
from hushnash.report.figures import NARROW
from hushnash.report.outcome import add_sheet, draw_chart
from hushnash.report.page import Page
from hushnash.report.sheets import Sheet, own_limits, span, to_list, used
from hushnash.wording import counted

_SIDES = ("base", "scenario")
_FEW = 6  # coordinates, whose prices need no picture
_MOST_COORDINATES = 200  # a week of hours


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Players, limits and coordinates are matched by name. A dash marks what only one side has."""

    base: Standing
    scenario: Standing

    @property
    def _both(self) -> tuple[Standing, Standing]:
        return self.base, self.scenario

    def sheets(self) -> list[Sheet]:
        found = [self._figures(), *self._players(), *self._limits(), *self._coordinates()]
        return [sheet for sheet in found if sheet.rows]

    def add_to(self, page: Page, pictures: bool) -> None:
        page.heading("Base case and scenario")
        first, *others = self.sheets()
        add_sheet(page, first)
        if pictures and (chart := self._chart()) is not None:
            page.figure(partial(draw_chart, chart=chart), chart.caption, (NARROW, 3.0))
        for sheet in others:
            add_sheet(page, sheet, fold=True)

    def _figures(self) -> Sheet:
        one, other = ({**s.description.headline, **s.description.figures} for s in self._both)
        rows = []
        for name in {**one, **other}:
            before, after = one.get(name, np.nan), other.get(name, np.nan)
            change = after - before
            change *= abs(change) > CANCELLED * abs(before)
            share = f"{round(100 * change / before, 1) + 0.0:+.1f}" if before > 0 else DASH
            rows.append([name, *aligned([before, after, change]), share.replace("+nan", DASH)])
        files = zip(_SIDES, (side.game.source for side in self._both), strict=True)
        rest = " ".join(f"The {side} is {source}." for side, source in files if source)
        return Sheet(["", *_SIDES, "change", "%"], rows, rest=rest, mixed=True)

    def _players(self) -> list[Sheet]:
        """A table for what they do, and one for what they gain or pay."""
        tables = [side.description.players for side in self._both]
        shared = [name for name in tables[0] if name in tables[1]]
        names = _after_mergers(self.base.game, self.scenario.game)
        return [
            _paired("player", column, names, [table[column] for table in tables], largest=True)
            for column in dict.fromkeys(shared[:1] + shared[-1:])
        ]

    def _limits(self) -> list[Sheet]:
        parts = [{part.name: part for part in own_limits(side)} for side in self._both]
        rows = [
            [name, word, used(side, own[name]), span(side.multipliers[name])]
            for name in {**parts[0], **parts[1]}
            for word, side, own in zip(_SIDES, self._both, parts, strict=True)
            if name in own
        ]
        header = ["shared limit", "in", "usage", "multiplier"]
        return [Sheet(header, rows, 2, title="Shared limits", titled=True)]

    @cached_property
    def _column(self) -> str | None:
        """What is compared in each coordinate: the price, or else the total."""
        tables = [side.description.coordinates for side in self._both]
        return next((n for n in ("price", "total") if all(n in table for table in tables)), None)

    def _coordinates(self) -> list[Sheet]:
        if self._column is None:
            return []
        names = [side.reporter.coordinates[:_MOST_COORDINATES] for side in self._both]
        values = [side.description.coordinates[self._column] for side in self._both]
        return [_paired(self.base.reporter.coordinate_name, self._column, names, values)]

    def _chart(self) -> Chart | None:
        names, word = self.base.reporter.coordinates, self.base.reporter.coordinate_name
        if not self._column or len(names) <= _FEW or names != self.scenario.reporter.coordinates:
            return None
        edges = stairs(len(names))
        before, after = (side.description.coordinates[self._column] for side in self._both)
        curves = [
            Curve("base", edges, before, "result"),
            Curve("scenario", edges, after, "contrast"),
        ]
        caption = f"The {self._column} in each {word}."
        return Chart(caption, word, self._column, curves, dict(enumerate(names)))


def _after_mergers(base: Game, scenario: Game) -> list[Sequence[str]]:
    """The players' names on each side. Firms whose units come to one owner all become "a + b"."""
    before, after = (
        {unit: game.names[owner] for unit, owner in zip(game.units or (), game.owner, strict=False)}
        for game in (base, scenario)
    )
    if (len(before), len(after)) != (base.rows, scenario.rows):  # units have no names of their own
        return [base.names, scenario.names]
    buyers: dict[str, set[str | None]] = {}
    for unit, firm in before.items():
        buyers.setdefault(firm, set()).add(after.get(unit))
    parties: dict[str, list[str]] = {}
    for firm, (buyer, *others) in buyers.items():
        if buyer is not None and not others:
            parties.setdefault(buyer, []).append(firm)
    merged = {buyer: " + ".join(firms) for buyer, firms in parties.items() if len(firms) > 1}
    joined = {firm: name for buyer, name in merged.items() for firm in parties[buyer]}
    return [[joined.get(n, n) for n in base.names], [merged.get(n, n) for n in scenario.names]]


def _paired(
    word: str,
    column: str,
    names: Sequence[Sequence[str]],
    values: Sequence[Floats],
    *,
    largest: bool = False,
) -> Sheet:
    """One column of both sides, summed by name. With `largest`, many rows are cut to those."""
    sides: list[dict[str, float]] = [{}, {}]
    for side, own, numbers in zip(sides, names, values, strict=True):
        for name, number in zip(own, numbers.tolist(), strict=False):
            side[name] = side.get(name, 0.0) + number
    every = list({**sides[0], **sides[1]})
    pairs = np.array([[side.get(name, np.nan) for side in sides] for name in every]).reshape(-1, 2)
    shown = to_list(np.fmax(*np.abs(pairs).T)) if largest else np.arange(len(every))
    cells = aligned(np.column_stack([pairs, np.diff(pairs)])[shown].ravel())
    rows = [[every[row], *cells[3 * k : 3 * k + 3]] for k, row in enumerate(shown)]
    more = len(every) - len(shown)
    rest = f"And {counted(more, f'more {word}')}, none of them larger." * (more > 0)
    title = f"{column[0].upper()}{column[1:]} by {word}"
    return Sheet([word, *_SIDES, "change"], rows, rest=rest, title=title, titled=True)
