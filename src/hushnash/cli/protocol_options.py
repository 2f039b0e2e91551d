"""A command's options for the protocols, made from what the protocols declare."""

import inspect
from collections import defaultdict
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from hushnash.cli.options import RealProtocol, names_in
from hushnash.errors import InputError
from hushnash.protocols import catalog
from hushnash.protocols.protocol import Protocol

PARAMETER = "protocol"


def with_protocol_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command with --protocol and every setting in the place of its parameter `protocol`.

    If that parameter has a default, the command is passed it when no protocol is named, and a
    setting then needs --protocol. Its annotation `RealProtocol` leaves out the baselines.
    """
    parameters = dict(inspect.signature(command).parameters)
    given = parameters.pop(PARAMETER)
    real, optional = given.annotation == RealProtocol, given.default is not given.empty
    kinds = [kind for kind in catalog.kinds() if not (real and kind.simulated_only)]
    options = _options(kinds)

    def run(**arguments: Any) -> None:
        name, settings = arguments.pop(PARAMETER), {key: arguments.pop(key) for key in options}
        if optional and name is None:
            if stray := [key for key, value in settings.items() if value is not None]:
                flag = stray[0].replace("_", "-")
                raise InputError(f"--{flag} is a protocol's setting. Give --protocol with it.")
            return command(**arguments)
        name = name or catalog.DEFAULT
        if real:
            catalog.require_real(name)
        for key, setting in catalog.settings_of(name).items():
            if setting.kind is tuple:
                settings[key] = names_in(f"--{key}", settings[key])
        command(**arguments, protocol=catalog.build(name, **settings))

    names = ", ".join(kind.name for kind in kinds)
    about = f"One of {names}." + ("" if optional else f" The default is {catalog.DEFAULT}.")
    choice = Annotated[str | None, Option("--protocol", metavar="NAME", help=about)]
    keyword = inspect.Parameter.KEYWORD_ONLY
    added = [
        inspect.Parameter(key, keyword, default=None, annotation=annotation)
        for key, annotation in {PARAMETER: choice, **options}.items()
    ]
    everything = [*(each.replace(kind=keyword) for each in parameters.values()), *added]
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__signature__ = inspect.Signature(everything)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in everything}
    return run


def _options(kinds: list[type[Protocol]]) -> dict[str, Any]:
    """An annotation for each key. Its help says what the key means to each protocol."""
    meanings: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    declared = {}
    for kind in kinds:
        for key, setting in kind.settings().items():
            default = getattr(kind, key)
            about = setting.about + ("" if default is None else f" (default {default:g})")
            meanings[key][about].append(kind.name)
            declared[key] = setting
    options = {}
    for key, setting in declared.items():
        lines = (f"{', '.join(names)}: {about}." for about, names in meanings[key].items())
        value: Any = list[str] if setting.kind is tuple else setting.kind
        options[key] = Annotated[
            value | None, Option(metavar=setting.metavar, help=" ".join(lines))
        ]
    return options
