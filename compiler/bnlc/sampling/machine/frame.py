"""Many runs of a program side by side: a column for each variable, a *lane* for each run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bnlc.backend.sampler.instructions import Register
from bnlc.backend.sampler.registers import small_integer
from bnlc.inference.domains.domain import Indices, Mask
from bnlc.language import syntax as ast
from bnlc.language.evaluate import arithmetic_error
from bnlc.language.traversal import is_guard
from bnlc.support.numbers import OPERATORS, Value

Column = NDArray[Any]  # small integers, or else exact Python numbers
Lanes = Indices
Counted = Literal["steps", "passes"]


def empty_column(register: Register, size: int) -> Column:
    """A column without values. The lowest number of its type marks that, or else None."""
    if register.bounds is None:
        return np.full(size, None, object)
    low, high = register.bounds
    kind = np.min_scalar_type(min(low - 1, -high - 1))
    return np.full(size, np.iinfo(kind).min, kind)


def values_in(column: Column) -> list[Value | None]:
    if column.dtype == object:
        return list(column)
    unset = np.iinfo(column.dtype).min
    return [None if value == unset else value for value in column.tolist()]


def is_set(column: Column) -> Mask:
    if column.dtype == object:
        return np.array([value is not None for value in column], bool)
    return np.asarray(column != np.iinfo(column.dtype).min)


def holds_states(column: Column, count: int) -> bool:
    """Whether every value is the number of one of so many states."""
    return bool(column.dtype != object and column.min(initial=0) >= 0 and (column < count).all())


def distinct_values(column: Column) -> tuple[list[Value | None], Indices]:
    """The values that occur, and for each lane the position of its value among them."""
    if column.dtype != object:
        values, positions = np.unique(column, return_inverse=True)
        return values_in(values), positions
    seen: dict[Value | None, int] = {}
    positions = np.array([seen.setdefault(value, len(seen)) for value in column], np.intp)
    return list(seen), positions


class Frame:
    """Methods take sorted `lanes`. Given the very array `all`, they need no indexing."""

    def __init__(self, registers: Mapping[str, Register], size: int) -> None:
        self.all: Lanes = np.arange(size)
        self.log_weights: NDArray[np.float64] | None = None  # natural ones, if samples are weighted
        self._registers = registers
        self._columns: dict[str, Column] = {}
        self._counts = {"steps": np.zeros(size, np.int64), "passes": np.zeros(size, np.int64)}
        self._common = {"steps": 0, "passes": 0}  # what every lane has on top of its own count

    def column(self, name: str) -> Column:
        if name not in self._columns:
            self._columns[name] = empty_column(self._registers[name], len(self.all))
        return self._columns[name]

    def read(self, name: str, lanes: Lanes) -> Column:
        return self.column(name) if lanes is self.all else self.column(name)[lanes]

    def write(self, name: str, lanes: Lanes, values: Column | int) -> None:
        self.column(name)[... if lanes is self.all else lanes] = values

    def add(self, counter: Counted, lanes: Lanes, amounts: Column | int) -> None:
        if lanes is not self.all:
            self._counts[counter][lanes] += amounts
        elif isinstance(amounts, int):
            self._common[counter] += amounts
        else:
            self._counts[counter] += amounts

    def counts(self, counter: Counted) -> NDArray[np.int64]:
        return self._counts[counter] + self._common[counter]

    def totals(self) -> dict[str, int]:
        passes, steps = int(self.counts("passes").sum()), int(self.counts("steps").sum())
        return {"samples": len(self.all), "passes": passes, "steps": steps}

    def holds(self, guard: ast.Expr, lanes: Lanes) -> Mask:
        match guard:
            case ast.Unary(operator="!"):
                return ~self.holds(guard.operand, lanes)
            case ast.Junction():
                return self._junction_holds(guard, lanes)
            case ast.Comparison(operator, left, right):
                compare: Any = OPERATORS[operator]
                return np.array(compare(self.value(left, lanes), self.value(right, lanes)), bool)
        return np.asarray(self.value(guard, lanes) != 0)

    def _junction_holds(self, junction: ast.Junction, lanes: Lanes) -> Mask:
        """Each operand is evaluated only in the lanes that are still undecided."""
        neutral = junction.operator == "&&"  # the truth value that decides nothing
        result = self.holds(junction.operands[0], lanes)
        undecided = np.flatnonzero(result == neutral)
        for operand in junction.operands[1:]:
            if not len(undecided):
                break
            result[undecided] = outcome = self.holds(operand, lanes[undecided])
            undecided = undecided[outcome == neutral]
        return result

    def value(self, expr: ast.Expr, lanes: Lanes) -> Column:
        if (small := small_integer(expr)) is not None:
            return np.full(len(lanes), small)
        if is_guard(expr):
            return self.holds(expr, lanes).astype(np.int8)
        match expr:
            case ast.Variable():
                return self.read(expr.name, lanes)
            case ast.Number():
                return np.full(len(lanes), expr.value, object)
            case ast.Unary(operator="[]"):
                return self.holds(expr.operand, lanes).astype(np.int8)
            case ast.Unary():
                return -self.exact_value(expr.operand, lanes)
        assert isinstance(expr, ast.Arithmetic)
        result = self.exact_value(expr.operands[0], lanes)
        for operator, operand in zip(expr.operators, expr.operands[1:], strict=True):
            apply = np.frompyfunc(OPERATORS[operator], 2, 1)
            try:
                result = np.asarray(apply(result, self.exact_value(operand, lanes)))
            except ArithmeticError as fault:
                raise arithmetic_error(fault, expr.span) from None
        return result

    def exact_value(self, expr: ast.Expr, lanes: Lanes) -> Column:
        """Python numbers, which cannot overflow."""
        return self.value(expr, lanes).astype(object)

    def exact_rows(self, exprs: Sequence[ast.Expr], lanes: Lanes) -> Iterator[tuple[Value, ...]]:
        """For each lane, the value of each expression."""
        return zip(*(self.exact_value(expr, lanes) for expr in exprs), strict=True)
