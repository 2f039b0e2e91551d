"""The vault protocol: each player hands in its programme once, split between two servers.

    player     sends each server one share of its deposit, and may then go away
    dealer     sends the servers one-time randomness, and hears only the bits that they open
    servers    check the deposits, solve the game on the shares, and check the conditions
    servers    send each node the total, the limits' prices, and a share of its own action

The Danish sugar-beet auction (Bogetoft and others, 2009) and the IETF's Distributed Aggregation
Protocol are arranged in this way.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from hushnash.arrays import Indices
from hushnash.errors import InputError, listing, suggestion
from hushnash.games.columns import number
from hushnash.games.game import Game
from hushnash.games.programme.data import Padding
from hushnash.games.programme.facet import Programmer
from hushnash.network.graph import Network
from hushnash.protocols import committee
from hushnash.protocols.channel import Channel
from hushnash.protocols.protocol import Hooks, Outcome, Protocol
from hushnash.protocols.settings import setting
from hushnash.protocols.vault.clearing import schedule
from hushnash.protocols.vault.deposits import decision_bounds, plain_words
from hushnash.protocols.vault.run import run
from hushnash.protocols.vault.terms import DEAREST, STEEPEST, Terms, power_of_two

_MOST_PASSES, _MOST_UNITS = 100, 1_000
_WASTEFUL = 2.0**9  # a default `largest` this far above every range would waste too many bits
_MOST_RAISED = 2.0**6  # times the default `price_scale`; more would cost every player digits


@dataclass(frozen=True, kw_only=True)
class Vault(Protocol):
    """The exact equilibrium of a game with a linear price, revealing its total and limits' prices.

    `committee` names the two servers and then the dealer: by default the hubs, then players. Any
    two of them together can read every deposit, and one that deviates can falsify the result.

    All settings are public. `largest` bounds any one decision, and `price_scale` is the size of a
    price. Each player is padded to `units` plants or devices with the kind's optional `features`.
    Where they are not given, real players take their kind's defaults, and whoever holds the whole
    game (`solve`, `split`) takes what fits it.
    """

    name: ClassVar[str] = "vault"
    reveals: ClassVar[str] = "the total and the limits' prices"
    residual_is: ClassVar[str] = (
        "how far a step still moves the solver, relative to its largest number. Only a simulation "
        "can see that"
    )
    format: ClassVar[int] = 3
    strength: ClassVar[int] = 3
    through_sums: ClassVar[bool] = True
    hands_in: ClassVar[bool] = True
    repeatable: ClassVar[bool] = False

    committee: Sequence[str] | None = setting(
        None, tuple, "A,B,C", "the two servers and the dealer (default: hubs first)"
    )
    tol: float = setting(1e-4, float, "T", "the tolerance at which verify accepts the result")
    passes: int = setting(8, int, "N", "the most passes, each of which opens one bit")
    largest: float | None = setting(None, float, "X", "a public bound on any one decision")
    units: int | None = setting(
        None, int, "N", "the plants or devices that each player is padded to"
    )
    features: Sequence[str] | None = setting(
        None, tuple, "A,B", "the optional parts that each player is padded with, or none"
    )
    price_scale: float | None = setting(None, float, "P", "the public size of a price")

    @property
    def rounds(self) -> int:  # type: ignore[override]
        """The most steps."""
        return sum(len(ladder) * steps for ladder, steps in schedule(self.passes))

    def __post_init__(self) -> None:
        if not isinstance(self.tol, float | np.floating) or not 0 < self.tol < 1:
            raise InputError(f"tol must be a number above 0 and below 1, not {self.tol!r}.")
        names = committee.checked_names(self.committee)
        if names is not None and len(names) != committee.TRIO:
            raise InputError(
                f"The committee of the vault protocol has three members, not {len(names)}: the two "
                "servers and the dealer."
            )
        features = self.features
        if isinstance(features, str) or not isinstance(features, Sequence | set | frozenset | None):
            raise InputError(f"features must be a list of names, not {features!r}.")
        checked: dict[str, object] = {
            "committee": names,
            "passes": _count("passes", self.passes, _MOST_PASSES),
            "units": None if self.units is None else _count("units", self.units, _MOST_UNITS),
            "features": features and tuple(sorted(set(map(str, features)) - {"none"})),
        }
        for key in ("largest", "price_scale"):
            if getattr(self, key) is not None:
                checked[key] = number(key, getattr(self, key), positive=True)
        for key, value in checked.items():
            object.__setattr__(self, key, () if value == [] else value)

    def require_game(self, game: Game) -> None:
        programmer = Programmer.of(game)
        if programmer.obstacle:
            other = "masked" if game.dimension > 1 or game.limits else "sealed"
            raise InputError(
                "The vault protocol needs quadratic costs and a linear price, and cannot solve "
                f"this game: {programmer.obstacle}. Use the {other} protocol."
            )
        for feature in set(self.features or ()) - programmer.features:
            known = suggestion(feature, sorted(programmer.features))
            raise InputError(f"This game has no feature {feature!r}. {known}")

    def terms(self, game: Game) -> Terms:
        """They follow from the settings and the game's public part alone."""
        self.require_game(game)
        programmer = Programmer.of(game)
        usual = programmer.usual
        features = usual.features if self.features is None else frozenset(self.features)
        padding = Padding(self.units or usual.units, features)
        programme = programmer.programme(padding)
        largest = self.largest or programme.scale.largest
        price = self.price_scale or power_of_two(programme.scale.price)
        return Terms(programme, game.limits, padding, largest, price, self.tol, self.passes)

    def fitted(self, game: Game) -> Self:
        self.require_game(game)
        padding = Programmer.of(game).needed if game.size else Programmer.of(game).usual
        features = sorted(padding.features) if self.features is None else self.features
        shaped = replace(self, units=self.units or padding.units, features=features)
        terms = shaped.terms(game)
        programme, largest = terms.programme, terms.largest
        if self.largest is None and game.size:
            ranges = np.maximum(-programme.lower, programme.upper)
            widest = float(ranges[:, programme.structure.reach == 1].max())
            needed = float(decision_bounds(terms).max())
            if needed > largest:
                largest = power_of_two(needed)
            elif 0 < widest < largest / _WASTEFUL:
                largest = power_of_two(widest)
        dearest = max(
            programme.quadratic.max(initial=0.0) * largest / STEEPEST,
            np.abs(programme.linear).max(initial=0.0) / DEAREST,
        )
        price = terms.price
        if self.price_scale is None and price < dearest <= _MOST_RAISED * price:
            price = power_of_two(dearest)
        return replace(shaped, largest=largest, price_scale=price)

    def committee_of(self, network: Network) -> tuple[int, ...]:
        if self.committee is not None:
            return committee.known(network, self.committee)
        if network.size < committee.TRIO:
            raise InputError(
                "The vault protocol needs a committee of three nodes: two servers and a dealer. "
                f"Add {'a hub' if network.size == 2 else 'two hubs'} to the network."
            )
        hubs = range(network.players, min(network.size, network.players + committee.TRIO))
        return (*hubs, *range(committee.TRIO - len(hubs)))

    def require_players(self, game: Game) -> None:
        plain_words(self.terms(game), game)

    def linked(self, network: Network) -> Network:
        """Every node is linked to both servers. Of the other links, those of hubs are kept."""
        nodes, servers = np.arange(network.size), self.committee_of(network)[:2]
        added = [np.stack([nodes, np.full(network.size, each)], axis=1) for each in servers]
        links = np.concatenate([network.links[network.links[:, 1] >= network.players], *added])
        return Network(network.labels or network.players, links, network.hubs)

    def exposed(self, network: Network) -> Indices:
        return np.arange(network.players if network.players == 2 else 0)

    def cautions(self, game: Game, network: Network) -> list[str]:
        rivals = [network.names[n] for n in self.committee_of(network) if n < network.players]
        warning = (
            f"Players sit on the committee: {listing(rivals)}. Any two of its three members "
            "together can read every deposit, by name, and one can falsify the result. Give "
            "these parts to three hubs that have no stake."
        )
        return [*super().cautions(game, network), *[warning] * bool(rivals)]

    def run(self, game: Game, channel: Channel, hooks: Hooks) -> Outcome:
        terms = (self.fitted(game) if channel.seeded else self).terms(game)
        return run(terms, game, channel, self.committee_of(channel.network), hooks.watcher)


def _count(name: str, value: object, most: int) -> int:
    if isinstance(value, bool) or value not in range(1, most + 1):
        raise InputError(f"{name} must be a whole number from 1 to {most:,}, not {value!r}.")
    return int(value)  # type: ignore[call-overload]
