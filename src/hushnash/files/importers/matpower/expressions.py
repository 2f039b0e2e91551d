"""MATLAB's arithmetic on matrices, as far as cases use it.

Every value is a two-dimensional array. Whatever lies outside this subset raises `Unreadable`.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hushnash.files.importers.matpower.statements import CONTINUED, Statement
from hushnash.files.text import quoted

Matrix = NDArray[Any]

# Bounds on the whole file's work, so that a short file cannot ask for a long time or much memory.
MAX_ELEMENTS = 50_000_000
MAX_STEPS = 2_000_000

NAME = re.compile(r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+")
_NUMBER = re.compile(r"(?:[0-9]++(?:\.(?![*/^])[0-9]*+)?|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?(?!\w)")
_OPERATOR = re.compile(r"\|\|?|&&?|[<>=~!]=|[<>:+\-]|\.?[*/]")
_POSTFIX = re.compile(r"\.?[\^']")
_PLAIN_ROW = re.compile(r"(?:[-+0-9.eE \t\v,]++|Inf)++(?=[;\n\]])")
_SPACE = re.compile(r"[ \t\v]*+")
_BETWEEN_ROWS = re.compile(r"[;\s]*+")

_CONSTANTS = {"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "pi": math.pi}
_CONSTANTS |= {"true": True, "false": False}
_FUNCTIONS: dict[str, Callable[[Matrix], Matrix]] = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan")},
    **{name: getattr(np, name) for name in ("asin", "acos", "atan", "isinf", "isnan")},
    "find": lambda a: np.flatnonzero(a.T).reshape((1, -1) if len(a) == 1 else (-1, 1)) + 1.0,
}
# Each operator's precedence and meaning.
_BINARY: dict[str, tuple[int, Any]] = {
    "||": (1, np.logical_or),
    "&&": (2, np.logical_and),
    "|": (3, np.logical_or),
    "&": (4, np.logical_and),
    "<": (5, np.less),
    "<=": (5, np.less_equal),
    ">": (5, np.greater),
    ">=": (5, np.greater_equal),
    "==": (5, np.equal),
    "~=": (5, np.not_equal),
    "!=": (5, np.not_equal),
    ":": (6, None),
    "+": (7, np.add),
    "-": (7, np.subtract),
    "*": (8, np.multiply),
    ".*": (8, np.multiply),
    "/": (8, np.divide),
    "./": (8, np.divide),
    "^": (9, np.power),
    ".^": (9, np.power),
}


class Unreadable(Exception):
    """A value cannot be known without running the file. It matters only if the value is used."""

    def __init__(self, cause: str, line: int) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line


@dataclass
class Workspace:
    """Variables by their dotted name, and the work spent so far."""

    values: dict[str, Matrix | Unreadable] = field(default_factory=dict)
    elements: int = 0
    steps: int = 0

    def get(self, name: str) -> Matrix | None:
        """The value, or None if unset. A field of an unreadable struct is itself unreadable."""
        value = self.values.get(name)
        if value is None and isinstance(whole := self.values.get(name.split(".")[0]), Unreadable):
            value = whole
        if isinstance(value, Unreadable):
            raise Unreadable(value.cause, value.line)
        return value


class Reader:
    """Evaluates one statement's text from left to right."""

    def __init__(self, statement: Statement, workspace: Workspace, position: int = 0) -> None:
        self.text, self.workspace, self.position = statement.text, workspace, position
        self.row_lines: list[int] = []  # of the last matrix written out
        self._line, self._counted = statement.line, 0
        self._ends: list[int] = []  # what `end` means in each open subscript

    def line(self) -> int:
        span = self._counted, self.position
        self._line += self.text.count("\n", *span) + self.text.count(CONTINUED, *span)
        self._counted = self.position
        return self._line

    def fail(self, cause: str | None = None) -> Unreadable:
        rest = self.text[self.position : self.position + 60].split("\n")[0]
        return Unreadable(
            cause or f"cannot read {quoted(rest) if rest else 'its end'}", self.line()
        )

    def whole(self) -> Matrix:
        """The value of all the remaining text."""
        value = self._expression()
        if self._peek():
            raise self.fail()
        return value

    def subscripts(self, matrix: Matrix) -> tuple[Matrix, Matrix]:
        """Rows and columns, from 0, for the "(i, j)" that follows, or the "(i)" after a vector."""
        self._expect("(")
        vector_axis = int(len(matrix) == 1)
        indices: list[Matrix] = []
        while not indices or self._take(","):
            single = not indices and 1 in matrix.shape and not self._comma_ahead()
            axis = vector_axis if single else len(indices)
            if axis > 1:
                raise self.fail("only matrices are read")
            indices.append(self._subscript(matrix.shape[axis]))
        self._expect(")")
        if len(indices) == 1:
            if 1 not in matrix.shape:
                raise self.fail("a matrix needs both a row and a column")
            indices.insert(1 - vector_axis, np.array([0]))
        self.spend(len(indices[0]) * len(indices[1]))
        return indices[0], indices[1]

    def spend(self, elements: int) -> None:
        self.workspace.elements += elements
        self.workspace.steps += 1
        if self.workspace.elements > MAX_ELEMENTS or self.workspace.steps > MAX_STEPS:
            raise self.fail(f"past the limit of {MAX_ELEMENTS:,} numbers or {MAX_STEPS:,} steps")

    def _comma_ahead(self) -> bool:
        depth = 0
        for match in re.compile(r"[(),\[\]]").finditer(self.text, self.position):
            depth += (match[0] in "([") - (match[0] in ")]")
            if depth < 0 or (depth == 0 and match[0] == ","):
                return depth == 0
        return False

    def _subscript(self, size: int) -> Matrix:
        if self._take(":"):
            return np.arange(size)
        self._ends.append(size)
        index = self._expression().ravel(order="F")
        self._ends.pop()
        if index.dtype == bool:
            index = np.flatnonzero(index) + 1
        if not np.all((index >= 1) & (index <= size) & (index == np.floor(index))):
            raise self.fail("a subscript is outside its matrix")
        return index.astype(int) - 1

    def _peek(self) -> str:
        self.position = _end_of(_SPACE, self.text, self.position)
        return self.text[self.position : self.position + 1]

    def _take(self, char: str) -> bool:
        found = self._peek() == char
        self.position += found
        return found

    def _expect(self, char: str) -> None:
        if not self._take(char):
            raise self.fail()

    def _after_space(self) -> bool:
        return self.text[self.position - 1].isspace()

    def _expression(self, above: int = 0, *, in_row: bool = False) -> Matrix:
        value = self._signed(in_row, self._powers)
        while self._peek() and (match := _OPERATOR.match(self.text, self.position)):
            symbol, following = match[0], self.text[match.end() : match.end() + 1]
            precedence = _BINARY[symbol][0]
            # [1 -2] has two elements, while [1 - 2] and [1-2] have one.
            is_sign = in_row and symbol in "+-" and self._after_space() and not following.isspace()
            if is_sign or precedence <= above:
                break
            self.position = match.end()
            right = self._expression(precedence, in_row=in_row)
            if symbol != ":":
                value = self._apply(symbol, value, right)
            elif self._take(":"):
                value = self._range(value, right, self._expression(precedence, in_row=in_row))
            else:
                value = self._range(value, np.ones((1, 1)), right)
        return value

    def _signed(self, in_row: bool, operand: Callable[[bool], Matrix]) -> Matrix:
        signs = []
        while (char := self._peek()) and char in "+-~!":
            signs.append(char)
            self.position += 1
            self.spend(0)
        value = operand(in_row)
        for sign in reversed(signs):
            self.spend(value.size)
            value = value == 0 if sign in "~!" else value * (-1.0 if sign == "-" else 1.0)
        return value

    def _powers(self, in_row: bool) -> Matrix:
        value = self._atom(in_row)
        while self._peek() and (match := _POSTFIX.match(self.text, self.position)):
            self.position = match.end()
            if match[0].endswith("'"):
                self.spend(0)
                value = value.T
            else:
                value = self._apply(match[0], value, self._signed(in_row, self._atom))
        return value

    def _atom(self, in_row: bool) -> Matrix:
        self.spend(1)
        if self._take("["):
            return self._matrix()
        if self._take("("):
            value = self._expression()
            self._expect(")")
            return value
        if match := _NUMBER.match(self.text, self.position):
            self.position = match.end()
            return np.array([[float(match[0].lower().replace("d", "e"))]])
        if not (match := NAME.match(self.text, self.position)):
            raise self.fail()
        name, self.position = match[0], match.end()
        called = self._peek() == "(" and not (in_row and self._after_space())
        if (known := self.workspace.get(name)) is not None:
            return known[np.ix_(*self.subscripts(known))] if called else known
        if name == "end" and self._ends:
            return np.array([[float(self._ends[-1])]])
        if name in _CONSTANTS and not called:
            return np.array([[_CONSTANTS[name]]])
        if name in _FUNCTIONS and called:
            argument = self._atom(False)
            self.spend(argument.size)
            return _FUNCTIONS[name](argument.astype(float))
        raise self.fail(f"{quoted(name)} is not known")

    def _apply(self, symbol: str, left: Matrix, right: Matrix) -> Matrix:
        scalars = left.size == 1, right.size == 1
        elementwise = {"*": any(scalars), "/": scalars[1], "^": all(scalars)}.get(symbol, True)
        if not elementwise or not (any(scalars) or left.shape == right.shape):
            raise self.fail(f"{symbol!r} is read only element by element")
        self.spend(max(left.size, right.size))
        return _BINARY[symbol][1](left.astype(float), right.astype(float))

    def _range(self, *parts: Matrix) -> Matrix:
        if any(part.size != 1 or not float(part.item()).is_integer() for part in parts):
            raise self.fail("a range is read only between whole numbers")
        first, step, last = (int(part.item()) for part in parts)
        count = max((last - first) // step + 1, 0) if step else 0
        self.spend(count)
        return float(first) + float(step) * np.arange(count)[None, :]

    def _matrix(self) -> Matrix:
        rows: list[Matrix] = []
        lines: list[int] = []
        while True:
            self.position = _end_of(_BETWEEN_ROWS, self.text, self.position)
            if self._take("]"):
                self.row_lines = lines
                return np.concatenate(rows) if rows else np.zeros((0, 0))
            line, row = self.line(), self._row()
            if row.size and rows and row.shape[1] != rows[0].shape[1]:
                cause = f"this row has {row.shape[1]} columns, and the first has {rows[0].shape[1]}"
                raise Unreadable(cause, line)
            if row.size:
                rows.append(row)
                lines += [line] * len(row)

    def _row(self) -> Matrix:
        if match := _PLAIN_ROW.match(self.text, self.position):
            self.spend((match.end() - match.start()) // 4)
            try:
                row = np.array([list(map(float, match[0].replace(",", " ").split()))])
            except ValueError:
                pass  # arithmetic, such as 1 - 2
            else:
                self.position = match.end()
                return row
        parts: list[Matrix] = []
        while self._peek() not in (";", "\n", "]"):
            if parts and not (self._after_space() or self.text[self.position - 1] == ","):
                raise self.fail()
            parts.append(self._expression(in_row=True))
            self._take(",")
        parts = [part for part in parts if part.size] or [np.zeros((0, 0))]
        if len({len(part) for part in parts}) > 1:
            raise self.fail("the parts of a row differ in height")
        self.spend(sum(part.size for part in parts))
        return np.concatenate(parts, axis=1)


def _end_of(pattern: re.Pattern[str], text: str, position: int) -> int:
    match = pattern.match(text, position)
    return match.end() if match else position
