"""Samplers in Python, whose own `int` and `Fraction` keep all arithmetic exact."""

import inspect
import sys
from collections.abc import Iterator, Mapping, Sequence

from bnlc.backend.sampler import instructions as ins
from bnlc.backend.sampler import sums
from bnlc.backend.sampler.registers import small_integer
from bnlc.backend.sampler.split import Helper, Procedure
from bnlc.backend.sampler.writer import (
    INDENT,
    OPERATIONS,
    Writer,
    bracketed,
    is_truth_value,
    line_of,
    table_lines,
    threshold_tests,
)
from bnlc.language import syntax as ast

_LONGEST_DECIMAL_BITS = 1000  # CPython refuses very long decimal literals, but not hexadecimal ones
_SHARED_ROUTINES = (sums.successes, sums.few_successes, sums.log_rise)
_ROUTINES = {"geometric": sums.failures, "poisson": sums.arrivals, "uniform": sums.uniform_sum}

REMEDY = "emit it with `bnlc compile`, and run it yourself"


def launcher() -> list[str]:
    return [sys.executable, "-I"]


def source(program: ast.Program, header: Sequence[str], warning: str, name: str) -> str:
    return _PythonWriter(program).file(header, warning)


class _PythonWriter(Writer):
    template = "python/sampler.py.jinja"
    comment_mark = "#"
    stretch = 40  # within one function, variables are fast locals

    def __init__(self, program: ast.Program) -> None:
        super().__init__(program)
        self._written: dict[str, None] = {}  # the variables that the procedure at hand assigns
        self._has_counts = False

    def parts(self) -> Mapping[str, object]:
        registers, columns = self.sampler.registers, self.sampler.columns
        return {
            "columns": [ascii((name, list(registers[name].states))) for name in columns],
            "variables": [
                f"{self.names[name]} = None{self.legend(register)}"
                for name, register in registers.items()
            ],
            "row": [self.names[name] for name in columns],
            "tables": [(table, table_lines(table)) for table in self.sampler.tables],
            "constants": [
                (name, _integer(value.numerator), _integer(value.denominator))
                for value, name in self.constants.items()
            ],
            "has_counts": self._has_counts,
            "routines": self._routines(),
        }

    def string(self, text: str) -> str:
        return ascii(text)

    def _routines(self) -> list[str]:
        own = [routine for summand, routine in _ROUTINES.items() if summand in self.summands]
        shared = _SHARED_ROUTINES if self.summands else ()
        return [inspect.getsource(routine).rstrip() for routine in (*own, *shared)]

    def procedure(self, number: int, body: Procedure) -> list[str]:
        if isinstance(body, ast.Expr):
            text = self._guard(body) if is_truth_value(body) else self._number(body)
            return [f"def part_{number}():", f"{INDENT}return {text}"]
        self._written = {"steps": None}
        lines = self.block(body)
        return [f"def part_{number}():", f"{INDENT}nonlocal {', '.join(self._written)}", *lines]

    def lines(self, instruction: ins.Instruction) -> Iterator[str]:
        match instruction:
            case ins.Charge(steps):
                yield f"steps += {steps}"
            case ins.CountPass():
                self._written["passes"] = None
                yield "passes += 1"
            case ins.Set(target, value):
                yield self._assign(target, self._number(value))
            case ins.Unset(target):
                yield self._assign(target, "None")
            case ins.InlineDraw(target, outcomes):
                yield self._assign(target, _conditional(outcomes))
            case ins.Lookup(target, table, _, is_scan):
                name, key = f"TABLE_{table.number}", self.key(instruction)
                if is_scan:
                    yield f"tried, thresholds, values = {name}.rows[{name}.keys.index({key})]"
                    yield "steps += tried"
                else:
                    yield f"_, thresholds, values = {name}.by_key[{key}]"
                yield self._assign(target, "values[bisect(thresholds, random())]")
            case ins.Weighted(target, weights, span):
                self.has_arithmetic = True
                listing = ", ".join(map(self._number, weights))
                yield self._assign(target, f"weighted(generator, [{listing}], {line_of(span)})")
            case ins.Uniform(target, low, high, span):
                bounds = f"{self._number(low)}, {self._number(high)}"
                if self.sampler.registers[target].bounds:
                    yield self._assign(target, f"generator.randint({bounds})")
                else:
                    self.has_arithmetic = True
                    yield self._assign(target, f"uniform(generator, {bounds}, {line_of(span)})")
            case ins.Sum(target, summand, arguments, counts, span):
                self.summands.add(summand)
                self._has_counts |= bool(counts)
                line = str(line_of(span))
                copies = f"copies([{', '.join(map(self._number, counts))}], {line})"
                listing = ", ".join([copies if counts else "1", *map(self._number, arguments)])
                yield self._assign(target, f"{summand}_draws(generator, {listing}, {line})")
            case ins.Chain(arms, otherwise):
                for index, (guard, body) in enumerate(arms):
                    opening = "elif" if index else "if"
                    yield f"{opening} {self._guard(guard)}:{self.explanation(guard)}"
                    yield from self.block(body) or [f"{INDENT}pass"]
                if otherwise:
                    yield "else:"
                    yield from self.block(otherwise)
            case ins.Until(before, done, after, _):
                self._written["checkpoint"] = None
                yield "while True:"
                yield from self.block(before)
                yield f"{INDENT}if {self._guard(done)}:{self.explanation(done)}"
                yield f"{INDENT * 2}break"
                yield from self.block(after)
                if instruction.is_free:
                    yield f"{INDENT}checkpoint -= 1"
                yield f"{INDENT}if steps >= checkpoint:"
                yield f"{INDENT * 2}checkpoint = monitor.check(passes, steps)"
            case ins.Diverge(span):
                yield f'raise Stop(3, "line {line_of(span)}: the program diverges")'
            case ins.Call(procedure):
                yield f"part_{procedure}()"

    def _assign(self, target: str, value: str) -> str:
        self._written[self.names[target]] = None
        return f"{self.names[target]} = {value}"

    def _guard(self, expr: ast.Expr) -> str:
        match expr:
            case Helper(is_guard=True):
                return f"part_{expr.procedure}()"
            case ast.Boolean():
                return str(expr.value)
            case ast.Unary(operator="!"):
                return f"not ({self._guard(expr.operand)})"
            case ast.Comparison(operator, left, right):
                operator = "==" if operator == "=" else operator
                return f"{self._number(left)} {operator} {self._number(right)}"
            case ast.Junction(operator, operands):
                joint = " and " if operator == "&&" else " or "
                return joint.join(bracketed(operands, self._guard))
        return f"{self._number(expr)} != 0"

    def _number(self, expr: ast.Expr) -> str:
        if (small := small_integer(expr)) is not None:
            return str(small)
        if is_truth_value(expr):
            return f"int({self._guard(expr)})"
        match expr:
            case Helper():
                return f"part_{expr.procedure}()"
            case ast.Variable():
                return self.names[expr.name]
            case ast.Number():
                return self.constant(expr.value)
            case ast.Unary(operator="[]"):
                return f"int({self._guard(expr.operand)})"
            case ast.Unary():
                return f"(-{self._number(expr.operand)})"
        assert isinstance(expr, ast.Arithmetic)
        self.has_arithmetic = True
        text, *others = map(self._number, expr.operands)
        if set(expr.operators) <= {"+", "-"}:
            rest = "".join(map(" {} {}".format, expr.operators, others))
            return f"checked({text}{rest}, {line_of(expr.span)})"
        for operator, other in zip(expr.operators, others, strict=True):
            text = f"{OPERATIONS[operator]}({text}, {other}, {line_of(expr.span)})"
        return text


def _conditional(outcomes: ins.Outcomes) -> str:
    tests = threshold_tests(outcomes, "(u := random())")
    return "".join(f"{value} if {test} else " for test, value in tests) + str(outcomes.values[-1])


def _integer(value: int) -> str:
    return hex(value) if value.bit_length() > _LONGEST_DECIMAL_BITS else str(value)
