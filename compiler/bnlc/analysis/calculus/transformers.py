"""wp and ert, as the paper's tables define them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import sympy

from bnlc.analysis.algebra.cases import pruned
from bnlc.analysis.algebra.expectations import Algebra, Expectation
from bnlc.analysis.algebra.field import rational
from bnlc.analysis.algebra.normal import ONE, ZERO
from bnlc.analysis.algebra.regions import Region
from bnlc.analysis.calculus.draws import Draws
from bnlc.analysis.calculus.meaning import Meaning
from bnlc.analysis.loops import iid, rules
from bnlc.analysis.loops.loop import Loop, Premise, PremiseError, Solution
from bnlc.language import syntax as ast
from bnlc.language.costs import Costs
from bnlc.language.traversal import assignments, switch_guards
from bnlc.language.weights import coin
from bnlc.middle.facts.dataflow import alternatives
from bnlc.middle.facts.ranges import Box, Ranges
from bnlc.results.terms import Term
from bnlc.support.errors import InputError
from bnlc.support.intervals import POSITIVE

Recorder = Callable[[ast.Statement, str, Expectation | str], None]

_WORK_PER_LOOP = 200_000  # with those inside it


class Mode(NamedTuple):
    """wp is the transformer that charges nothing, and gives nothing for a run that is lost."""

    costs: Costs
    on_divergence: Term = ZERO
    on_restart: Term = ZERO


WP = Mode(Costs())
RESTART_CHANCE = Mode(Costs(), on_restart=ONE)


class Transformer:
    """`has_summed` tells whether a series was summed, which is sound only for some posts."""

    def __init__(
        self, program: ast.Program, algebra: Algebra, meaning: Meaning, share: float
    ) -> None:
        self._work_per_loop = int(_WORK_PER_LOOP * share)
        self._is_summing = False
        self._program = program
        self._algebra = algebra
        self._meaning = meaning
        self._known: dict[tuple[int, Mode, Expectation], Expectation] = {}
        self._unsolved: dict[tuple[int, Mode, Expectation], PremiseError] = {}
        self.has_summed = False

    @cached_property
    def ranges(self) -> Ranges:
        return Ranges(self._program)

    def region(self, box: Box, moving: frozenset[Term] = frozenset()) -> Region:
        region = Region({sympy.Symbol(name): values for name, values in box.items()}, moving)
        for weight in self._meaning.weights:
            region = region.where(weight, POSITIVE) or region
        return region

    def sequence(
        self, body: ast.Body, mode: Mode, f: Expectation, record: Recorder | None = None
    ) -> Expectation:
        """T(A; B, f) = T(A, T(B, f)). `record` is told each rule that is used, and its result."""
        for statement in reversed(body):
            key = (id(statement), mode, f)
            if key in self._unsolved:
                raise self._unsolved[key]
            if record or key not in self._known:
                try:
                    rule, self._known[key] = self._statement(statement, mode, f, record)
                except PremiseError as error:
                    self._unsolved[key] = error
                    raise
                if record:
                    record(statement, rule, self._known[key])
            f = self._known[key]
        return f

    def _statement(
        self, statement: ast.Statement, mode: Mode, f: Expectation, record: Recorder | None
    ) -> tuple[str, Expectation]:
        algebra, meaning, costs = self._algebra, self._meaning, mode.costs
        plus, times, where = algebra.plus, algebra.times, algebra.where
        guard_cost = rational(costs.guard)

        def inner(body: ast.Body, post: Expectation = f) -> Expectation:
            return self.sequence(body, mode, post, record)

        match statement:
            case ast.Skip():
                return "skip", plus(rational(costs.skip), f)
            case ast.Diverge():
                return "diverge", mode.on_divergence
            case ast.Assign():
                return "assignment", plus(rational(costs.assignment), self._drawn(statement, f))
            case ast.If(branches, otherwise):  # [φ]·T(A, f) + [¬φ]·T(B, f)
                result = inner(otherwise)
                for branch in reversed(branches):
                    result = plus(
                        guard_cost, where(meaning.truth(branch.guard), inner(branch.body), result)
                    )
                return "conditional", result
            case ast.Switch():
                *results, result = map(inner, alternatives(statement))
                for guard, taken in reversed(
                    list(zip(switch_guards(statement), results, strict=True))
                ):
                    result = where(meaning.truth(guard), taken, result)
                faults = [
                    algebra.then(meaning.of(each), lambda _: ZERO) for each in statement.subjects
                ]
                return "switch", plus(*faults, guard_cost, result)
            case ast.Choice(left, chance, right):  # p·T(A, f) + (1 - p)·T(B, f)
                q, p = meaning.chances(coin(chance, statement.span))
                return "choice", plus(guard_cost, times(p, inner(left)), times(q, inner(right)))
            case ast.Observe(guard):
                return "observe", plus(guard_cost, where(meaning.truth(guard), f, mode.on_restart))
            case ast.Tick(amount) if costs.tick:
                error = InputError.at(amount.span, "this tick is negative", "a cost is 0 or more")
                return "tick", plus(meaning.not_negative(amount, error), f)
            case ast.While(guard):
                return self._loop(statement, meaning.truth(guard), mode, f, record)
            case ast.Repeat(body, guard):  # A; while (¬ψ) {A}
                goes_on = where(meaning.truth(guard), ZERO, ONE)
                rule, rest = self._loop(statement, goes_on, mode, f, record)
                first = self.sequence(body, mode, rest)
                return f"{rule}, after a first pass", plus(rational(costs.iteration), first)
        return "tick", f

    def _drawn(self, assign: ast.Assign, f: Expectation) -> Expectation:
        def known() -> tuple[Box, Region]:
            box = self.ranges.at(assign)
            return box, self.region(box)

        draws = Draws(self._algebra, self._meaning, known, lambda loop: self._summed(loop).value)
        try:
            return draws.mean(assign.draw, sympy.Symbol(assign.target), f)
        except PremiseError as error:
            raise _unsolved(assign, "draw", str(error)) from None

    def _summed(self, loop: Loop) -> Solution:
        self.has_summed = True
        if self._is_summing:
            return rules.solve(loop)
        self._is_summing = True
        try:
            with self._algebra.allowance(self._work_per_loop):
                return rules.solve(loop)
        finally:
            self._is_summing = False

    def _loop(
        self,
        loop: ast.While | ast.Repeat,
        guard: Expectation,
        mode: Mode,
        f: Expectation,
        record: Recorder | None,
    ) -> tuple[str, Expectation]:
        """T(while (φ) {A}, f) = 1 + [φ]·Y + [¬φ]·f, where Y = g + wp(A, [φ]·Y).

        A pass gains g = wp(A, 1) + T(A, [¬φ]·f). The 1 and wp(A, 1) are guards, and are charged as
        the mode has it. The paper asks for wp(A, 1) = 1, but `observe` needs it to be any chance.
        """
        algebra, costs = self._algebra, mode.costs
        assigned = frozenset(sympy.Symbol(assign.target) for assign in assignments(loop.body))
        wp, on_exit = partial(self.sequence, loop.body, WP), algebra.where(guard, ZERO, f)

        def parts_of_a_pass() -> Iterator[Premise]:
            yield Premise("the chance of another pass, wp(A, [φ])", wp(guard))
            yield Premise("the value on leaving, wp(A, [¬φ]·f)", wp(on_exit))
            if mode != WP:
                yield Premise("what one pass adds, ert(A, 0)", self.sequence(loop.body, mode, ZERO))
            if costs.guard:
                yield Premise("the chance that a pass ends, wp(A, 1)", wp(ONE))

        def note(premises: Sequence[Premise]) -> None:
            for name, found in premises:
                if record:
                    record(loop, f"premise: {name}", found)

        premises, dependence = iid.checked(parts_of_a_pass(), assigned)
        note(premises)
        guards = algebra.times(rational(costs.guard), wp(ONE)) if costs.guard else ZERO
        one_pass = self.sequence(loop.body, mode, on_exit, record)
        gain = algebra.plus(rational(costs.iteration), guards, one_pass)

        def whole(value: Expectation) -> Expectation:
            return algebra.plus(rational(costs.guard), algebra.where(guard, value, f))

        if dependence is None:
            return "i.i.d. loop", whole(iid.repeated(algebra, gain, wp(guard)))
        known = self.region(self.ranges.at_guard(loop), assigned)
        try:
            solution = self._summed(Loop(algebra, known, guard, wp, gain))
        except PremiseError as error:
            raise _unsolved(loop, "loop", f"i.i.d.: {dependence}; {error}") from None
        note(solution.premises)
        return solution.rule, pruned(algebra, whole(solution.value), known)


def _unsolved(statement: ast.Statement, noun: str, premises: str) -> PremiseError:
    place = f" at line {statement.span.line}" if statement.span else ""
    return PremiseError(f"no rule solves the {noun}{place} ({premises})", statement.span)
