"""The study file: game files, and a grid of protocols, settings, networks and seeds."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from hushnash.errors import InputError, suggestion
from hushnash.files.atomic import PathLike
from hushnash.files.game.game_file import GameFile, Loaded, NetworkSection, load_parts, network_of
from hushnash.files.game.game_section import Format
from hushnash.files.game.players_table import build_game
from hushnash.files.tapped import tapped_arcs
from hushnash.files.text import beside, quoted, read_bytes
from hushnash.files.toml_file import STUDY_FILE, Section, error_at, read_toml
from hushnash.games.game import Game
from hushnash.network.graph import Network
from hushnash.network.links import Links
from hushnash.network.matching import match
from hushnash.protocols import catalog
from hushnash.protocols.protocol import Protocol
from hushnash.studies.code import Code, unpacked
from hushnash.studies.labels import changed, labels, spelt
from hushnash.studies.plan import Case, Plan, Subject, Swap, digest
from hushnash.studies.slowdown import require_predictable

MAX_RUNS = 100_000
MAX_NETWORKS = 1_000
MAX_GAMES = 100

Settings = dict[str, Any]


class ProtocolSection(Section):
    """Every key but `name` is a setting of that protocol: a value, or a list to go through."""

    model_config = ConfigDict(extra="allow")
    name: str


class NamedNetwork(NetworkSection):
    """Besides its name, it may have the faults of `Links`."""

    name: Annotated[str, Field(min_length=1)] | None = Field(default=None, exclude=True)
    loss: float | None = Field(default=None, exclude=True)
    delay: int | None = Field(default=None, exclude=True)
    awake: float | str | None = Field(default=None, exclude=True)
    gradient_noise: float | None = Field(default=None, exclude=True)

    @property
    def faults(self) -> dict[str, Any]:
        names = ("loss", "delay", "awake", "gradient_noise")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


class SwapSection(Section):
    corrupt: list[str | int] = []  # noqa: RUF012
    taps: str | list[str | list[str | int]] | None = None
    swap: Annotated[list[str | int], Field(min_length=2, max_length=2)]
    trials: Annotated[int, Field(ge=1, le=1_000_000)]
    running_total: bool | Annotated[list[bool], Field(min_length=1)] = True


class StudyFile(Section):
    """`seeds` is a list, or a count from 0. `encoding` is that of the graph files."""

    sort = STUDY_FILE

    format: Format = 1
    title: str | None = None
    game: str | Annotated[list[str], Field(min_length=1, max_length=MAX_GAMES)]
    encoding: str | None = None
    seeds: (
        Annotated[int, Field(ge=1, le=MAX_RUNS)]
        | Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1)]
    ) = 1
    predict: bool = False
    protocols: list[ProtocolSection] = []  # noqa: RUF012
    networks: list[NamedNetwork] = Field(default=[], max_length=MAX_NETWORKS)
    swap_test: SwapSection | None = None


@dataclass(frozen=True)
class Additions:
    """What a caller adds from Python, by label. Seeds and a swap test replace the file's."""

    protocols: dict[str, Protocol] = field(default_factory=dict)
    networks: dict[str, Any] = field(default_factory=dict)
    seeds: list[int] | None = None
    swap_test: SwapSection | None = None


@contextmanager
def _at(path: PathLike | None, *keys: str | int) -> Iterator[None]:
    """Give a fault the line of these keys, unless it lies in another file or in none."""
    try:
        yield
    except InputError as error:
        if path is None or (error.file is not None and error.file != path):
            raise
        raise error_at(path, keys, error.cause) from None


def read_study(path: PathLike, more: Additions | None = None) -> Plan:
    """Read a study file, with its games and its networks."""
    file, more = read_toml(path, StudyFile), more or Additions()
    if isinstance(file.game, list) and file.format == 1:
        raise error_at(path, ("game",), "a list of games needs format = 2 at the top of the file")
    newer = [("networks", k, key) for k, named in enumerate(file.networks) for key in named.faults]
    taps = [("swap_test", "taps")] * bool(file.swap_test and file.swap_test.taps is not None)
    for keys in [*newer, *taps] * (file.format < 3):
        raise error_at(path, keys, f"{keys[-1]!r} needs format = 3 at the top of the file")
    if not file.protocols and not more.protocols:
        raise error_at(path, ("protocols",), "the key 'protocols' is missing, or its list is empty")
    games = list(dict.fromkeys([file.game] if isinstance(file.game, str) else file.game))
    seeds = list(range(file.seeds) if isinstance(file.seeds, int) else dict.fromkeys(file.seeds))
    grid = _grid(file, path, len(games) * len(seeds) * max(len(file.networks), 1))
    subjects = {game: _subject(file, path, game, more) for game in games}
    if file.predict:
        for subject in subjects.values():
            for network in subject.networks.values():
                with _at(path, "predict"):
                    require_predictable(subject.game, network)
    given = list(grid.items())
    protocols = dict(zip(labels(given), given, strict=True))
    swap, source = (more.swap_test, None) if more.swap_test else (file.swap_test, path)
    cases = _cases(subjects, protocols, more, swap, source)
    newest = max(file.format, *(case.protocol.format for case in cases))
    title = file.title or Path(path).name
    return Plan(title, subjects, cases, more.seeds or seeds, file.predict, newest)


def study_of(game: Game, more: Additions) -> Plan:
    """The study of a game that has no file."""
    if not more.protocols:
        raise InputError("A study of a game needs protocols=[...].")
    code = Code(game)
    networks = _matched(game, more.networks or {"default": None})
    subject = Subject(game, partial(unpacked, code.packed(game)), code.fingerprint, networks)
    cases = _cases({game.kind: subject}, {}, more, more.swap_test, None)
    return Plan(
        f"A study of a {game.kind} game", {game.kind: subject}, cases, more.seeds or [0], format=3
    )


def _cases(
    subjects: dict[str, Subject],
    protocols: dict[str, tuple[Protocol, Settings]],
    more: Additions,
    swap_test: SwapSection | None,
    path: PathLike | None,
) -> list[Case]:
    for label, protocol in more.protocols.items():
        name = f"{label} (from Python)" if label in protocols else label
        protocols[name] = protocol, changed(protocol)
    cases = []
    for game, subject in subjects.items():
        for name, network in subject.networks.items():
            swap = _swap(swap_test, path, network) if swap_test else None
            cases += [Case(label, *each, name, swap, game) for label, each in protocols.items()]
    return cases


def _matched(game: Game, networks: dict[str, Any]) -> dict[str, Network]:
    return {name: match(graph, game.size, game.labels) for name, graph in networks.items()}


def _subject(file: StudyFile, path: PathLike, game: str, more: Additions) -> Subject:
    loaded = load_parts(beside(path, game))
    section, table = loaded.section, loaded.table
    data = digest(section.run_key(), read_bytes(table.path), loaded.game.names)
    networks = _networks(file, path, loaded)
    if twice := networks.keys() & more.networks.keys():
        raise InputError(f"The study file has a network called {twice.pop()!r} already.")
    networks = (networks | _matched(loaded.game, more.networks)) or {"the game's": loaded.network}
    return Subject(loaded.game, partial(build_game, section, table), data, networks)


def _choices(protocol: str, key: str, given: Any) -> list[Any]:
    """A setting's values, each checked by the protocol."""
    setting = catalog.settings_of(protocol).get(key)
    if setting is None:
        catalog.build(protocol, **{key: given})  # its error says where the key belongs
    assert setting is not None
    if setting.kind is tuple:
        several = isinstance(given, list) and given and isinstance(given[0], list)
        values = [setting.read(key, value) for value in (given if several else [given])]
    else:
        values = given if isinstance(given, list) else [given]
        if not values or any(type(value) not in (int, float) for value in values):
            raise InputError(f"{key} should be a number or a list of numbers, not {given!r:.40}")
    for value in values:
        catalog.build(protocol, **{key: value})
    return [setting.kind(value) for value in values]


def _grid(file: StudyFile, path: PathLike, repeats: int) -> dict[Protocol, Settings]:
    """Each distinct protocol, with the settings that the file gave it."""
    grid: dict[Protocol, Settings] = {}
    for index, section in enumerate(file.protocols):
        with _at(path, "protocols", index, "name"):
            catalog.settings_of(section.name)
        choices = {}
        for key, given in (section.model_extra or {}).items():
            with _at(path, "protocols", index, key):
                if key in StudyFile.model_fields:
                    raise InputError(f"{key!r} belongs at the top of the file, above every section")
                choices[key] = _choices(section.name, key, given)
        if (len(grid) + math.prod(map(len, choices.values()))) * repeats > MAX_RUNS:
            cause = f"the grid has more than {MAX_RUNS:,} runs. Split it into several studies."
            raise error_at(path, ("protocols", index), cause)
        for values in itertools.product(*choices.values()):
            settings = dict(zip(choices, values, strict=True))
            grid.setdefault(catalog.build(section.name, **settings), settings)
    return grid


def _networks(file: StudyFile, path: PathLike, loaded: Loaded) -> dict[str, Network]:
    networks: dict[str, Network] = {}
    for index, named in enumerate(file.networks):
        options = named.model_dump(exclude_defaults=True, exclude={"file", "kind", "hubs"})
        kind = named.file or named.kind or ("hubs" if named.hubs else "")
        own = bool(named.faults) and not kind  # faults alone are those of the game's own network
        words = [f"{key} {spelt(value)}" for key, value in named.faults.items()]
        graph = [] if own else [kind or "default", *(f"{k} {v}" for k, v in options.items())]
        name = named.name or ", ".join([*graph, *words])
        with _at(path, "networks", index):
            if name in networks:
                raise InputError(f"two networks are called {quoted(name)}. Give each a name.")
            holder = GameFile.model_construct(network=named, encoding=file.encoding)
            network = loaded.network if own else network_of(holder, path, loaded.game.names)
            if named.faults:
                links = Links(network, **named.faults)
                network = match(links, loaded.game.size, loaded.game.labels)
            networks[name] = network
    return networks


def _swap(section: SwapSection, path: PathLike | None, network: Network) -> Swap:
    numbers = {name: node for node, name in enumerate(network.names)}
    nodes = {}
    for key in ("corrupt", "swap"):
        names = [str(name) for name in getattr(section, key)]
        with _at(path, "swap_test", key):
            for name in (name for name in names if name not in numbers):
                hint = suggestion(name[:200], network.names[:10_000])
                raise InputError(f"{quoted(name)} is not a node of every network. {hint}")
        nodes[key] = [numbers[name] for name in names]
    with _at(path, "swap_test", "taps"):
        tapped = tapped_arcs(section.taps, network)
    with _at(path, "swap_test", "corrupt"):
        if not (tapped or nodes["corrupt"]):
            raise InputError("the swap test needs 'corrupt' nodes or 'taps'")
    (first, second), corrupt = nodes["swap"], {*nodes["corrupt"]}
    with _at(path, "swap_test", "swap"):
        if first == second or max(first, second) >= network.players or {first, second} & corrupt:
            raise InputError("swap must name two different honest players")
    asked = section.running_total
    views = tuple(sorted({asked} if isinstance(asked, bool) else {*asked}, reverse=True))
    return Swap(tuple(sorted(corrupt)), (first, second), section.trials, views, tapped)
