"""The libraries that hushnash has and the light install, hushnash-node, leaves out."""

from functools import cache
from importlib.util import find_spec

from hushnash.errors import InputError

LEFT_OUT = frozenset(
    {"cloudpickle", "daqp", "matplotlib", "networkx", "numba", "opendp", "scipy", "sympy"}
)


@cache
def installed(library: str) -> bool:
    """Whether it is there, without the wait of importing it."""
    return find_spec(library) is not None


def shipped(thing: object) -> bool:
    """Whether its class is one of hushnash's, and not a caller's subclass with code of its own."""
    return type(thing).__module__.startswith("hushnash.")


def lacking(library: str, purpose: str = "This") -> str:
    """What to tell a user who needs it."""
    return (
        f"{purpose} needs {library}, which hushnash-node leaves out. Run `pip install {library}`, "
        "or install the whole of hushnash in its place."
    )


def require(library: str, purpose: str) -> None:
    """Refuse now what would otherwise fail in the middle of a run."""
    if not installed(library):
        raise InputError(lacking(library, purpose))
