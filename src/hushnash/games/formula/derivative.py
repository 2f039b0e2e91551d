"""The marginal cost of a formula, by SymPy.

SymPy never sees the user's text, names or numbers. It gets a tree in which every part that does
not vary is an anonymous symbol, so it cannot mistake a column for one of its own constants, or be
led into long exact arithmetic. The derivative comes back as a tree of ours.
"""

from functools import lru_cache
from typing import Any

import sympy

from hushnash.games.expression import varies
from hushnash.games.syntax import Node, Tree


class _Power(sympy.Function):
    """base ** exponent, whose derivative does not divide by the base, and so holds at 0."""

    def fdiff(self, argindex: int = 1) -> Any:
        base, exponent = self.args
        return exponent * _Power(base, exponent - 1) if argindex == 1 else self * sympy.log(base)


@lru_cache(maxsize=64)
def marginal_tree(cost: Tree, own_effect: bool = True) -> Tree:
    """d cost / d x + d cost / d total, or without the player's own effect just the first."""
    symbols: dict[Tree, Any] = {}

    def symbol(tree: Tree) -> Any:
        return symbols.setdefault(tree, sympy.Symbol(f"s{len(symbols):03}"))

    def forward(tree: Tree) -> Any:
        if not isinstance(tree, Node) or not varies(tree):
            return symbol(tree)
        operands = [forward(operand) for operand in tree.operands]
        if tree.operation == "^":
            exponent = tree.operands[1]
            whole = isinstance(exponent, float) and exponent.is_integer()
            return operands[0] ** int(exponent) if whole else _Power(*operands)  # type: ignore[arg-type]
        if tree.operation == "sqrt":
            return sympy.sqrt(*operands)
        build = {"+": sympy.Add, "*": sympy.Mul, "exp": sympy.exp, "log": sympy.log}
        return build[tree.operation](*operands)

    def backward(term: Any) -> Tree:
        if term.is_Symbol:
            return meanings[term]
        if term.is_number:
            return float(term) if term.is_real else float("nan")
        names = {sympy.Add: "+", sympy.Mul: "*", sympy.Pow: "^", _Power: "^", sympy.exp: "exp"}
        return Node({**names, sympy.log: "log"}[term.func], tuple(map(backward, term.args)))

    x, total = symbol("x"), symbol("total")
    expression = forward(cost)
    meanings = {name: tree for tree, name in symbols.items()}
    return backward(expression.diff(x) + (expression.diff(total) if own_effect else 0))
