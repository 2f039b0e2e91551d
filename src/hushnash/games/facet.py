"""What one part of the product needs of a kind of game, kept apart from the game itself.

There are three facets: the `Deviator` of `verify`, the `Reporter` of pages and files, and the
`Form` that attackers know. A kind that can do better than a facet's default subclasses it, as in
`class Firms(Deviator, of=Cournot)`. It does so beside the game's own module, in the file that the
facet names. So a facet imports its game, and no game imports a facet.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar, Self

from hushnash.games.game import Game

_DECLARED: dict[tuple[str, type], Any] = {}  # by the facet's file and the game's class


class Facet:
    file: ClassVar[str]

    def __init__(self, game: Game) -> None:
        self.game = game

    def __init_subclass__(cls, of: type[Game] | None = None) -> None:
        if of is not None:
            _DECLARED[cls.file, of] = cls

    @classmethod
    def of(cls, game: Game) -> Self:
        """The facet of the game's class or of its nearest base, or else the default."""
        for kind in type(game).__mro__:
            if (cls.file, kind) not in _DECLARED:
                package = getattr(sys.modules.get(kind.__module__), "__package__", None) or ""
                if package.startswith(f"{__package__}.") and find_spec(f"{package}.{cls.file}"):
                    import_module(f"{package}.{cls.file}")
            if (declared := _DECLARED.setdefault((cls.file, kind), None)) is not None:
                return declared(game)
        return cls(game)
