"""Cournot markets: firms choose outputs, and one price clears the total."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Floats, Indices
from hushnash.errors import InputError, suggestion
from hushnash.games.columns import Columns, Players, number, require_distinct
from hushnash.games.cournot.demand import IsoelasticDemand, LinearDemand
from hushnash.games.cournot.dispatch import Dispatch, output_at, reach
from hushnash.games.cournot.grid import Table
from hushnash.games.cournot.producers import Producers, conduct, refuse_concave
from hushnash.games.game import (
    Charge,
    LinearMarket,
    StepDefaults,
    joined_owners,
    stacked_columns,
)
from hushnash.games.limits import AnyLimits
from hushnash.games.singular import careful_step

_LARGEST_OUTPUT = 1e21  # of which a million still fit in a masked sum


def _demand(kind: str, settings: dict[str, float | None]) -> LinearDemand | IsoelasticDemand:
    keys = {"linear": ("intercept", "slope"), "isoelastic": ("scale", "elasticity")}
    if kind not in keys:
        raise InputError(f"Unknown demand {kind!r}. {suggestion(kind, keys)}")
    first, second = keys[kind]
    for key, value in settings.items():
        if value is not None and key not in keys[kind]:
            raise InputError(f"{key} has no meaning for {kind} demand. Give {first} and {second}.")
    curve = LinearDemand if kind == "linear" else IsoelasticDemand
    return curve(
        number(first, settings[first], positive=kind != "linear"),
        number(second, settings[second], positive=True),
    )


class Cournot(Producers):
    """A firm with output x in [lower, upper] pays quadratic*x**2 + linear*x - price*x.

    The price is `intercept - slope * total`, or with `demand="isoelastic"` it is
    `(scale / total) ** (1 / elasticity)`. The other arguments are numbers or arrays with one entry
    a row. Rows with the same name in `players` and different `units` are one firm's plants, and
    the firm's action is the sum of their outputs. With `price_taking`, firms ignore their effect on
    the price, which gives the competitive equilibrium; an array says which firms do. `forward` is
    what a plant has sold ahead. `lines` and `buses` are a grid's tables, as in a game file, and
    each row then has its `bus`.
    """

    def __init__(
        self,
        *,
        intercept: float | None = None,
        slope: float | None = None,
        quadratic: ArrayLike = 0.0,
        linear: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        players: Players = None,
        units: Iterable[Any] | None = None,
        limits: AnyLimits = (),
        demand: str = "linear",
        scale: float | None = None,
        elasticity: float | None = None,
        price_taking: ArrayLike = False,
        forward: ArrayLike | None = None,
        lines: Table | None = None,
        buses: Table | None = None,
        bus: Iterable[Any] | None = None,
    ) -> None:
        self.demand = _demand(
            demand,
            {"intercept": intercept, "slope": slope, "scale": scale, "elasticity": elasticity},
        )
        columns = {"quadratic": quadratic, "linear": linear, "lower": lower, "upper": upper}
        table = Columns(columns if forward is None else {**columns, "forward": forward}, players)
        self.quadratic, self.linear, self.lower, self.upper = (table[name] for name in columns)
        self.forward = None if forward is None else table["forward"]
        refuse_concave(table)
        plants = None if units is None else tuple(map(str, units))
        labels, owner = _firms(table, plants)
        size = table.rows if labels is None else len(labels)
        rule, self.fringe = conduct(
            price_taking, table, np.arange(size) if owner is None else owner
        )
        if (places := self._join_grid(lines, buses, bus, table.rows)) is not None:
            self.places, limits = places, [*limits]
            limits += self._line_limits(1)
        super().__init__(size, labels, limits, None, owner, price_taking=rule)
        self.facts = replace(self.demand.facts(), replies_jump=self.price_taking)
        self.units = plants
        if owner is not None:
            table.refuse(
                np.isinf(self.lower) & self._shared,
                lambda row: "each of a firm's several plants needs a finite lower bound.",
            )

    @cached_property
    def _shared(self) -> Floats:
        """Whether each row is one of several plants of its firm."""
        return self.per_row(self.per_player(np.ones((self.rows, 1)))) > 1  # type: ignore[return-value]

    def _dispatch(self, quadratic: Floats, linear: Floats) -> Dispatch:
        lower = reach(self.lower, self.upper)[0]
        return Dispatch(self.owner, quadratic[:, 0], linear[:, 0], lower[:, 0], self.upper[:, 0])

    @cached_property
    def _own_dispatch(self) -> Dispatch:
        return self._dispatch(self.quadratic, self.linear)

    def _outputs(self, dispatch: Dispatch, price: Floats, markdown: Floats) -> Floats:
        shape = (self.size, 1)
        flat = (np.broadcast_to(value, shape)[:, 0] for value in (price, markdown))
        return dispatch.outputs(*flat)[:, None]

    def step_defaults(self, nodes: int) -> StepDefaults:
        return self.demand.step_defaults(nodes)

    def default_clip(self, players: int) -> float | None:
        """Twice an equal share of the total at which the price is 0."""
        if not isinstance(self.demand, LinearDemand) or self.demand.intercept <= 0:
            return None
        return 2 * self.demand.intercept / self.demand.slope / players

    def public_numbers(self) -> dict[str, Any]:
        return asdict(self.demand)

    def private_columns(self) -> dict[str, Floats]:
        names = "quadratic", "linear", "lower", "upper", *["forward"] * (self.forward is not None)
        columns = {name: getattr(self, name)[:, 0] for name in names}
        if self.fringe is not None:
            columns["price_taking"] = 1.0 * self.fringe[self.owner, 0]
        return columns

    def with_firms(self, **firms: Any) -> Self:
        """Other firms under the same rules."""
        kind = "linear" if isinstance(self.demand, LinearDemand) else "isoelastic"
        rules = {"demand": kind, **asdict(self.demand), "price_taking": self.price_taking}
        return type(self)(**rules | firms)

    def with_columns(
        self, columns: Mapping[str, Floats], players: Players = None, limits: AnyLimits = ()
    ) -> Self:
        return self.with_firms(**columns, players=players, limits=limits)

    def select(self, players: Indices) -> Self:
        rows = self.rows_of(players)
        twin = self.with_firms(
            **{name: column[rows] for name, column in self.private_columns().items()},
            players=[self.names[firm] for firm in self.owner[rows]],
            units=None if self.units is None else [self.units[row] for row in rows],
            limits=self.limits.select(rows),
        )
        self._share_grid(twin, rows)
        return twin

    def joined(self, games: Sequence[Self]) -> Self:
        owners = joined_owners(games)
        several = any(game.rows > game.size for game in games)
        plants = {"players": owners, "units": range(len(owners))} if several else {}
        return self.with_firms(**stacked_columns(games), **plants)

    def price(self, total: Floats) -> Floats:
        return self.demand.price(total)

    def steepness(self, total: Floats) -> Floats:
        return self.demand.markdown(total)

    def project(self, decisions: Floats) -> Floats:
        return np.minimum(np.maximum(decisions, self.lower), self.upper)

    def curvature(self, decisions: Floats, total: Floats, scale: float) -> Floats:
        return 2 * (self.quadratic + self.demand.markdown(total))

    def reply(self, total: Floats, charge: Charge = 0.0, proximal_weight: Charge = 0.0) -> Floats:
        price, steepness = self.demand.price(total), 2 * self.quadratic + proximal_weight

        def taking() -> Floats:  # then a firm's plants have nothing to do with each other
            margin = self.per_row(price) - self.linear - charge
            return output_at(margin, steepness, self.lower, self.upper)

        if self.price_taking:
            return taking()
        markdown = self.steepness(total)
        level = price + markdown * self.hedged
        outputs = self.project(
            (self.per_row(level) - self.linear - charge) / (steepness + self.per_row(markdown))
        )
        if not self.facts.always_replies:
            # A plant with a cost stops once the price has fallen to it, however far out that is.
            costly = (self.linear + charge > 0) | (steepness > 0)
            least, most = reach(self.lower, self.upper)
            outputs = np.clip(outputs, least, np.maximum(most, costly * _LARGEST_OUTPUT))
        if self._owner is not None:
            dispatch = self._dispatch(steepness / 2, self.linear + charge)
            outputs = np.where(self._shared, self._outputs(dispatch, level, markdown), outputs)
        return (
            outputs if self.fringe is None else np.where(self.fringe[self.owner], taking(), outputs)
        )

    def descend(self, actions: Floats, estimates: Floats, step: float) -> Floats:
        """A firm with several plants has kinks in its cost, so it takes that part implicitly."""
        if self._owner is None and not self.facts.positive_total:
            return super().descend(actions, estimates, step)
        revenue = self.firm_revenue(actions, estimates)
        own = self.per_row(actions)
        move = step * (self.per_row(revenue) - 2 * self.quadratic * own - self.linear)
        if self.facts.positive_total:
            move = careful_step(own, move)
        alone = self.project(own + move)
        if self._owner is None:
            return alone
        move = step * revenue
        if self.facts.positive_total:
            move = careful_step(actions, move)
        several = self._outputs(self._own_dispatch, (actions + move) / step, np.asarray(1 / step))
        return np.where(self._shared, several, alone)

    def linear_market(self) -> LinearMarket | None:
        plain = not self.price_taking and self.fringe is None and self.forward is None
        if not plain or self.rows > self.size or not isinstance(self.demand, LinearDemand):
            return None
        columns = self.quadratic, self.linear, self.lower, self.upper
        return LinearMarket(self.demand.intercept, self.demand.slope, *columns)


def _firms(
    table: Columns, units: tuple[str, ...] | None
) -> tuple[tuple[str, ...] | None, Indices | None]:
    """The firms' names, and each row's firm unless every firm has just one row."""
    if units is None:
        require_distinct(table.labels, "Rename it, or give each plant of the firm its own unit.")
        return table.labels, None
    if table.labels is None or len(units) != table.rows:
        raise InputError("With units, both players and units need one name for each row.")
    require_distinct(zip(table.labels, units, strict=True), "Give each plant its own unit.")
    firms = {name: index for index, name in enumerate(dict.fromkeys(table.labels))}
    if len(firms) == table.rows:
        return table.labels, None
    return tuple(firms), np.array([firms[name] for name in table.labels])
