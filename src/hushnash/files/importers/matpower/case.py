"""The matrices that a case file defines: bus, gen and gencost, and for its grid, branch.

Statements are followed in order. One that cannot be followed marks what it assigns as
unreadable, and the case is refused, at that line, only if one of the matrices depends on it.
"""

import re
from dataclasses import dataclass

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.importers.matpower.expressions import (
    NAME,
    Matrix,
    Reader,
    Unreadable,
    Workspace,
)
from hushnash.files.importers.matpower.statements import Statement, statements
from hushnash.files.tables.formats import MATPOWER, table_format, text_format
from hushnash.files.tables.table import is_workbook
from hushnash.files.text import MIB, decode, quoted, read_bytes
from hushnash.files.toml_file import MAX_NESTING

MAX_CASE_BYTES = 128 * MIB
MAX_STATEMENTS = 50_000
MAX_VARIABLES = 1_000

# What MATPOWER's idx_ functions return, in order, and the names that define_constants gives them.
_INDICES = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
        "LAM_P LAM_Q MU_VMAX MU_VMIN",
        [1, 2, 3, 4, *range(1, 18)],
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF "
        "MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, 1, 2, 3, 4, 5]),
}
_MATRICES = ("bus", "gen", "gencost")
_GRID_MATRICES = ("branch", "baseMVA")
_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")
_HARMLESS = {"disp", "display", "fprintf", "printf", "warning", "clc", "format"}
_BLOCKS = {"if", "for", "parfor", "while", "switch", "try"}
_ENDS = {"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction"}
_EQUALS = re.compile(r"(?<![<>=~!])=(?!=)")
_BODY_WITHOUT_COMMA = re.compile(r"\)[A-Za-z]|[\w)\]\"]\s++[A-Za-z\[]")
_RUNS_CODE = re.compile(r"(?:evalc?|evalin|assignin)\s*+\(")


@dataclass(frozen=True)
class Data:
    """A matrix, and the line of each row where the file writes its rows out."""

    values: Floats
    lines: list[int] | None
    changed_at: list[int]

    def line(self, row: int) -> int | None:
        return None if self.lines is None else self.lines[row]


@dataclass(frozen=True)
class Case:
    """A matrix that is absent or not asked for is None. `others` names the struct's fields."""

    others: list[str]
    bus: Data | None
    gen: Data | None
    gencost: Data | None
    branch: Data | None = None
    base_power: Data | None = None


def read_case(path: PathLike, *, grid: bool = False) -> Case:
    """Read a case in MATPOWER's format, version 1 or 2, with its branches if `grid`."""
    data = read_bytes(path, MAX_CASE_BYTES)
    if data.startswith(b"MATLAB "):
        raise InputError("is a MAT-file. Write it as an M-file with MATPOWER's savecase.", path)
    # Only comments and strings hold other than ASCII, so any code page will do.
    text = "" if is_workbook(data) else decode(data, path, "latin-1")
    if other := "a workbook" if is_workbook(data) else text_format(text) or table_format(text):
        _refuse_format(other, path)
    script = _Script()
    try:
        with np.errstate(all="ignore"):
            for count, statement in enumerate(statements(text, path)):
                if count >= MAX_STATEMENTS or len(script.workspace.values) > MAX_VARIABLES:
                    limit = f"{MAX_STATEMENTS:,} statements or {MAX_VARIABLES:,} variables"
                    raise InputError(f"is past the limit of {limit}", path, statement.line)
                if not script.follow(statement, first=count == 0):
                    break
        return script.case(_MATRICES + _GRID_MATRICES * grid)
    except Unreadable as error:
        raise InputError(
            f"{error.cause}. The case depends on this line, and the file is never executed. "
            "Correct it, or write plain matrices with MATPOWER's savecase.",
            path,
            error.line,
        ) from None


def _refuse_format(name: str, path: PathLike) -> None:
    if name != MATPOWER:
        raise InputError(
            f"is {name}, not a MATPOWER case. Give an M-file, as MATPOWER's savecase writes; "
            "or list the generators in a game file's table of players.",
            path,
        )


@dataclass
class _Block:
    """An open if, loop or the like. `doubt` is set when it is not known what runs."""

    runs: bool
    has_run: bool
    doubt: Unreadable | None = None


class _Script:
    def __init__(self) -> None:
        self.workspace = Workspace()
        self._outputs: list[str] = []
        self._blocks: list[_Block] = []
        self._lines: dict[str, list[int]] = {}
        self._changes: dict[str, list[int]] = {}

    def case(self, wanted: tuple[str, ...]) -> Case:
        names = self.workspace.values
        if len(self._outputs) > 1:
            place = dict(zip(_VERSION_1_OUTPUTS, self._outputs, strict=False))
            place |= {name: name for name in self._outputs}
            return Case([], *(self._data(place.get(name, "")) for name in wanted))
        struct = self._outputs[0] if self._outputs else "mpc"
        prefix = (
            "" if not self._outputs and "gen" in names and "mpc.gen" not in names else f"{struct}."
        )
        others = [name.removeprefix(prefix) for name in names if name.startswith(prefix)]
        return Case(others, *(self._data(prefix + name) for name in wanted))

    def follow(self, statement: Statement, *, first: bool) -> bool:
        """Take in one statement, and say whether the function goes on."""
        text = statement.text
        word = match[0] if (match := NAME.match(text)) else ""
        if word == "function":
            if first and "=" in text:
                self._outputs = re.findall(r"\w+", text[len(word) : text.index("=")])
            return first
        if word in _BLOCKS or word in _ENDS or word in ("else", "elseif"):
            return self._steer(word, statement)
        if not all(block.runs for block in self._blocks):
            return True
        doubt = self._doubt()
        equals = _EQUALS.search(text)
        if equals and not _RUNS_CODE.search(text):
            self._assign(statement, equals.start(), doubt)
        elif word == "return" and not doubt:
            return False
        elif text == "define_constants":
            for names, numbers in _INDICES.values():
                self._define(names.split(), numbers)
        elif word == "error" and doubt and not _RUNS_CODE.search(text):
            pass  # a check: if it were reached, MATPOWER could not load the case either
        elif word not in _HARMLESS or _RUNS_CODE.search(text):
            raise Unreadable(f"cannot tell what {quoted(text)} changes", statement.line)
        return True

    def _doubt(self) -> Unreadable | None:
        return next((block.doubt for block in self._blocks if block.doubt), None)

    def _steer(self, word: str, statement: Statement) -> bool:
        if word in _ENDS:
            return bool(self._blocks and self._blocks.pop())
        if word in _BLOCKS:
            skipped = not all(block.runs for block in self._blocks)
            self._blocks.append(_Block(runs=not skipped, has_run=skipped, doubt=self._doubt()))
        if not 0 < len(self._blocks) <= MAX_NESTING:
            raise Unreadable(f"{word!r} is out of place or nested too deep", statement.line)
        block = self._blocks[-1]
        if block.has_run:
            block.runs = False
        elif not block.doubt:
            try:
                block.runs = block.has_run = self._holds(word, statement)
            except Unreadable as doubt:
                block.runs, block.doubt = True, doubt
        rest = statement.text[len(word) :].strip()
        if word in ("else", "try") and rest:
            if re.match(r"else\b", rest):
                raise Unreadable("'else' is out of place", statement.line)
            return self.follow(Statement(statement.line, rest), first=False)
        if block.doubt and _BODY_WITHOUT_COMMA.search(rest):
            raise block.doubt
        if block.doubt and (equals := _EQUALS.search(rest)):  # a loop's variable
            self._set(rest[: equals.start()].strip("( "), block.doubt)
        return True

    def _holds(self, word: str, statement: Statement) -> bool:
        if word == "else":
            return True
        if word not in ("if", "elseif"):
            raise Unreadable(f"{word!r} is not followed", statement.line)
        condition = Reader(statement, self.workspace, len(word)).whole()
        return bool(condition.size and condition.all())

    def _assign(self, statement: Statement, equals: int, doubt: Unreadable | None) -> None:
        left, right = statement.text[:equals].strip(), statement.text[equals + 1 :]
        target = NAME.match(left)
        if target is None:
            if not left.startswith("[") or len(NAME.findall(left)) > MAX_VARIABLES:
                raise Unreadable(f"cannot read {quoted(left)}", statement.line)
            function = right.strip().removesuffix("()")
            for name in NAME.findall(left):
                self._set(
                    name, doubt or Unreadable(f"{quoted(function)} is not known", statement.line)
                )
            names = re.findall(r"[\w.]+|~", left)
            if function in _INDICES and not doubt:
                self._define(names, _INDICES[function][1])
            return
        name = target[0]
        reader = Reader(statement, self.workspace, equals + 1)
        try:
            if doubt:
                raise doubt
            value = reader.whole()
            lines = reader.row_lines
            if left != name:
                value = self._with_part(Statement(statement.line, left), name, value)
                lines = self._lines.get(name, [])
        except Unreadable as error:
            self._set(name, error.with_traceback(None))
            return
        if name in self.workspace.values:
            self._changes.setdefault(name, []).append(statement.line)
        self._set(name, value)
        self._lines[name] = lines

    def _with_part(self, left: Statement, name: str, part: Matrix) -> Matrix:
        """The matrix after `name(i, j) = part`. An empty part deletes rows."""
        reader = Reader(left, self.workspace, len(name))
        matrix = self.workspace.get(name)
        if matrix is None:
            raise reader.fail(f"{quoted(name)} is not known")
        rows, columns = reader.subscripts(matrix)
        if reader.position < len(left.text):
            raise reader.fail()
        reader.spend(matrix.size // 16)  # a copy is cheap, and replaces the original
        if part.shape == (0, 0) and len(set(columns)) == matrix.shape[1]:
            return np.delete(matrix, rows, axis=0)
        shape = len(rows), len(columns)
        if 1 in shape and 1 in part.shape and part.size == len(rows) * len(columns):
            part = part.reshape(shape)
        if part.size != 1 and part.shape != shape:
            raise reader.fail("the two sides differ in size")
        changed = matrix.astype(np.result_type(matrix, part))
        changed[np.ix_(rows, columns)] = part
        return changed

    def _define(self, names: list[str], numbers: list[int]) -> None:
        for name, number in zip(names, numbers, strict=False):
            self.workspace.values[name] = np.array([[float(number)]])

    def _set(self, name: str, value: Matrix | Unreadable) -> None:
        values = self.workspace.values
        for field in [field for field in values if field.startswith(f"{name}.")]:
            del values[field]
        values[name] = value

    def _data(self, name: str) -> Data | None:
        values = self.workspace.get(name)
        if values is None or not values.size:
            return None
        lines = self._lines.get(name, [])
        known = lines if len(lines) == len(values) else None
        return Data(values.astype(float), known, self._changes.get(name, []))
