"""Splitting an M-file into statements, without their comments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.toml_file import MAX_NESTING

# Takes the place of a continuation's line break: a space to the parser, but still a line.
CONTINUED = "\v"

_ANYWHERE = r"""
    (?P<comment>[%\#][^\n]*+) | (?P<continued>\.\.\.[^\n]*+\n?)
  | (?P<string>(?<![\w.)\]}'])'(?:[^'\n]|'')*+' | "(?:[^"\n]|"")*+")
  | (?P<open>[(\[{]) | (?P<close>[)\]}])
"""
_INSIDE = re.compile(rf"""(?=[%\#.'"()\[\]{{}}])(?:{_ANYWHERE})""", re.VERBOSE)
_OUTSIDE = re.compile(_ANYWHERE + r"| (?P<end>[;,\n][;,\s]*+)", re.VERBOSE)
_BLOCK_COMMENT = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_CLOSER = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class Statement:
    """Strings in `text` are emptied, since nothing that is read depends on one."""

    line: int
    text: str


def statements(source: str, path: PathLike) -> Iterator[Statement]:
    """A statement ends at a semicolon, a comma or a line's end outside all brackets."""
    text = re.sub("[\v\f\xa0]", " ", source.replace("\r\n", "\n").replace("\r", "\n"))
    text = _without_block_comments(text) + "\n\n"
    pieces: list[str] = []
    closers: list[str] = []
    start = position = 0
    line = 1
    while match := (_INSIDE if closers else _OUTSIDE).search(text, position):
        pieces.append(text[position : match.start()])
        position, kind, token = match.end(), match.lastgroup, match[0]
        if kind == "open":
            closers.append(_CLOSER[token])
        if len(closers) > MAX_NESTING or (kind == "close" and closers[-1:] != [token]):
            cause = f"unmatched {token!r}" if kind == "close" else f"nested over {MAX_NESTING} deep"
            raise InputError(cause, path, line + text.count("\n", start, position))
        if kind == "close":
            closers.pop()
        if kind != "end":
            pieces.append(
                {"comment": "", "continued": CONTINUED, "string": '""'}.get(kind or "", token)
            )
            continue
        if statement := "".join(pieces).strip():
            yield Statement(line, statement)
        line += text.count("\n", start, position)
        start, pieces = position, []
    if closers:
        raise InputError(f"this statement never reaches its {closers[0]!r}", path, line)


def _without_block_comments(text: str) -> str:
    kept, depth, position = [], 0, 0
    for match in _BLOCK_COMMENT.finditer(text):
        piece = text[position : match.end()]
        kept.append("\n" * piece.count("\n") if depth else piece)
        depth = depth + 1 if match[1] == "{" else max(depth - 1, 0)
        position = match.end()
    return "".join(kept) + ("" if depth else text[position:])
