"""JSON records as the cells of a table: one row an object, one column a key."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.tables.cells import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Cells
from hushnash.files.tables.numbers import Stored

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|([\[\]{}])')
_DECODER = json.JSONDecoder(parse_float=Stored, parse_int=Stored, parse_constant=lambda _: "")
_BLANK = re.compile(r"\s*+")

Key = tuple[str, ...]


def split_records(text: str, path: PathLike) -> Cells:
    """Read the outermost list of objects, or objects that follow one another (JSON Lines).

    Nested objects give further columns. Of a nested list the last object counts, as the latest.
    """
    try:
        several = _count_documents(text) > 1
        starts = _record_starts(text, several)
        if len(starts) > MAX_ROWS:
            raise InputError(f"has more than the limit of {MAX_ROWS:,} records", path)
        records = [dict(_fields(_DECODER.raw_decode(text, start)[0], ())) for start in starts]
    except json.JSONDecodeError as error:
        cause = f"is damaged JSON ({error.msg}). If it was cut short, download it again."
        raise InputError(cause, path, error.lineno) from None
    except RecursionError:
        raise InputError("is JSON that is nested too deeply", path) from None
    keys = list(dict.fromkeys(key for record in records for key in record))
    if not keys:
        raise InputError("is JSON, but holds no list of records. Give a table.", path)
    if len(keys) > MAX_COLUMNS or len(keys) * len(records) > MAX_CELLS:
        raise InputError(f"is past the limit of {MAX_COLUMNS:,} keys or {MAX_CELLS:,} cells", path)
    lines, line, done = [], 1, 0
    for start in starts:
        line, done = line + text.count("\n", done, start), start
        lines.append(line)
    uses = Counter(key[-1] for key in keys)
    header = [key[-1] if uses[key[-1]] == 1 else ".".join(key) for key in keys]
    columns = [[record.get(key, "") for record in records] for key in keys]
    return Cells(header, lines[0], columns, lines, "")


def _count_documents(text: str) -> int:
    count, position = 0, 0
    while (blank := _BLANK.match(text, position)) and blank.end() < len(text):
        count, position = count + 1, _DECODER.raw_decode(text, blank.end())[1]
    return count


def _record_starts(text: str, several: bool) -> list[int]:
    """Where the objects of the outermost list begin; of several such lists, the longest."""
    lists: dict[tuple[int, int], list[int]] = {}
    around = [-1]
    for token in _TOKEN.finditer(text):
        if token[1] == "{" and (text[around[-1]] == "[" if len(around) > 1 else several):
            lists.setdefault((len(around), around[-1]), []).append(token.start())
        if token[1] in ("{", "["):
            around.append(token.start())
        elif token[1]:
            around.pop()
    return lists[min(lists, key=lambda key: (key[0], -len(lists[key])))] if lists else []


def _fields(record: dict[str, Any], above: Key) -> Iterator[tuple[Key, str]]:
    for name, value in record.items():
        if isinstance(value, list):
            value = value[-1] if value and isinstance(value[-1], dict) else None
        if isinstance(value, dict):
            yield from _fields(value, (*above, _encodable(name)))
        elif value is not None:
            cell = value if isinstance(value, Stored) else _encodable(str(value))
            yield (*above, _encodable(name)), cell


def _encodable(text: str) -> str:
    """JSON's escapes can spell NUL or half a character, which no other table holds."""
    return text.replace("\0", "").encode(errors="replace").decode()
