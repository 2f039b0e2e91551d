"""The networked Cournot game (Koshal, Nedic and Shanbhag, 2016; Yi and Pavel, 2019)."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Flags, Floats, Indices
from hushnash.errors import InputError
from hushnash.games.columns import Columns, floats
from hushnash.games.cournot.grid import Table
from hushnash.games.cournot.producers import Producers, conduct, refuse_concave
from hushnash.games.game import Charge, Facts, StepDefaults
from hushnash.games.limits import AnyLimits
from hushnash.games.markets.coupled import Coupled
from hushnash.games.markets.sales import Plants
from hushnash.games.markets.table import Layout

MOST_MARKETS = 1440
_FEW_MARKETS = 8  # in which a firm's programme is small enough to solve in every round
_MANY_SALES = 10_000  # plants times markets, from which the compiled loop pays


class Markets(Producers):
    """Cournot firms whose plants sell in several markets, each plant within one capacity.

    `markets` has the markets' names, and in each, price = `intercept` - `slope` * total. The other
    arguments have one entry a row, or are one number for all. A row is the sales x of one plant in
    one `market`. They lie in [lower, upper], and cost quadratic*x**2 + linear*x. A row's plant is
    named by `players`, and by `units` if firms have several. `capacity`, alike on a plant's rows,
    caps their sum. A firm's action is its sales in each market, in the order of `markets`.

    Without `market`, a row is a plant that sells in every market on the same terms. `ramp` is the
    most by which its sales change from one market to the next. `price_taking`, `forward`, `lines`,
    `buses` and `bus` are as in `Cournot`.
    """

    def __init__(
        self,
        *,
        markets: Iterable[Any],
        intercept: ArrayLike,
        slope: ArrayLike,
        players: Iterable[Any],
        market: Iterable[Any] | None = None,
        units: Iterable[Any] | None = None,
        quadratic: ArrayLike = 0.0,
        linear: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        capacity: ArrayLike = np.inf,
        limits: AnyLimits = (),
        price_taking: ArrayLike = False,
        forward: ArrayLike = 0.0,
        ramp: ArrayLike = np.inf,
        lines: Table | None = None,
        buses: Table | None = None,
        bus: Iterable[Any] | None = None,
    ) -> None:
        self.markets = _names(markets)
        count = len(self.markets)
        self.intercept, self.slope = (
            _each("intercept", intercept, count),
            _each("slope", slope, count),
        )
        if (self.slope <= 0).any():
            raise InputError(f"slope must be above 0 in every market, not {self.slope.min():g}.")
        columns = {"quadratic": quadratic, "linear": linear, "lower": lower, "upper": upper}
        more = {"capacity": capacity, "ramp": ramp, "forward": forward}
        table = Columns(columns | more, players, unbounded=["capacity", "ramp"])
        refuse_concave(table)
        table.refuse(np.isinf(table["lower"]), lambda row: "lower must be finite in each market.")
        self._layout = layout = Layout(table, units, market, self.markets)
        self.quadratic, self.linear, self.lower, self.upper = (
            layout.spread(table[n]) for n in columns
        )
        self.forward = layout.spread(table["forward"]) if table["forward"].any() else None
        self.capacity, self.ramp = (layout.by_plant(n, table[n]) for n in ("capacity", "ramp"))
        self.least = layout.least_sales(self.capacity, self.ramp)
        self._plants = Plants(self.lower, self.upper, self.capacity)
        firms = {name: index for index, name in enumerate(dict.fromkeys(layout.firms))}
        owner = np.array([firms[name] for name in layout.firms], dtype=np.intp)
        rule, self.fringe = conduct(price_taking, table, owner[layout.plant])
        if (places := self._join_grid(lines, buses, bus, table.rows)) is not None:
            numbers = places.astype(np.float64)[:, None]
            self.places = layout.by_plant("bus", numbers, self._bus_name)[:, 0].astype(np.intp)
        parts = [*map(layout.limit, limits), *self._line_limits(count)]
        several = owner if len(firms) < len(owner) else None
        super().__init__(len(firms), list(firms), parts, count, several, price_taking=rule)
        self.units = layout.units
        prices = np.where(self.intercept == 0, 1.0, np.abs(self.intercept))
        self.facts = Facts(
            first_total=np.maximum(self.intercept, 0.0) / (2 * self.slope),
            total_scale=float(np.mean(0.4 * prices / self.slope)),
            price_scale=float(prices.mean()),
            price_slope=self.slope,
            always_replies=True,
            replies_jump=self.price_taking,
            programmed=count > _FEW_MARKETS,
        )

    @cached_property
    def _ramped(self) -> Flags:
        """Whether each plant's firm has a ramp: shape (plants, 1)."""
        return self.per_row(self.per_player(1.0 * np.isfinite(self.ramp))) > 0

    @cached_property
    def _several(self) -> Flags:
        """Whether each plant's firm has others."""
        return self.per_row(self.per_player(np.ones((self.rows, 1)))) > 1

    @cached_property
    def _coupled(self) -> Coupled:
        return Coupled(self, np.unique(self.owner[(self._ramped | self._several)[:, 0]]))

    @property
    def _without_closed_form(self) -> Flags:
        """A price taker's plants need not heed each other."""
        return self._ramped | (self._several & (self.per_row(self.markdowns)[:, :1] > 0))

    def competitive(self) -> Self:
        twin = super().competitive()
        vars(twin).pop("_coupled", None)
        return twin

    def _bus_name(self, place: float) -> str:
        assert self.grid is not None
        return repr(self.grid.buses[int(place)])

    @property
    def hourly(self) -> bool:
        """Whether every plant sells in every market, as in the hours of a day."""
        return self._layout.market is None

    def steepness(self, total: Floats) -> Floats:
        return self.slope

    @property
    def markdowns(self) -> Floats:
        """Of shape (firms, markets)."""
        return np.broadcast_to(self.slope * self.own_effect, (self.size, self.dimension))

    def step_defaults(self, nodes: int) -> StepDefaults:
        start, steepest = float(np.min(self.facts.first_total)), float(self.slope.max())
        return StepDefaults(start / nodes, 1 / (steepest * nodes), self.facts.price_scale)

    def default_clip(self, players: int) -> float | None:
        """Twice an equal share of the totals at which the prices are 0."""
        return 4 * float(np.linalg.norm(self.facts.first_total)) / players or None

    def public_numbers(self) -> dict[str, Any]:
        curves = {"intercept": self.intercept.tolist(), "slope": self.slope.tolist()}
        return {"markets": list(self.markets), **curves}

    def select(self, players: Indices) -> Self:
        layout, plants = self._layout, self.rows_of(players)
        rank = np.full(self.rows, -1)
        rank[plants] = np.arange(len(plants))
        rows = np.flatnonzero(rank[layout.plant] >= 0)
        rows = rows[np.argsort(rank[layout.plant[rows]], kind="stable")]
        columns: dict[str, Any] = {name: layout.table[name][rows, 0] for name in layout.table.names}
        flags = None if self.fringe is None else self.fringe[self.owner[layout.plant[rows]], 0]
        twin = type(self)(
            **self.public_numbers(),
            **columns,
            players=[self.names[firm] for firm in self.owner[layout.plant[rows]]],
            market=None
            if layout.market is None
            else [self.markets[m] for m in layout.market[rows]],
            units=None if self.units is None else [self.units[p] for p in layout.plant[rows]],
            limits=self.limits.select(plants),
            price_taking=self.price_taking or (False if flags is None else flags),
        )
        self._share_grid(twin, plants)
        return twin

    def accelerated(self) -> Self:
        twin = copy.copy(self)
        twin._plants = replace(self._plants, compiled=self.lower.size >= _MANY_SALES)
        if not self._without_closed_form.any():  # which only the simulator can see
            twin.facts = replace(self.facts, programmed=False)
        return twin

    def price(self, total: Floats) -> Floats:
        return self.intercept - self.slope * total

    def project(self, decisions: Floats) -> Floats:
        sales = np.clip(decisions, self.lower, self.upper)
        over = sales.sum(axis=1, keepdims=True) > self.capacity
        sales = np.where(over, self._plants.alone(decisions, np.ones(())), sales)
        if (steep := (np.abs(np.diff(sales)) > self.ramp).any(axis=1, keepdims=True)).any():
            sales = np.where(steep, self._coupled.project(decisions), sales)
        return sales

    def curvature(self, decisions: Floats, total: Floats, scale: float) -> Floats:
        """One number a plant, since its markets share a capacity and so must share a step."""
        return 2 * (self.quadratic + self.slope).mean(axis=1, keepdims=True)

    def reply(self, total: Floats, charge: Charge = 0.0, proximal_weight: Charge = 0.0) -> Floats:
        level = self.per_row(self.price(total) + self.markdowns * self.hedged)
        steepness = 2 * self.quadratic + proximal_weight + self.per_row(self.markdowns)
        sales = self._plants.alone(level - self.linear - charge, steepness)
        if (coupled := self._without_closed_form).any():
            sales = np.where(coupled, self._coupled.reply(total, charge, proximal_weight), sales)
        return sales

    def reply_slopes(
        self, decisions: Floats, total: Floats, charge: Charge, proximal_weight: float, scale: float
    ) -> Iterator[Floats]:
        def charges() -> Iterator[Floats]:
            return map(self.limits.column, range(len(self.limits)))

        steepness = 2 * self.quadratic + proximal_weight + self.per_row(self.markdowns)
        alone = self._plants.slopes_alone(decisions, steepness, self.slope, charges())
        if not (coupled := self._without_closed_form).any():
            return alone
        shifts = chain(np.diag(self.slope), charges())
        together = self._coupled.slopes(total, charge, proximal_weight, shifts)
        return (np.where(coupled, *pair) for pair in zip(together, alone, strict=True))

    def descend(self, actions: Floats, estimates: Floats, step: float) -> Floats:
        """A firm with several plants has kinks in its cost, so it takes that part implicitly."""
        own, revenue = self.per_row(actions), self.per_row(self.firm_revenue(actions, estimates))
        margin = own / step + revenue - self.linear - 2 * self.quadratic * own * ~self._several
        sales = self._plants.alone(margin, np.full((), 1 / step))
        if (coupled := self._ramped | self._several).any():
            steepness = 2 * self.quadratic * self._several
            sales = np.where(coupled, self._coupled.pulled(margin, steepness, 1 / step), sales)
        return sales


def _names(markets: Iterable[Any]) -> tuple[str, ...]:
    names = tuple(map(str, markets)) if isinstance(markets, Iterable) else ()
    if isinstance(markets, str) or not 1 <= len(names) <= MOST_MARKETS or not all(names):
        raise InputError(f"markets must be a list of 1 to {MOST_MARKETS:,} names.")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"markets has {name!r} twice. Give each market its own name.")
    return names


def _each(name: str, value: ArrayLike, markets: int) -> Floats:
    numbers = floats(name, value)
    if numbers.shape not in ((), (markets,)) or not np.isfinite(numbers).all():
        raise InputError(f"{name} must be a finite number, or one for each of {markets} markets.")
    return np.broadcast_to(numbers, (markets,)).copy()
