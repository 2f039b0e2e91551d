"""Evaluating formulas on arrays."""

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from hushnash.arrays import Floats
from hushnash.errors import InputError, suggestion
from hushnash.games.syntax import VARIABLES, Node, Tree, names_of, parse

Values = Mapping[str, Any]
Function = Callable[[Any, Any], Any]  # of x and total

MOST_POWER = 100
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "*": operator.mul,
    "^": np.power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
}


def varies(tree: Tree) -> bool:
    """Whether a tree depends on x or the total."""
    return not names_of(tree).isdisjoint(VARIABLES)


def bind(tree: Tree, values: Values) -> Function:
    """The tree as a function of x and total. The parts that use neither are computed once."""
    if tree == "x":
        return lambda x, total: x
    if tree == "total":
        return lambda x, total: total
    if not isinstance(tree, Node):
        leaf = np.asarray(values[tree] if isinstance(tree, str) else tree, dtype=np.float64)
        return lambda x, total: leaf
    operation = _OPERATIONS[tree.operation]
    parts = [bind(operand, values) for operand in tree.operands]

    def function(x: Any, total: Any) -> Any:
        operands = [part(x, total) for part in parts]
        return operation(*operands) if len(operands) == 1 else reduce(operation, operands)

    if varies(tree):
        return function
    with np.errstate(all="ignore"):
        fixed = function(None, None)
    return lambda x, total: fixed


def checked_tree(text: str, known: Iterable[str]) -> Tree:
    """Parse a formula, and refuse unknown names and huge powers."""
    tree, names = parse(text), [*VARIABLES, *known]
    for name in sorted(names_of(tree) - set(names)):
        raise InputError(
            f"The formula uses {name!r}, which is neither a constant nor a column. "
            + suggestion(name, names)
        )
    _degree(tree)
    return tree


def _degree(tree: Tree) -> float:
    """The largest product of literal exponents on a path through the tree."""
    if not isinstance(tree, Node):
        return 1.0
    degree = max(map(_degree, tree.operands))
    if tree.operation == "^" and not names_of(tree.operands[1]):
        degree *= max(abs(float(bind(tree.operands[1], {})(None, None))), 1.0)
    if not degree <= MOST_POWER:
        raise InputError(
            f"The formula has a huge power. Exponents may come to {MOST_POWER} at most."
        )
    return degree


def _is_linear(tree: Tree) -> bool:
    if not isinstance(tree, Node) or not varies(tree):
        return True
    moving = [operand for operand in tree.operands if varies(operand)]
    allowed = tree.operation == "+" or (tree.operation == "*" and len(moving) == 1)
    return allowed and all(map(_is_linear, moving))


def _coefficient(tree: Tree) -> Tree:
    """The factor of x in a tree that is linear in x."""
    if not isinstance(tree, Node):
        return 1.0
    operands = [
        _coefficient(operand) if varies(operand) else operand if tree.operation == "*" else 0.0
        for operand in tree.operands
    ]
    return Node(tree.operation, tuple(operands))


def linear_usage(text: str, values: Values) -> tuple[Floats, Floats]:
    """The usage and offset of a limit whose formula is usage * x + offset."""
    tree = checked_tree(text, values)
    if "total" in names_of(tree) or "x" not in names_of(tree) or not _is_linear(tree):
        raise InputError(
            f"The usage {text!r} must be linear in x and must not use total, as in 'weight * x'. "
            "The limit sums it over the players."
        )
    with np.errstate(all="ignore"):
        return bind(_coefficient(tree), values)(0.0, 0.0), np.asarray(bind(tree, values)(0.0, 0.0))
