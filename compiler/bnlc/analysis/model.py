"""A BNL program as a directed model: a fresh variable for every assignment.

A loop adds *conditions* on the variables of its body. Once the loop has ended, those variables
are distributed as one pass, times the conditions, divided by the chance that they hold.
"""

from collections.abc import Sequence
from typing import NamedTuple

from bnlc.inference.domain import Indices, Row
from bnlc.inference.tables import Conditional, Function
from bnlc.language.errors import BnlcError
from bnlc.language.source import Span


class Hazard(NamedTuple):
    """`table` is 1 where evaluation fails. That is an error only if it can happen."""

    table: Function
    error: BnlcError
    loops_before: int


class Stage:
    """A loop's body, or else all blocks outside the loops."""

    def __init__(self) -> None:
        self.fixed_steps = 0
        self.step_tables: list[Function] = []


class Loop(Stage):
    def __init__(self, span: Span | None) -> None:
        super().__init__()
        self.span = span
        self.conditions: list[Function] = []
        self.observed: dict[int, int] = {}  # variables of which the conditions allow one value


class Query(NamedTuple):
    """The sum of the `added` tables less that of the `subtracted`, as no entry may be negative."""

    added: list[Function]
    subtracted: list[Function]


class Model:
    def __init__(self) -> None:
        self.sizes: list[int] = []
        self.conditionals: list[Conditional] = []
        self.loop_of: list[Loop | None] = []  # the loop that draws a variable anew in each pass
        self.outside = Stage()
        self.loops: list[Loop] = []
        self.open_loop: Loop | None = None
        self.hazards: list[Hazard] = []
        self.queries: list[Query] = []

    @property
    def stage(self) -> Stage:
        return self.open_loop or self.outside

    def add_variable(
        self,
        size: int,
        parents: Sequence[int],
        choice: Indices,
        rows: Sequence[Row],
        *,
        is_random: bool = True,
    ) -> int:
        """A function of what was set before a loop is the same in each pass, so stays outside."""
        variable = len(self.sizes)
        varies = is_random or any(self.loop_of[parent] is self.open_loop for parent in parents)
        self.sizes.append(size)
        self.conditionals.append(Conditional(parents, variable, choice, rows))
        self.loop_of.append(self.open_loop if varies else None)
        return variable
