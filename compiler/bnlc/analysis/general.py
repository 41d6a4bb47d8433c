"""Any program: by its Markov chain if that is finite, else by the calculus, else from below."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from bnlc.analysis.chain import solve as markov
from bnlc.analysis.chain.signs import is_never_negative
from bnlc.analysis.chain.transitions import Chain, Outcome, Total
from bnlc.analysis.question import Patience, Question
from bnlc.analysis.scalars import SymbolicError, make_ring
from bnlc.language import syntax as ast
from bnlc.language.costs import Costs
from bnlc.language.evaluate import constant
from bnlc.language.traversal import contains, expressions, statements
from bnlc.middle.facts.liveness import Liveness, may_fail, names
from bnlc.results.analysis import Analysis, Details, Method
from bnlc.results.formulas import Distribution
from bnlc.results.quantity import (
    INFINITY,
    Quantity,
    lower_bound,
    number_of,
    quotient,
    total,
)
from bnlc.support.diagnostics import Note, listed, quoted
from bnlc.support.errors import BnlcError, LimitError, UnsupportedError
from bnlc.support.source import Span

_WORTH_LISTING = Fraction(1, 10**9)


class NoStartStateError(UnsupportedError):
    """A loop is not i.i.d., and its course depends on `names`, which have no value."""

    names: Sequence[str] = ()


class _Answer(NamedTuple):
    quantity: Quantity
    method: Method
    acceptance: Quantity | None  # the chance that no observation fails
    passes: Quantity | None = None
    reason: str | None = None  # why there is only a bound


def analyze_general(
    program: ast.Program, questions: Sequence[Question], costs: Costs, patience: Patience
) -> Analysis:
    """The first question is for the runtime. Each is answered by the first method that can."""
    runtime, *queries = answers = [
        _Solver(
            program, question, costs if question.kind == "runtime" else Costs(), patience
        ).answer()
        for question in questions
    ]
    has_loop = contains(program.body, ast.While | ast.Repeat)
    acceptance = runtime.acceptance if not has_loop or contains(program.body, ast.Observe) else None
    details = Details(
        methods=tuple(dict.fromkeys(answer.method for answer in answers)),
        passes=runtime.passes,
        reasons=tuple(dict.fromkeys(answer.reason for answer in answers if answer.reason)),
    )
    return Analysis(runtime.quantity, acceptance, None, tuple(q.quantity for q in queries), details)


class _Solver:
    def __init__(
        self, program: ast.Program, question: Question, costs: Costs, patience: Patience
    ) -> None:
        self._patience = patience
        self._share = patience.share
        self._program = program
        self._question = question
        self._costs = costs
        self._has_loop = contains(program.body, ast.While | ast.Repeat)

    def answer(self) -> _Answer:
        obstacle: Exception
        # A value that nothing depends on is still computed at first, in case that is an error.
        for keeps_faults in (True, False):
            try:
                return self._from(
                    markov.solve(self._chain(keeps_faults=keeps_faults), self._share), "chain"
                )
            except (markov.ChainTooLargeError, SymbolicError, LimitError) as error:
                if isinstance(error, LimitError) and not self._has_loop:
                    raise
                obstacle = error
                if not isinstance(error, SymbolicError):
                    self._patience.wear()
                if not any(
                    may_fail(e) for s in statements(self._program.body) for e in expressions(s)
                ):
                    break

        from bnlc.analysis.calculus.answers import Calculus
        from bnlc.analysis.calculus.transformers import PremiseError

        try:
            calculus = Calculus(self._program, self._costs)
            return _Answer(calculus.answer(self._question), "calculus", calculus.acceptance())
        except PremiseError as error:
            place = f" at line {error.span.line}" if error.span else ""
            return self._bound(obstacle, f"the loop{place} is not i.i.d.: {error}", error.span)
        except (LimitError, UnsupportedError) as error:
            if not self._has_loop and not isinstance(obstacle, SymbolicError):
                fault = error.diagnostics[0]
                cause = f"the Markov chain {obstacle}, and {fault.cause}"
                raise LimitError.at(fault.span, cause, "make the draws smaller") from None
            return self._bound(obstacle, error.diagnostics[0].cause, error.diagnostics[0].span)

    def _open_names(self, *, keeps_faults: bool) -> tuple[list[str], list[str]]:
        """The parameters, and the variables whose initial value matters but is not given."""
        program = self._program
        given = {each.name for each in program.declared_variables() if each.initial is not None}
        liveness = Liveness(self._costs, keeps_faults=keeps_faults)
        free = liveness.before_all(program.body, names([self._question.post])) - given
        return [each.name for each in program.open_parameters()], sorted(free)

    def _chain(self, *, keeps_faults: bool) -> Chain:
        program = self._program
        parameters, free = self._open_names(keeps_faults=keeps_faults)
        known = make_ring([*parameters, *free]).symbols if parameters or free else {}
        start = {name: known[name] for name in free} | {
            each.name: constant(each.initial)
            for each in program.declared_variables()
            if each.initial is not None
        }
        generic = {name: known[name] for name in parameters}
        return Chain(
            program, self._question, self._costs, start, generic, keeps_faults=keeps_faults
        )

    def _bound(self, obstacle: Exception, reason: str, span: Span | None) -> _Answer:
        parameters, free = self._open_names(keeps_faults=False)
        if parameters or free:
            wanted = [*free, *parameters]
            error = NoStartStateError.at(
                span,
                f"{reason}; and it cannot be unrolled without a value for "
                + listed(list(map(quoted, wanted))),
                f"add --set {wanted[0]}=VALUE"
                + (", or --set '*=0' for all variables" if free else ""),
            )
            if isinstance(obstacle, SymbolicError) and obstacle.span:
                note = Note(
                    f"the course of a run depends on {quoted(obstacle.names[0])} here",
                    obstacle.span,
                )
                error = NoStartStateError(replace(error.diagnostics[0], notes=(note,)))
            error.names = free
            raise error
        post = self._question.post
        if self._question.kind != "distribution" and not is_never_negative(post, self._program):
            raise UnsupportedError.at(
                post.span,
                f"{reason}; and unrolling gives no bound on a value that may be negative",
                "ask for its positive and negative parts, as in [x > 0]*x",
            )
        totals = markov.unroll(self._chain(keeps_faults=False), self._share)
        limit = obstacle.diagnostics[0].cause if isinstance(obstacle, BnlcError) else None
        reason += f"; and {limit or f'its Markov chain {obstacle}'}"
        return _Answer(
            lower_bound(self._from(totals, "unrolling").quantity), "unrolling", None, None, reason
        )

    def _from(self, totals: markov.Totals, method: Method) -> _Answer:
        """A failed observation starts the program again, so every total is divided alike."""

        def of(key: Total | Outcome) -> Quantity:
            return quotient(Quantity(Fraction(0) + totals.get(key, 0)), accepted)

        accepted = Quantity(Fraction(1) - totals.get(Total.RESTARTS, 0))
        if self._question.kind == "distribution":
            outcomes = sorted(key for key in totals if isinstance(key, Outcome))
            chances = [(each.value, of(each)) for each in outcomes]
            if method == "unrolling":
                chances = [
                    (v, lower_bound(p)) for v, p in chances if number_of(p) >= _WORTH_LISTING
                ]
            return _Answer(Quantity(Distribution(chances)), method, accepted)
        if self._question.kind == "value":
            return _Answer(of(Total.VALUE), method, accepted)
        if totals.get(Total.ENDLESS):
            return _Answer(INFINITY, method, accepted)
        return _Answer(total(of(Total.COST), of(Total.VALUE)), method, accepted, of(Total.PASSES))
