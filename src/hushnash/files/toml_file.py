"""TOML files, checked against a model, with errors that give the line."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, ClassVar, get_args

import tomli_w
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hushnash.errors import InputError, suggestion
from hushnash.files.atomic import PathLike, write_text
from hushnash.files.tables.formats import table_format, text_format
from hushnash.files.text import MIB, decode, quoted, read_bytes
from hushnash.wording import printable

MAX_TOML_BYTES = 16 * MIB
MAX_NESTING = 32

Keys = Sequence[str | int]
Text = Annotated[str, Field(min_length=1)]

_KEY = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
_DOTTED = rf"{_KEY}(?:[ \t]*+\.[ \t]*+{_KEY})*+"
_STATEMENT = re.compile(rf"[ \t]*+(?:(\[\[?)[ \t]*+({_DOTTED})[ \t]*+\]|({_DOTTED})[ \t]*+=)")
_ENCODING = re.compile(rb"""^[ \t]*+encoding[ \t]*+=[ \t]*+["']([\w-]++)["']""", re.MULTILINE)
# The parser's cost grows with the square of a dotted key's length.
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY}[ \t]*+){{{MAX_NESTING}}}")


GAME_FILE, MARKET_FILE, STUDY_FILE = "a game file", "a market file", "a study file"
_USES = {
    GAME_FILE: (
        "`hushnash solve` reads it, `hushnash draft` or `hushnash split` makes a market file from "
        "it, and a study file names it as its `game`."
    ),
    MARKET_FILE: (
        "It is for `hushnash play` and `hushnash check`, and holds nobody's costs. Give the game "
        "file that it was drafted from."
    ),
    STUDY_FILE: "Run it with `hushnash study`.",
}


class Section(BaseModel):
    """A table of a TOML file. Unknown keys are refused, and neither "3" nor true is a number."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)
    sort: ClassVar[str] = ""  # of a whole file, so that another sort given for it can be named


class KeyFault(ValueError):
    """For a model's validator to raise, so that the message points at the line of `key`."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


def read_toml[M: Section](path: PathLike, model: type[M], max_bytes: int = MAX_TOML_BYTES) -> M:
    """Read `path` into `model`."""
    text = _source(path, max_bytes)
    content = _parse(text, path)
    try:
        return model.model_validate(content)
    except ValidationError as error:
        if model.sort and (found := _sort_of(content)) not in ("", model.sort):
            raise InputError(f"is {found}, not {model.sort}. {_USES[found]}", path) from None
        # A misspelt key is also a missing one, and the misspelling is the cause.
        fault = min(
            error.errors(),
            key=lambda fault: (
                fault["loc"] != ("format",),
                fault["type"] != "extra_forbidden",
                -len(fault["loc"]),
            ),
        )
        keys, cause = _explain(fault, content, model)
        raise InputError(cause, path, _line_of(text, keys)) from None


def _sort_of(content: Mapping[str, Any]) -> str:
    tables = (content.get(key) for key in ("players", "operators", "hubs"))
    nodes = (node for table in tables if isinstance(table, list) for node in table)
    if any(isinstance(node, dict) and "certificate" in node for node in nodes):
        return MARKET_FILE
    if isinstance(content.get("game"), dict):
        return GAME_FILE if isinstance(content.get("players"), str) or "network" in content else ""
    return STUDY_FILE if "protocols" in content and "game" in content else ""


def write_toml(
    path: PathLike, content: Mapping[str, Any], *, comment: str = "", overwrite: bool = True
) -> None:
    """Write `content`, below the lines of `comment`."""
    head = "".join(f"# {printable(line)}".rstrip() + "\n" for line in comment.splitlines())
    write_text(path, head + "\n" * bool(head) + tomli_w.dumps(content), overwrite=overwrite)


def error_at(path: PathLike, keys: Keys, cause: str) -> InputError:
    """An error at the line of a key, such as ("game", "limits", 0, "usage"), in a file read OK."""
    try:
        return InputError(cause, path, _line_of(_source(path, MAX_TOML_BYTES), keys))
    except InputError:
        return InputError(cause, path)


def _source(path: PathLike, max_bytes: int) -> str:
    data = read_bytes(path, max_bytes)
    declared = _ENCODING.search(data)
    text = decode(data, path, declared[1].decode() if declared else None)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _parse(text: str, path: PathLike) -> dict[str, Any]:
    too_deep = InputError(f"is nested more than {MAX_NESTING} deep", path)
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        if other := text_format(text) or table_format(text):
            cause = f"is {other}, not TOML. `hushnash init` writes an example of a game file."
            raise InputError(cause, path) from None
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        if place is None:
            raise InputError(f"is not valid TOML: {error}", path) from None
        line = int(place[1])
        cause = f"is not valid TOML: {str(error)[: place.start()]}."
        raise InputError(cause + _hint(text.split("\n")[line - 1]), path, line) from None
    level: list[Any] = [content]
    for _ in range(MAX_NESTING):
        inner = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return content


def _hint(line: str) -> str:
    if "\\" in line:
        return " In a path, write / in place of \\."
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return ' Use straight quotes (").'
    if not line.partition("#")[0].isprintable() and "\t" not in line:
        return " Retype the line: it has an invisible character, such as a no-break space."
    if re.search(r"=\s*-?(\d+,\d|\.\d)", line):
        return " Write numbers like 0.5 or 1200."
    if re.search(r"=\s*[^\W\d]", line):
        return " Text goes in quotes."
    return ""


def _explain(fault: Mapping[str, Any], content: Any, model: type[BaseModel]) -> tuple[Keys, str]:
    keys: list[str | int] = []
    for part in fault["loc"]:  # which also names the members of unions that were tried
        if part in (content if isinstance(content, dict) else ()) or (
            isinstance(content, list) and isinstance(part, int) and part < len(content)
        ):
            keys.append(part)
            content = content[part]
    name = printable(".".join(key for key in keys if isinstance(key, str)))
    match fault["type"]:
        case "extra_forbidden":
            return keys, _unknown_key(keys, model)
        case "missing":
            return keys, f"the key {fault['loc'][-1]!r} is missing" + f" from [{name}]" * bool(name)
        case "value_error":
            raised = fault["ctx"]["error"]
            return [*keys, raised.key] if isinstance(raised, KeyFault) else keys, str(raised)
        case "literal_error" if keys == ["format"] and isinstance(content, int):
            return keys, f"this hushnash reads format {fault['ctx']['expected']} only. Upgrade it."
        case "string_too_short":
            return keys, f"{name} must not be empty"
        case "list_type" if isinstance(content, dict):
            return keys, f"{name} is a list of tables, so it needs double brackets: [[{name}]]"
        case "model_type" | "dict_type":
            return keys, f"{name} should be a table, as in [{name}]"
    rule = fault["msg"].removeprefix("Input ").removeprefix("String ").removeprefix("List ")
    given = quoted(content) if isinstance(content, str) else str(content)[:40]
    return keys, f"{name} {rule}, not {given}"


def _unknown_key(keys: Keys, model: type[BaseModel]) -> str:
    *parents, key = (key for key in keys if isinstance(key, str))
    models = [model]
    for parent in parents:
        fields = [m.model_fields[parent] for m in models if parent in m.model_fields]
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    known = {field.alias or name: None for m in models for name, field in m.model_fields.items()}
    cause = f"unknown key {quoted(key)}" + f" in [{printable('.'.join(parents))}]" * bool(parents)
    if parents and key in model.model_fields:
        return f"{cause}. It belongs at the top of the file, above every [section]."
    return f"{cause}. {suggestion(key.lower(), known)}"


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _line_of(text: str, keys: Keys) -> int | None:
    """The first line that shares the longest beginning with `keys`."""
    best, found = 0, None
    table: list[str | int] = []
    seen: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if not (match := _STATEMENT.match(line)):
            continue
        bracket, header, key = match.groups()
        parts = [part.strip("\"'") for part in re.findall(_KEY, header or key)]
        if bracket:
            table = [*parts]
            if bracket == "[[":
                seen[header] = seen.get(header, -1) + 1
                table.append(seen[header])
        here = table if bracket else [*table, *parts]
        same = [a == b for a, b in zip(here, keys, strict=False)]
        if (shared := [*same, False].index(False)) > best:
            best, found = shared, number
    return found
