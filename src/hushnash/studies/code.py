"""A caller's own code in a study: noticing that it has changed, and taking it to the workers.

A class from a script or a notebook has no file to read or to import. So its fingerprint is made
from what Python compiled, and it travels by value. Only the caller's own objects are ever packed.
"""

import hashlib
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Set
from functools import cached_property, partial
from numbers import Number
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from hushnash.errors import InputError
from hushnash.libraries import shipped

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_WRAPPERS = {  # the attributes that say what each does
    partial: ("func", "args", "keywords"),
    MethodType: ("__func__", "__self__"),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
    property: ("fget",),
    cached_property: ("func",),
}


def _package(module: str | None) -> str:
    return (module or "__main__").partition(".")[0]


class Code:
    """All that an object's behaviour rests on: its data, and the caller's code that it reaches.

    `fingerprint` is the same in every process, and ignores comments and line numbers. `modules`
    has the caller's modules that were met.
    """

    def __init__(self, thing: object) -> None:
        self._thing, self._seen, self.modules = thing, dict[int, object](), set[str]()
        whole = hashlib.sha256()
        for part in self._parts(thing):
            whole.update(
                hashlib.sha256(part if isinstance(part, bytes) else ascii(part).encode()).digest()
            )
        self.fingerprint = whole.hexdigest()

    def _is_own(self, module: str | None) -> bool:
        """Whether it is the caller's: the object's own package, or one that is not installed."""
        package, loaded = _package(module), sys.modules.get(module or "")
        file = getattr(loaded, "__file__", None)
        if package in ("hushnash", "builtins"):
            return False
        if package in ("__main__", _package(type(self._thing).__module__)) or loaded is None:
            own = True
        else:
            own = bool(file) and not (str(file).startswith(_LIBRARIES) or "-packages" in str(file))
        if own and loaded is not None and package != "__main__":
            self.modules.add(str(module))
        return own

    def _parts(self, thing: Any) -> Iterator[object]:
        yield type(thing).__qualname__
        if thing is None or isinstance(thing, Number | str | bytes):
            yield thing
        elif isinstance(thing, np.ndarray) and thing.dtype != object:
            yield from (thing.shape, thing.dtype.str, thing.tobytes())
        elif isinstance(thing, Set):
            yield sorted(map(ascii, thing))
        elif isinstance(thing, tuple) or id(thing) not in self._seen:
            self._seen[id(thing)] = thing  # held, so that its id is not given to another
            inner = list(self._within(thing))
            yield len(inner)
            for each in inner:
                yield from self._parts(each)
        else:
            yield getattr(thing, "__name__", None) if callable(thing) else None

    def _within(self, thing: Any) -> Iterator[object]:
        if isinstance(thing, list | tuple):
            yield from thing
        elif isinstance(thing, Mapping):
            yield from thing.items()
        elif isinstance(thing, CodeType):
            yield from (thing.co_code, thing.co_consts, thing.co_names)
        elif isinstance(thing, FunctionType):
            yield from self._of_function(thing)
        elif isinstance(thing, ModuleType):
            yield thing.__name__
        elif isinstance(thing, type):
            yield thing.__qualname__
            if self._is_own(thing.__module__):
                yield from (thing.__bases__, *filter(_is_written, sorted(vars(thing).items())))
        elif type(thing) in _WRAPPERS:
            yield from (getattr(thing, name) for name in _WRAPPERS[type(thing)])
        elif hasattr(thing, "__wrapped__"):
            yield thing.__wrapped__
        elif hasattr(thing, "__dict__") and (
            shipped(thing) or self._is_own(type(thing).__module__)
        ):
            yield type(thing)
            for name, value in sorted(vars(thing).items()):
                if not isinstance(getattr(type(thing), name, None), cached_property):
                    yield name, value
        else:
            yield _dumped(thing)

    def _of_function(self, function: FunctionType) -> Iterator[object]:
        yield from (function.__name__, function.__defaults__, function.__kwdefaults__)
        yield [cell.cell_contents for cell in function.__closure__ or () if cell != _EMPTY]
        if not self._is_own(function.__globals__.get("__name__")):
            return
        yield function.__code__
        names, spaces = sorted({*_names(function.__code__)}), [function.__globals__]
        for space in spaces:  # `helpers.step` is found by looking for `step` in `helpers`
            for value in (space[name] for name in names if name in space):
                yield value
                fresh = isinstance(value, ModuleType) and all(vars(value) is not s for s in spaces)
                if fresh and self._is_own(value.__name__):
                    spaces.append(vars(value))

    def packed(self, message: object) -> bytes:
        """A message that holds the object, for a process that has none of the caller's files."""
        modules = self.modules - cloudpickle.list_registry_pickle_by_value()
        for name in modules:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            return _dumped(message)
        finally:
            for name in modules:
                cloudpickle.unregister_pickle_by_value(sys.modules[name])


def _is_written(member: tuple[str, Any]) -> bool:
    """Whether a class's member is its author's, and not Python's or a dataclass's."""
    name, value = member
    if name.startswith("__") or name == "_abc_impl":
        return isinstance(value, FunctionType) and name not in _GENERATED
    return True


_GENERATED = ("__repr__", "__eq__", "__hash__", "__setattr__", "__delattr__", "__annotate_func__")
_EMPTY = CellType()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _dumped(thing: object) -> bytes:
    try:
        return cloudpickle.dumps(thing)
    except Exception as error:
        raise InputError(
            f"Your code uses something that cannot be sent to a study's workers: {error}."
        ) from None


def unpacked(data: bytes) -> Any:
    """What `Code.packed` made in the calling process."""
    return cloudpickle.loads(data)
