"""How a protocol declares a setting. Commands, market files and studies all read this."""

from dataclasses import dataclass, field
from typing import Any

from hushnash.errors import InputError


@dataclass(frozen=True)
class Setting:
    """`kind` is int, float or tuple (of nodes' names). `about` is its line of `--help`."""

    kind: type
    metavar: str
    about: str

    def stored(self, value: Any) -> Any:
        """The value as a file holds it."""
        return list(value) if self.kind is tuple else self.kind(value)

    def read(self, key: str, value: Any) -> Any:
        """The value for what a file holds."""
        if self.kind is tuple:
            if not (isinstance(value, list) and all(isinstance(name, str) for name in value)):
                raise InputError(f'{key} should be a list of names, as in ["north", "south"]')
            return tuple(value)
        if type(value) not in (int, float):
            raise InputError(f"{key} should be a number, not {value!r:.40}")
        return value


def setting(default: Any, kind: type, metavar: str, about: str) -> Any:
    """A field of a protocol's dataclass."""
    return field(default=default, metadata={Setting: Setting(kind, metavar, about)})
