"""The syntax tree of pGCL, of which BNL is a fragment.

Nodes are immutable, so the rows of a large table share their equal parts. Spans and comments
take no part in equality. Chains (`a + b - c`, `p && q && r`, `else if`) are flat, so the depth
of a tree does not grow with the length of a program.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from bnlc.language.numbers import Value, approximate_decimal, decimal_value
from bnlc.language.source import Span


@dataclass(frozen=True, slots=True)
class Located:
    """Where a node stands in its source. A shared node has its first place; a made one, none."""

    span: Span | None = field(default=None, compare=False, repr=False, kw_only=True)


# Expressions


@dataclass(frozen=True, slots=True)
class Number(Located):
    """An unsigned decimal, with the digits that its author wrote."""

    text: str
    approx: float = field(compare=False, repr=False)

    @staticmethod
    def of(text: str, span: Span | None = None) -> Number:
        return Number(text, approximate_decimal(text), span=span)

    @property
    def value(self) -> Value:
        return decimal_value(self.text)


@dataclass(frozen=True, slots=True)
class Boolean(Located):
    """`true` or `false`."""

    value: bool


@dataclass(frozen=True, slots=True)
class State(Located):
    """A state name, with the number it stands for in the variable it was looked up in."""

    name: str
    value: int


@dataclass(frozen=True, slots=True)
class Variable(Located):
    """A read of a program variable."""

    name: str


@dataclass(frozen=True, slots=True)
class Parameter(Located):
    """A symbolic constant declared by `param`."""

    name: str


@dataclass(frozen=True, slots=True)
class Unary(Located):
    """`-e`, `!φ`, or the Iverson bracket `[φ]`, whose operator is `[]`."""

    operator: str
    operand: Expr


@dataclass(frozen=True, slots=True)
class Arithmetic(Located):
    """Operators of one precedence, applied from left to right. A `^` has just two operands."""

    operands: tuple[Expr, ...]
    operators: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Comparison(Located):
    """One of `= != < <= > >=`."""

    operator: str
    left: Expr
    right: Expr


@dataclass(frozen=True, slots=True)
class Junction(Located):
    """Guards joined by `&&`, or by `||`. Evaluation stops once the result is known."""

    operator: str
    operands: tuple[Expr, ...]


Literal = Number | Boolean | State
Expr = Literal | Variable | Parameter | Unary | Arithmetic | Comparison | Junction


# What an assignment draws from


@dataclass(frozen=True, slots=True)
class Distribution(Located):
    """`p*<e> + ...`. The weights are as written, and stand for their share of their sum."""

    weights: tuple[Expr, ...]
    values: tuple[Expr, ...]


@dataclass(frozen=True, slots=True)
class Uniform(Located):
    """`Unif[low..high]`: the integers between the bounds, both included."""

    low: Expr
    high: Expr


Draw = Distribution | Uniform | Expr


# Statements


@dataclass(frozen=True, slots=True)
class Skip(Located):
    """`skip`."""


@dataclass(frozen=True, slots=True)
class Diverge(Located):
    """`diverge`."""


@dataclass(frozen=True, slots=True)
class Assign(Located):
    """`x :~ μ`, or `x := e` where the draw is a plain expression."""

    target: str
    draw: Draw


@dataclass(frozen=True, slots=True)
class Branch(Located):
    """One `if (φ) {C}` of a chain."""

    guard: Expr
    body: Body


@dataclass(frozen=True, slots=True)
class If(Located):
    """A whole else-if chain. `otherwise` is empty where there is no `else`."""

    branches: tuple[Branch, ...]
    otherwise: Body


@dataclass(frozen=True, slots=True)
class Case(Located):
    """One case of a switch, with a label for each subject; the `default` has no labels."""

    labels: tuple[Expr, ...]
    body: Body


@dataclass(frozen=True, slots=True)
class Switch(Located):
    """A choice that costs one guard, however many cases it has. A `default` comes last."""

    subjects: tuple[Expr, ...]
    cases: tuple[Case, ...]


@dataclass(frozen=True, slots=True)
class While(Located):
    """`while (φ) {C}`."""

    guard: Expr
    body: Body


@dataclass(frozen=True, slots=True)
class Repeat(Located):
    """`repeat {C} until (φ)`."""

    body: Body
    guard: Expr


Statement = Skip | Diverge | Assign | If | Switch | While | Repeat
Body = tuple[Statement, ...]


# Programs


@dataclass(frozen=True, slots=True)
class ParameterDeclaration(Located):
    """`param a in [low, high]`."""

    name: str
    bounds: tuple[Expr, Expr] | None


@dataclass(frozen=True, slots=True)
class VariableDeclaration(Located):
    """`var x in {...}` or `input x in {...}`. The states stand for 0, 1, ... in order."""

    name: str
    states: tuple[str, ...]
    is_input: bool = False

    @property
    def is_numeric(self) -> bool:
        """Whether the states are named 0, 1, 2, ..., so that name and number agree."""
        return all(state == str(index) for index, state in enumerate(self.states))

    def literals(self) -> dict[str, Number | State]:
        """The expression for each state, by name."""
        if self.is_numeric:
            return {state: Number.of(state) for state in self.states}
        return {state: State(state, index) for index, state in enumerate(self.states)}


Declaration = ParameterDeclaration | VariableDeclaration


class Comment(NamedTuple):
    """A comment with its markers. One without a span heads the program."""

    text: str
    span: Span | None = None


@dataclass(frozen=True, slots=True, repr=False)
class Program:
    """A pGCL program. Its attributes are internal."""

    declarations: tuple[Declaration, ...]
    body: Body
    comments: tuple[Comment, ...] = field(default=(), compare=False)

    def declared_variables(self) -> Iterator[VariableDeclaration]:
        return (each for each in self.declarations if isinstance(each, VariableDeclaration))
