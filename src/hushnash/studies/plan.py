"""What a study runs: each case, a protocol on a network, once for each seed."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from importlib import metadata

from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.protocols.protocol import Protocol

VERSION = metadata.version("hushnash")


def digest(*parts: object) -> str:
    """A short name that changes if any of the parts does."""
    hashes = (hashlib.sha256(p if isinstance(p, bytes) else ascii(p).encode()) for p in parts)
    return hashlib.sha256(b"".join(part.digest() for part in hashes)).hexdigest()[:24]


@dataclass(frozen=True)
class Swap:
    """A swap test, by node numbers. `views` says for each test if it shows the running total."""

    corrupt: tuple[int, ...]
    pair: tuple[int, int]
    trials: int
    views: tuple[bool, ...]


@dataclass(frozen=True, eq=False)
class Case:
    """A point of the grid. `settings` are those that the study gave, and `label` is for people."""

    label: str
    protocol: Protocol
    settings: dict[str, float]
    network: str
    swap: Swap | None = None


@dataclass(frozen=True)
class Job:
    """One run. `key` stands for everything that its numbers depend on."""

    key: str
    case: Case
    seed: int


@dataclass(frozen=True, eq=False)
class Plan:
    """`make_game` builds `game` again in another process, and `game_digest` stands for its data."""

    title: str
    game: Game
    make_game: Callable[[], Game]
    game_digest: str
    networks: dict[str, Network]
    cases: list[Case]
    seeds: list[int]
    predict: bool = False

    @cached_property
    def jobs(self) -> list[Job]:
        graphs = {
            name: digest(network.size, network.links.astype("<i4").tobytes())
            for name, network in self.networks.items()
        }
        jobs = []
        for case in self.cases:
            protocol = case.protocol.name, asdict(case.protocol)  # type: ignore[call-overload]
            common = digest(VERSION, self.game_digest, graphs[case.network], protocol, case.swap)
            jobs += [Job(digest(common, seed), case, seed) for seed in self.seeds]
        return jobs
