"""The grammar of formulas. A formula is parsed here into a small tree, and never run as Python.

sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-") signed | atom (("**" | "^") signed)?
atom    = number | name | function "(" sum ")" | "(" sum ")"
"""

import math
import re
from dataclasses import dataclass

from hushnash.errors import InputError, suggestion

FUNCTIONS = ("exp", "log", "sqrt")
VARIABLES = ("x", "total")
MOST_CHARACTERS = 2000
MOST_TOKENS = 500
MOST_DEPTH = 25

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|[-+*/^()])|(?P<stray>\S)"
)


@dataclass(frozen=True)
class Node:
    """An operation on its operands: "+", "*", "^" or one of FUNCTIONS."""

    operation: str
    operands: tuple[Tree, ...]


Tree = Node | str | float  # a str is a name


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = list(_TOKEN.finditer(text))
        self.position = self.depth = 0
        if len(self.tokens) > MOST_TOKENS:
            raise InputError(f"The formula is too long: at most {MOST_TOKENS} names and signs.")

    def peek(self) -> str:
        return self.tokens[self.position][0] if self.position < len(self.tokens) else ""

    def take(self, *signs: str) -> str:
        """Consume and return the next token if it is one of these signs."""
        token = self.peek()
        if token not in signs:
            return ""
        self.position += 1
        return token

    def unexpected(self, wanted: str) -> InputError:
        if not self.peek():
            return InputError(f"The formula ends where {wanted} should follow.")
        column = self.tokens[self.position].start() + 1
        return InputError(
            f"The formula has {self.peek()!r} at character {column}, where {wanted} should be. "
            "It may use numbers, names, + - * / ** ^, brackets, exp, log and sqrt."
        )

    def sum(self) -> Tree:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else Node("*", (-1.0, self.product())))
        return terms[0] if len(terms) == 1 else Node("+", tuple(terms))

    def product(self) -> Tree:
        factors = [self.signed()]
        while sign := self.take("*", "/"):
            factors.append(self.signed() if sign == "*" else Node("^", (self.signed(), -1.0)))
        return factors[0] if len(factors) == 1 else Node("*", tuple(factors))

    def signed(self) -> Tree:
        self.depth += 1
        if self.depth > MOST_DEPTH:
            raise InputError(f"The formula is nested too deeply: at most {MOST_DEPTH} levels.")
        if sign := self.take("+", "-"):
            tree = self.signed() if sign == "+" else Node("*", (-1.0, self.signed()))
        else:
            tree = self.atom()
            if self.take("**", "^"):
                tree = Node("^", (tree, self.signed()))
        self.depth -= 1
        return tree

    def bracketed(self) -> Tree:
        tree = self.sum()
        if not self.take(")"):
            raise self.unexpected("a sign or ')'")
        return tree

    def atom(self) -> Tree:
        if self.take("("):
            return self.bracketed()
        word = self.peek()
        kind = self.tokens[self.position].lastgroup if word else None
        if kind not in ("number", "name"):
            raise self.unexpected("a number, a name or '('")
        self.position += 1
        if kind == "number":
            if not math.isfinite(float(word)):
                raise InputError(f"The formula's number {word[:20]} is too large.")
            return float(word)
        if not self.take("("):
            return word
        if word not in FUNCTIONS:
            raise InputError(
                f"The formula calls the unknown function {word!r}. {suggestion(word, FUNCTIONS)}"
            )
        return Node(word, (self.bracketed(),))


def parse(text: str) -> Tree:
    """The tree of a formula. Differences become sums, and quotients products of powers."""
    if not isinstance(text, str):
        raise InputError("A formula must be text. For a Python function, use Custom.")
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"The formula is too long: at most {MOST_CHARACTERS:,} characters.")
    parser = _Parser(text)
    tree = parser.sum()
    if parser.peek():
        raise parser.unexpected("a sign such as + or *")
    return tree


def names_of(tree: Tree) -> set[str]:
    """Every name in a tree."""
    if isinstance(tree, Node):
        return set().union(*map(names_of, tree.operands))
    return {tree} if isinstance(tree, str) else set()


def names_in(text: str) -> set[str]:
    """The constants and columns that a formula needs."""
    return names_of(parse(text)) - set(VARIABLES)
