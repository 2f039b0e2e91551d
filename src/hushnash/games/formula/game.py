"""Games whose cost is a formula in the player's action and the total."""

from collections.abc import Iterator, Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.games.columns import Columns, Players, number
from hushnash.games.expression import bind, checked_tree, varies
from hushnash.games.game import Charge, Facts, Game, StepDefaults
from hushnash.games.limits import AnyLimits
from hushnash.games.replies import sampled_deviations, scalar_reply
from hushnash.games.singular import careful_step
from hushnash.games.syntax import VARIABLES, Node, Tree, names_of


def _subtrees(tree: Tree) -> Iterator[Node]:
    if isinstance(tree, Node):
        yield tree
        for operand in tree.operands:
            yield from _subtrees(operand)


def _is_whole_power(node: Node) -> bool:
    exponent = node.operands[-1]
    return (
        node.operation == "^"
        and isinstance(exponent, float)
        and exponent.is_integer()
        and exponent >= 0
    )


def _fragile_bases(tree: Tree) -> list[Tree]:
    """The terms in the total at whose zero the formula may break: divisors, roots, logarithms."""
    return [
        node.operands[0]
        for node in _subtrees(tree)
        if node.operation in ("^", "log", "sqrt")
        and not _is_whole_power(node)
        and "total" in names_of(node.operands[0])
    ]


def _vanishes_with_total(tree: Tree) -> bool:
    """Whether the tree is 0 or infinite when everyone's action is 0, whatever the columns are."""
    if not isinstance(tree, Node):
        return tree in VARIABLES
    if tree.operation in ("^", "sqrt"):
        return _vanishes_with_total(tree.operands[0])
    parts = map(_vanishes_with_total, tree.operands)
    return any(parts) if tree.operation == "*" else tree.operation == "+" and all(parts)


class Formula(Game):
    """Each player picks x in [lower, upper] and pays `cost`, such as "x - value * x / total".

    The formula may use `x`, `total`, the public `constants`, the private `columns` (one entry a
    player), + - * / ** ^, exp, log and sqrt. It is differentiated symbolically and never executed.
    With `price_taking`, a player takes `total` as given.
    """

    kind = "formula"

    def __init__(
        self,
        *,
        cost: str,
        constants: Mapping[str, float] | None = None,
        columns: Mapping[str, ArrayLike] | None = None,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        players: Players = None,
        limits: AnyLimits = (),
        price_taking: bool = False,
    ) -> None:
        self.text = cost
        self.constants = {name: number(name, value) for name, value in (constants or {}).items()}
        private = {"lower": lower, "upper": upper, **(columns or {})}
        for name in (*self.constants, *private):
            if name in VARIABLES or (name in self.constants and name in private):
                raise InputError(f"The name {name!r} has two meanings in the formula. Rename one.")
        tree = checked_tree(cost, [*self.constants, *private])
        if not varies(tree):
            raise InputError(
                "The cost uses neither x nor total, so no action is better than another."
            )
        table = Columns(private, players)
        super().__init__(table.rows, table.labels, limits, price_taking=price_taking)
        self.columns = {name: table[name] for name in private}
        self.lower, self.upper = table["lower"], table["upper"]
        values = {**self.constants, **self.columns}
        for node in _subtrees(tree):
            if not varies(node):
                table.refuse(
                    ~np.isfinite(bind(node, values)(None, None)),
                    lambda row: "its numbers make a part of the formula infinite or undefined.",
                )

        from hushnash.games.formula.derivative import marginal_tree

        self.marginal_tree = marginal_tree(tree, own_effect=not self.price_taking)
        self._cost, self._marginal = bind(tree, values), bind(self.marginal_tree, values)
        bases = _fragile_bases(tree)
        positive = any(map(_vanishes_with_total, bases))
        self.facts = Facts(
            first_total=float(positive), positive_total=positive, replies_jump=self.price_taking
        )
        self._fragile = bool(bases)
        # Past a pole such as 1 / (capacity - total) the formula has values again, but no meaning.
        # So a divisor that is positive at small totals must stay positive.
        divisors = [
            bind(node.operands[0], values)
            for node in _subtrees(tree)
            if node.operands[1:] == (-1.0,)
            and node.operation == "^"
            and names_of(node.operands[0]) & set(VARIABLES) == {"total"}
        ]
        with np.errstate(all="ignore"):
            self._divisors = [(divisor, divisor(None, 1e-30) > 0) for divisor in divisors]

    def step_defaults(self, nodes: int) -> StepDefaults:
        """A shorter step if marginal costs rise steeply with the total, at a rate that is public.

        It is public if it is the same for any columns, so made-up ones stand in for the secrets.
        """
        x, total, *made_up = np.random.default_rng(0).uniform(1, 2, (2 + len(self.columns), 4))
        columns = dict(zip(sorted(self.columns), made_up, strict=True))
        marginal = bind(self.marginal_tree, {**self.constants, **columns})
        with np.errstate(all="ignore"):
            rates = np.ravel(marginal(x, total + 1) - marginal(x, total))
            if rates[0] * nodes > 1 and np.ptp(rates) <= 1e-6 * rates[0]:
                return StepDefaults(step_scale=1 / (float(f"{rates[0]:.5g}") * nodes))
        return StepDefaults()

    def public_step_defaults(self, nodes: int) -> StepDefaults:
        """The formula may then be a player's own secret, so what all share cannot follow it."""
        return StepDefaults()

    def private_columns(self) -> dict[str, Floats]:
        return {name: column[:, 0] for name, column in self.columns.items()}

    def with_columns(
        self, columns: Mapping[str, Floats], players: Players = None, limits: AnyLimits = ()
    ) -> Self:
        return type(self)(
            cost=self.text,
            constants=self.constants,
            columns=columns,
            players=players,
            limits=limits,
            price_taking=self.price_taking,
        )

    def _where_defined(self, values: Floats, decisions: Floats, total: Floats) -> Floats:
        for divisor, positive in self._divisors:
            values = np.where(positive & (divisor(None, total) <= 0), np.nan, values)
        if self.facts.positive_total:
            values = np.where(total > 0, values, np.nan)
        return np.broadcast_to(values, decisions.shape)

    def cost(self, decisions: Floats, total: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self._where_defined(self._cost(decisions, total), decisions, total)[:, 0]

    def marginal_cost(self, decisions: Floats, total: Floats) -> Floats:
        with np.errstate(all="ignore"):
            marginal = self._marginal(decisions, total)
            if self._fragile:  # log(capacity - total) has a derivative even where it has no value
                marginal = np.where(
                    np.isnan(self._cost(np.where(decisions == 0, 1e-300, decisions), total)),
                    np.nan,
                    marginal,
                )
            return self._where_defined(marginal, decisions, total)

    def project(self, decisions: Floats) -> Floats:
        return np.minimum(np.maximum(decisions, self.lower), self.upper)

    def reply(self, total: Floats, charge: Charge = 0.0, proximal_weight: Charge = 0.0) -> Floats:
        with np.errstate(all="ignore"):
            reply = scalar_reply(
                lambda x: self._marginal(x, total) + charge + proximal_weight * x,
                self.lower,
                self.upper,
            )
        return np.where(np.isnan(self.marginal_cost(reply, total)), np.nan, reply)

    def descend(self, actions: Floats, estimates: Floats, step: float) -> Floats:
        move = -step * self.marginal_cost(actions, estimates)
        careful = careful_step(actions, move)
        return self.project(
            actions + (careful if self._fragile else np.where(np.isfinite(move), move, careful))
        )

    def profitable_deviation(
        self, decisions: Floats, total: Floats, charge: Charge, scale: float
    ) -> Floats:
        return sampled_deviations(self, decisions, total, charge, scale)
