"""What a study runs: each case, a protocol on a game and a network, once for each seed."""

import hashlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import cached_property
from importlib import metadata
from typing import Any

from hushnash.games.game import Game
from hushnash.libraries import shipped
from hushnash.network.graph import Network
from hushnash.protocols.protocol import Protocol
from hushnash.studies.code import Code

_DISTRIBUTION = "hushnash" if any(metadata.distributions(name="hushnash")) else "hushnash-node"
VERSION = metadata.version(_DISTRIBUTION)
# Part of every run's key. Raise it only in a release that makes the saved runs wrong.
_OLDEST_REUSABLE = "0.1.0"


def digest(*parts: object) -> str:
    """A short name that changes if any of the parts does."""
    hashes = (hashlib.sha256(p if isinstance(p, bytes) else ascii(p).encode()) for p in parts)
    return hashlib.sha256(b"".join(part.digest() for part in hashes)).hexdigest()[:24]


@dataclass(frozen=True)
class Swap:
    """A swap test, by node numbers. `views` says for each test if it shows the running total.

    `tapped` is left out of its text, from which the keys of saved runs are made.
    """

    corrupt: tuple[int, ...]
    pair: tuple[int, int]
    trials: int
    views: tuple[bool, ...]
    tapped: tuple[int, ...] = field(default=(), repr=False)


@dataclass(frozen=True, eq=False)
class Case:
    """A point of the grid. `settings` are those that the study gave, and `label` is for people."""

    label: str
    protocol: Protocol
    settings: dict[str, Any]
    network: str
    swap: Swap | None = None
    subject: str = ""


@dataclass(frozen=True)
class Job:
    """One run. `key` stands for everything that its numbers depend on."""

    key: str
    case: Case
    seed: int

    def packed(self) -> bytes:
        """For a worker, with any code of the caller's that it needs."""
        return Code(self.case.protocol).packed(self)


@dataclass(frozen=True, eq=False)
class Subject:
    """A game with its networks. `make_game` builds it again in another process."""

    game: Game
    make_game: Callable[[], Game]
    digest: str  # stands for the game's data
    networks: dict[str, Network]


@dataclass(frozen=True, eq=False)
class Plan:
    """`subjects` are named by their game files. Under `format` 1 the tables have fewer columns."""

    title: str
    subjects: dict[str, Subject]
    cases: list[Case]
    seeds: list[int]
    predict: bool = False
    format: int = 1

    def game_of(self, case: Case) -> Game:
        return self.subjects[case.subject].game

    def network_of(self, case: Case) -> Network:
        return self.subjects[case.subject].networks[case.network]

    @cached_property
    def _several_networks(self) -> bool:
        return len({case.network for case in self.cases}) > 1

    def place_of(self, case: Case) -> str:
        """Its game and its network, as far as the study has several."""
        places = [case.subject] * (len(self.subjects) > 1) + [case.network] * self._several_networks
        return ", ".join(places)

    def name_of(self, case: Case) -> str:
        """What tells it from every other case."""
        return ": ".join(filter(None, [self.place_of(case), case.label]))

    @cached_property
    def jobs(self) -> list[Job]:
        graphs = {
            network: _graph_key(network)
            for subject in self.subjects.values()
            for network in subject.networks.values()
        }
        jobs = []
        for case in self.cases:
            network, data = self.network_of(case), self.subjects[case.subject].digest
            protocol = _protocol_key(case.protocol)
            # A setting that names nodes means something else once the hubs are renamed.
            hubs = network.hubs if tuple in map(type, case.settings.values()) else ()
            more = (*hubs, *(case.swap.tapped if case.swap else ()))
            common = digest(_OLDEST_REUSABLE, data, graphs[network], protocol, case.swap, *more)
            jobs += [Job(digest(common, seed), case, seed) for seed in self.seeds]
        return jobs


def _graph_key(network: Network) -> str:
    more = []
    if found := network.conditions:
        faults = {name: str(value) for name, value in found.given.faults.items()}
        more = [Code((found.arcs, found.turns, faults)).fingerprint]
    return digest(network.size, network.links.astype("<i4").tobytes(), *more)


def _protocol_key(protocol: Protocol) -> object:
    if shipped(protocol):
        return protocol.name, asdict(protocol)  # type: ignore[call-overload]
    return Code(protocol).fingerprint
