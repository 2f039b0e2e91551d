"""The [game] section: everything about a game that is public."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
from pydantic import Field, FiniteFloat, model_validator

from hushnash.errors import InputError, listing
from hushnash.files.atomic import PathLike
from hushnash.files.game.base_load import read_base_load
from hushnash.files.text import beside
from hushnash.files.toml_file import KeyFault, Section, Text

MAX_LIMITS = 1_000

# For each kind of game, the keys that it needs and those that it may have.
_KEYS = {
    "cournot": (("intercept", "slope"), ("demand",)),
    "isoelastic cournot": (("scale", "elasticity"), ("demand",)),
    "formula": (("cost",), ("constants",)),
    "charging": (("slot_hours", "base_load", "intercept", "slope"), ()),
}


class LimitSection(Section):
    """sum over players of usage <= at_most."""

    name: Text
    usage: str
    at_most: FiniteFloat | list[FiniteFloat]


class GameSection(Section):
    """Write it with `model_dump(exclude_defaults=True)`, since TOML has no null."""

    kind: Literal["cournot", "formula", "charging"]
    demand: Literal["linear", "isoelastic"] = "linear"
    intercept: FiniteFloat | None = None
    slope: FiniteFloat | None = None
    scale: FiniteFloat | None = None
    elasticity: FiniteFloat | None = None
    cost: str | None = None
    constants: dict[str, FiniteFloat] = Field(default={})
    slot_hours: FiniteFloat | None = None
    base_load: list[FiniteFloat] | str | None = None
    limits: list[LimitSection] = Field(default=[], max_length=MAX_LIMITS)

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        isoelastic = self.kind == "cournot" and self.demand == "isoelastic"
        kind = "isoelastic cournot" if isoelastic else self.kind
        needed, optional = _KEYS[kind]
        given = self.model_dump(exclude_defaults=True).keys() - {"kind", "limits"}
        for key in sorted(given - {*needed, *optional}):
            wants_demand = kind == "cournot" and key in _KEYS["isoelastic cournot"][0]
            hint = 'Add demand = "isoelastic".' if wants_demand else f"It takes {listing(needed)}."
            raise KeyFault(key, f"{key!r} is not a key of this {kind} game. {hint}")
        for key in needed:
            if key not in given:
                raise KeyFault(key, f"the key {key!r} is missing from this {kind} game")
        return self

    def self_contained(self, file: PathLike, encoding: str | None = None) -> GameSection:
        """This section of `file`, with the base load read in if it names another file."""
        if not isinstance(self.base_load, str):
            return self
        load = read_base_load(beside(file, self.base_load), encoding, self.slot_hours)
        return self.model_copy(update={"base_load": load.tolist()})

    def load_profile(self) -> np.ndarray:
        """The base load of a self-contained charging section."""
        if not isinstance(self.base_load, list):
            raise InputError("base_load must be a list of numbers here, not the name of a file")
        return np.array(self.base_load, dtype=float)
