"""The cells of a delimited text or of a workbook, from the header down."""

import contextlib
import csv
import io
import itertools
import re
import unicodedata
from array import array
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike

MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 40_000_000
MAX_LINE = 1 << 20  # characters
HEADER_WITHIN = 100  # rows

# Stands for the cells that a short row lacks. No decoded text holds this character.
ABSENT = "\0"
SECOND_TABLE = "a second table begins here. Keep only the one that is meant, with its header."

Row = tuple[int, list[str]]  # a line number and its cells
Found = tuple[tuple[int, int], int]  # a score, and the position of the header among the rows
# The names that a header may have, or a function that finds it by other signs.
Expected = Collection[str] | Callable[[Iterable[Row]], Found]

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


@dataclass(frozen=True)
class Cells:
    """A rectangle of text. `delimiter` is empty for a workbook; `titles` are above it."""

    header: list[str]
    header_line: int
    columns: list[list[str]]
    lines: Sequence[int]
    delimiter: str
    titles: Sequence[Row] = ()


def folded(header: str) -> str:
    """A header without its letter case and stray spaces: " Max Power" is max_power."""
    plain = unicodedata.normalize("NFKC", header).translate(INVISIBLE).casefold()
    return "_".join(plain.replace("-", " ").split())


def words_of(header: str) -> list[str]:
    """A header's words in lower case: "maxPower (kW)" has max, power and kw."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])(?<!\bk)(?<![^a-zA-Z]k)", " ", header[:200])
    return re.findall(r"[^\W\d_]+", folded(spaced))


def find_header(rows: Iterable[Row], expected: Expected) -> Found:
    """A score, and the position of the row with the most expected names, then the most words."""
    if callable(expected):
        return expected(rows)
    wanted = {folded(name) for name in expected}
    best = (0, 0), 0
    for position, (_, row) in enumerate(rows):
        names = {folded(cell[:200]) for cell in row[:MAX_COLUMNS]}
        score = len(names & wanted), sum(name[:1].isalpha() for name in names)
        if score > best[0]:
            best = score, position
    return best


def split_text(text: str, path: PathLike, expected: Expected) -> Cells:
    """Split at the delimiter that a `sep=` line declares, or that gives the best header."""
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS + HEADER_WITHIN:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} rows", path)
    _refuse_long_lines(text, path)
    declared = _DECLARED.match(text)
    if declared:
        text = text[declared.end() :]
    head = io.StringIO(text[: 1 << 20], newline="").readlines()[:HEADER_WITHIN]
    found = {
        delimiter: find_header(_loose_rows(head, delimiter), expected)
        for delimiter in (declared[1] if declared else _DELIMITERS)
    }
    delimiter = max(found, key=lambda delimiter: found[delimiter][0])
    if text.count(delimiter) > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_CELLS:,} cells", path)
    above = found[delimiter][1]
    titles = list(_loose_rows(head[:above], delimiter))
    if regular := _regular(text, delimiter, above, head):
        return replace(regular, titles=titles)
    if '" ' in text:  # padding after a closing quote
        padding = rf'("[^"]*+"(?:"[^"]*+")*+)(?: ++(?={re.escape(delimiter)}|\r|\n|$))?'
        text = re.sub(padding, r"\1", text)
    return replace(gather(_rows(text, delimiter, above, path), path, delimiter), titles=titles)


def gather(rows: Iterator[Row], path: PathLike, delimiter: str) -> Cells:
    """Take the first row as the header, and the others, unless empty, as columns below it."""
    header_line, header = next(rows, (1, []))
    width = len(header)
    if not "".join(header).strip():
        raise InputError("is empty: a table needs a header row", path)
    if width > MAX_COLUMNS:
        raise InputError(f"has more than the limit of {MAX_COLUMNS:,} columns", path, header_line)
    most = min(MAX_ROWS, MAX_CELLS // width)
    flat: list[str] = []
    lines = array("l")
    for line, row in rows:
        if not (row and row[0].strip()) and not "".join(row).strip():
            continue
        if len(row) != width:
            if len(row) == 1 and row[0].startswith("#"):
                continue
            if delimiter and "".join(row[width:]).strip():
                cause = f"has {len(row)} cells, but the header has {width}. Put quotes around a "
                cause += f"name or number that contains {delimiter!r}, or remove a second table."
                heads = flat and not any(cell.lstrip("-+ ")[:1].isdigit() for cell in row)
                raise InputError(SECOND_TABLE if heads else cause, path, line)
            row = row[:width] + [ABSENT if delimiter else ""] * (width - len(row))
        flat += row
        lines.append(line)
        if len(lines) > most:
            raise InputError(f"is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells", path)
    return _in_columns(header, header_line, flat, lines, delimiter)


def _refuse_long_lines(text: str, path: PathLike) -> None:
    """A line is split whole before its cells can be counted, so its length bounds that work."""
    start = 0
    while len(text) - start > MAX_LINE:
        end = max(text.rfind(char, start, start + MAX_LINE + 1) for char in "\r\n")
        if end < 0:
            line = max(text.count(char, 0, start) for char in "\r\n") + 1
            raise InputError(f"is longer than the limit of {MAX_LINE:,} characters", path, line)
        start = end + 1


def _regular(text: str, delimiter: str, above: int, head: list[str]) -> Cells | None:
    """The fast way, for full rows without quotes; None for any other text."""
    if '"' in text or delimiter == " " or above >= len(head):
        return None
    body = text[sum(map(len, head[:above])) :].replace("\r\n", "\n").rstrip("\n")
    rows = body.split("\n")
    width, count = rows[0].count(delimiter) + 1, len(rows) - 1
    if "\r" in body or width > MAX_COLUMNS or count > min(MAX_ROWS, MAX_CELLS // width):
        return None
    if set(map(str.count, rows, itertools.repeat(delimiter))) != {width - 1}:
        return None
    del rows
    flat = body.replace("\n", delimiter).split(delimiter)
    if not all(map(str.strip, flat[::width])):  # a row may be empty
        return None
    header, lines = flat[:width], range(above + 2, above + 2 + count)
    del flat[:width]
    return _in_columns(header, above + 1, flat, lines, delimiter)


def _in_columns(
    header: list[str], header_line: int, flat: list[str], lines: Sequence[int], delimiter: str
) -> Cells:
    names = [name.translate(INVISIBLE).strip() for name in header]
    columns = [flat[i :: len(names)] for i in range(len(names))]
    return Cells(names, header_line, columns, lines, delimiter)


def _loose_rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    """Each line by itself, so that a stray quote in a title cannot hide the header."""
    for number, line in enumerate(lines, 1):
        cells: list[str] = []
        with contextlib.suppress(csv.Error, ValueError):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        yield number, cells


def _rows(text: str, delimiter: str, above: int, path: PathLike) -> Iterator[Row]:
    source = itertools.islice(io.StringIO(text, newline=""), above, None)
    line = above + 1
    try:
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
        for row in reader:
            yield line, row
            line = above + reader.line_num + 1
    except (csv.Error, ValueError) as error:
        cause = f'cannot be split into cells ({error}). Look for a stray or unclosed quote (").'
        raise InputError(cause, path, line) from None
