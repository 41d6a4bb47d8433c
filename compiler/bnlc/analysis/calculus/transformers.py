"""wp and ert, as the paper's tables define them, and its rules for i.i.d. loops."""

from collections.abc import Callable
from typing import NamedTuple

import sympy

from bnlc.analysis.calculus.expectations import (
    INFINITY,
    ONE,
    ZERO,
    Algebra,
    Expectation,
    Term,
    rational,
    symbols_of,
)
from bnlc.analysis.calculus.meaning import Meaning
from bnlc.language import syntax as ast
from bnlc.language.costs import Costs
from bnlc.language.traversal import assignments, switch_guards
from bnlc.language.weights import coin
from bnlc.middle.facts.dataflow import alternatives
from bnlc.support.diagnostics import listed, quoted
from bnlc.support.errors import InputError

Recorder = Callable[[ast.Statement, str, Expectation], None]


class Mode(NamedTuple):
    """wp is the transformer that charges nothing, and gives nothing for a run that is lost."""

    costs: Costs
    on_divergence: Term = ZERO
    on_restart: Term = ZERO


WP = Mode(Costs())
RESTART_CHANCE = Mode(Costs(), on_restart=ONE)


class PremiseError(Exception):
    """The loop rule does not apply. The text says which of its premises fails."""

    def __init__(self, loop: ast.Statement, premise: str) -> None:
        super().__init__(premise)
        self.span = loop.span


class Transformer:
    def __init__(self, algebra: Algebra, meaning: Meaning) -> None:
        self._algebra = algebra
        self._meaning = meaning
        self._known: dict[tuple[int, Mode, Expectation], Expectation] = {}

    def sequence(
        self, body: ast.Body, mode: Mode, f: Expectation, record: Recorder | None = None
    ) -> Expectation:
        """T(A; B, f) = T(A, T(B, f)). `record` is told each rule that is used, and its result."""
        for statement in reversed(body):
            key = (id(statement), mode, f)
            if record or key not in self._known:
                rule, self._known[key] = self._statement(statement, mode, f, record)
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
            case ast.Assign(target, draw):  # Σ μ(v)·f[x/v]
                x = sympy.Symbol(target)
                terms = [
                    times(chance, algebra.then(value, lambda v: algebra.substitute(f, x, v)))
                    for value, chance in meaning.outcomes(draw, is_read=x in symbols_of(f))
                ]
                return "assignment", plus(rational(costs.assignment), *terms)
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
                (_, q), (_, p) = meaning.outcomes(coin(chance, statement.span), is_read=True)
                return "choice", plus(guard_cost, times(p, inner(left)), times(q, inner(right)))
            case ast.Observe(guard):
                return "observe", plus(guard_cost, where(meaning.truth(guard), f, mode.on_restart))
            case ast.Tick(amount) if costs.tick:
                error = InputError.at(amount.span, "this tick is negative", "a cost is 0 or more")
                return "tick", plus(meaning.not_negative(amount, error), f)
            case ast.While(guard):
                return "i.i.d. loop", self._loop(statement, meaning.truth(guard), mode, f, record)
            case ast.Repeat(body, guard):  # A; while (¬ψ) {A}
                goes_on = where(meaning.truth(guard), ZERO, ONE)
                rest = self._loop(statement, goes_on, mode, f, record)
                first = self.sequence(body, mode, rest)
                return "i.i.d. loop, after a first pass", plus(rational(costs.iteration), first)
        return "tick", f

    def _loop(
        self,
        loop: ast.While | ast.Repeat,
        guard: Expectation,
        mode: Mode,
        f: Expectation,
        record: Recorder | None,
    ) -> Expectation:
        """T(while (φ) {A}, f) = 1 + [φ]·(wp(A, 1) + T(A, [¬φ]·f)) / (1 - wp(A, [φ])) + [¬φ]·f.

        The paper asks for wp(A, 1) = 1. It is enough that A does not affect it, and `observe`
        needs that. The 1 and wp(A, 1) are guards, and are charged as the mode has it.
        """
        algebra, body = self._algebra, loop.body
        assigned = {sympy.Symbol(assign.target) for assign in assignments(body)}

        def premise(name: str, transformer: Mode, post: Expectation) -> Expectation:
            found = self.sequence(body, transformer, post)
            if record:
                record(loop, f"premise: {name}", found)
            if affected := sorted(symbol.name for symbol in symbols_of(found) & assigned):
                names = listed(list(map(quoted, affected)))
                raise PremiseError(loop, f"{name} depends on {names}, which the loop assigns")
            return found

        on_exit = algebra.where(guard, ZERO, f)
        stays = premise("the chance of another pass, wp(A, [φ]),", WP, guard)
        premise("the value on leaving, wp(A, [¬φ]·f),", WP, on_exit)
        charges = rational(mode.costs.iteration)
        if mode != WP:
            premise("what one pass adds, ert(A, 0),", mode, ZERO)
        if mode.costs.guard:
            completes = premise("the chance that a pass ends, wp(A, 1),", WP, ONE)
            charges = algebra.plus(charges, algebra.times(rational(mode.costs.guard), completes))
        one_pass = algebra.plus(charges, self.sequence(body, mode, on_exit, record))
        all_passes = self.repeated(one_pass, stays)
        return algebra.plus(rational(mode.costs.guard), algebra.where(guard, all_passes, f))

    def repeated(self, amount: Expectation, again: Expectation) -> Expectation:
        """amount / (1 - again), where 0/0 = 0 and a/0 is infinite."""
        algebra, is_generic = self._algebra, self._meaning.is_generic

        def divided(top: Term, chance: Term) -> Expectation:
            bottom = algebra.simplified(1 - chance)
            if top is INFINITY:
                return top
            endless = (
                INFINITY if is_generic(top) else algebra.by_sign(top, INFINITY, ZERO, INFINITY)
            )
            if bottom == 0:
                return endless
            ratio = algebra.simplified(top / bottom)
            return ratio if is_generic(bottom) else algebra.by_sign(bottom, ratio, endless, ratio)

        return algebra.then(
            again, lambda chance: algebra.then(amount, lambda top: divided(top, chance))
        )
