"""Analyses any program. Each question is answered by the first of these methods that can:

1. a small Markov chain
2. the calculus
3. a large chain, exactly
4. a larger one, in floats
5. unrolling, which gives only a lower bound
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from bnlc.analysis.chain import solve as markov
from bnlc.analysis.chain.flow import Outcome, Total
from bnlc.analysis.chain.transitions import Chain
from bnlc.analysis.inputs import as_few_inputs
from bnlc.analysis.question import Patience, Question
from bnlc.analysis.scalars import SymbolicError, make_ring
from bnlc.language import syntax as ast
from bnlc.language.costs import Costs
from bnlc.language.evaluate import constant
from bnlc.language.traversal import contains, statements
from bnlc.middle.facts.liveness import Liveness, names, statement_may_fail
from bnlc.middle.facts.ranges import Ranges
from bnlc.results.analysis import Analysis, Details, Method
from bnlc.results.arithmetic import quotient, total
from bnlc.results.formulas import ValueDistribution
from bnlc.results.quantity import (
    INFINITY,
    UNKNOWN,
    Quantity,
    closed_form_text,
    lower_bound,
    number_of,
)
from bnlc.support.diagnostics import Diagnostic, Note, counted, listed, quoted
from bnlc.support.errors import BnlcError, LimitError, UnsupportedError
from bnlc.support.limits import MAX_STATES

# A chain within these shares of the limits is solved sooner than sympy is imported, or than the
# calculus solves each loop.
_SMALL_CHAIN = 0.05
_SMALL_CHAIN_PER_LOOP = 0.003
_WORTH_LISTING = Fraction(1, 10**9)


class FewStartsError(Exception):
    """The course of a loop depends on free variables with so few values that each gets a row."""

    def __init__(self, inputs: Sequence[ast.VariableDeclaration]) -> None:
        super().__init__()
        self.inputs = inputs


class _Answer(NamedTuple):
    quantity: Quantity
    method: Method | None
    acceptance: Quantity | None = None  # the chance that no observation fails
    passes: Quantity | None = None
    reason: str | None = None  # why there is only a bound, or not even that
    error: float | None = None  # relative, of an answer in floats


def analyze_general(
    program: ast.Program, questions: Sequence[Question], costs: Costs, patience: Patience
) -> Analysis:
    """The first question is for the runtime. One that has no answer withholds no other."""
    inquiries = [_Inquiry(program, question, costs, patience) for question in questions]
    found = {each: answer for each in inquiries if (answer := each.exactly())}
    waiting = [each for each in inquiries if each not in found and each.has_start]
    if waiting:
        found |= _in_floats(program, waiting, costs, patience)
    refusals: list[BnlcError] = []
    answers = []
    for inquiry in inquiries:
        try:
            answers.append(found.get(inquiry) or inquiry.from_below())
        except (LimitError, UnsupportedError) as error:
            refusals.append(error)
            answers.append(_Answer(UNKNOWN, None, reason=error.diagnostics[0].cause))
    if len(refusals) == len(answers):
        raise refusals[0]

    runtime, *queries = answers
    has_loop = contains(program.body, ast.AnyLoop)
    acceptance = runtime.acceptance if not has_loop or contains(program.body, ast.Observe) else None
    errors = [answer.error for answer in answers if answer.error is not None]
    details = Details(
        methods=tuple(dict.fromkeys(answer.method for answer in answers if answer.method)),
        passes=runtime.passes,
        reasons=tuple(dict.fromkeys(answer.reason for answer in answers if answer.reason)),
        relative_error=max(errors, default=None),
    )
    return Analysis(runtime.quantity, acceptance, None, tuple(q.quantity for q in queries), details)


def _in_floats(
    program: ast.Program, inquiries: Sequence["_Inquiry"], costs: Costs, patience: Patience
) -> dict["_Inquiry", _Answer]:
    """The questions go together, as they may share one large chain."""
    from bnlc.analysis.chain.floats import solve_in_floats

    questions = [each.question for each in inquiries]
    results = solve_in_floats(program, questions, costs, patience.for_chains)
    answers = {}
    for inquiry, result in zip(inquiries, results, strict=True):
        if isinstance(result, Exception):
            inquiry.obstacle = result
            continue
        reason = None
        if result.left_out:
            reason = (
                f"{counted(result.left_out, 'value')} with a chance below 1e-200 are not listed"
            )
        answer = _from_totals(inquiry.question, result.totals, "floats")
        answers[inquiry] = answer._replace(error=result.error, reason=reason)
    return answers


class _Inquiry:
    """The attempts at one question. It keeps why they failed, to explain a bound or a refusal."""

    def __init__(
        self, program: ast.Program, question: Question, costs: Costs, patience: Patience
    ) -> None:
        self.question = question
        self.obstacle: Exception  # what stopped the chain
        self._fault: Diagnostic  # what stopped the calculus
        self._patience = patience
        self._program = program
        self._costs = costs if question.kind == "runtime" else Costs()
        self._parameters = [each.name for each in program.open_parameters()]
        everything = list(statements(program.body))
        self._loops = [each for each in everything if isinstance(each, ast.AnyLoop)]
        self._may_fail = any(map(statement_may_fail, everything))
        self._chains: dict[bool, Chain] = {}  # each keeps the states that it has met

    @property
    def has_start(self) -> bool:
        """Whether all that matters has a number as its value."""
        return not self._parameters and not self._free_variables()

    def exactly(self) -> _Answer | None:
        share = min(max(_SMALL_CHAIN, _SMALL_CHAIN_PER_LOOP * len(self._loops)), 1)
        if small := self._by_chain(share, keeps_faults=True):
            return small
        closed = self._by_calculus()
        if closed and not self._chain_may_do_better(closed):
            return closed
        # A value that nothing depends on is still computed at first, in case that is an error.
        for keeps_faults in (True, False) if self._may_fail else (False,):
            if large := self._by_chain(self._patience.for_chains, keeps_faults=keeps_faults):
                return large
            if not isinstance(self.obstacle, SymbolicError):
                self._patience.chain_failed()
        return closed

    def _chain_may_do_better(self, closed: _Answer) -> bool:
        """A fraction says more than a closed form, and a chain that is finite gives one."""
        if not closed_form_text(closed.quantity, "sympy"):
            return False
        ranges = Ranges(self._program)
        return all(
            ranges.at_guard(loop)[name].size <= MAX_STATES
            for loop in self._loops
            for name in names([loop.guard])
        )

    def _by_chain(self, share: float, *, keeps_faults: bool) -> _Answer | None:
        try:
            totals = markov.solve(self._chain(keeps_faults=keeps_faults), share)
            return _from_totals(self.question, totals, "chain")
        except (markov.ChainTooLargeError, SymbolicError, LimitError) as error:
            self.obstacle = error
            return None

    def _by_calculus(self) -> _Answer | None:
        from bnlc.analysis.calculus.answers import Calculus

        calculus = Calculus(self._program, self._costs, self._patience.for_rules)
        try:
            answer = _Answer(calculus.answer(self.question), "calculus", calculus.acceptance())
        except (LimitError, UnsupportedError) as error:
            self._fault, answer = error.diagnostics[0], None
            self._patience.rules_failed()
        is_by_cases = not answer or calculus.has_summed or self.question.kind == "distribution"
        if is_by_cases and (inputs := as_few_inputs(self._program, self._free_variables())):
            raise FewStartsError(inputs)
        return answer

    def _free_variables(self, *, keeps_faults: bool = False) -> list[str]:
        """Those whose initial value matters, but is not given."""
        program = self._program
        given = {each.name for each in program.declared_variables() if each.initial is not None}
        liveness = Liveness(self._costs, keeps_faults=keeps_faults)
        return sorted(liveness.before_all(program.body, names([self.question.post])) - given)

    def _chain(self, *, keeps_faults: bool) -> Chain:
        keeps_faults = keeps_faults and self._may_fail
        if keeps_faults not in self._chains:
            self._chains[keeps_faults] = self._new_chain(keeps_faults=keeps_faults)
        return self._chains[keeps_faults]

    def _new_chain(self, *, keeps_faults: bool) -> Chain:
        program, parameters = self._program, self._parameters
        free = self._free_variables(keeps_faults=keeps_faults)
        known = make_ring([*parameters, *free]).symbols if parameters or free else {}
        start = {name: known[name] for name in free} | {
            each.name: constant(each.initial)
            for each in program.declared_variables()
            if each.initial is not None
        }
        generic = {name: known[name] for name in parameters}
        return Chain(program, self.question, self._costs, start, generic, keeps_faults=keeps_faults)

    def from_below(self) -> _Answer:
        """The last resort, once `exactly` has failed."""
        obstacle, reason = self.obstacle, self._fault.cause
        if isinstance(obstacle, LimitError) and not self._loops:
            raise obstacle
        if not self.has_start:
            raise self._lack_of_values()
        post = self.question.post
        if self.question.kind != "distribution" and Ranges(self._program).at_end.of(post).low < 0:
            raise UnsupportedError.at(
                post.span,
                f"{reason}; and unrolling gives no bound on a value that may be negative",
                "ask for its positive and negative parts, as in [x > 0]*x",
            )
        totals = markov.unroll(self._chain(keeps_faults=False), self._patience.for_chains)
        if isinstance(obstacle, BnlcError):
            reason += f"; and {obstacle.diagnostics[0].cause}"
        else:
            reason += f"; and its Markov chain {obstacle}"
        bound = lower_bound(_from_totals(self.question, totals, "unrolling").quantity)
        return _Answer(bound, "unrolling", reason=reason)

    def _lack_of_values(self) -> UnsupportedError:
        obstacle, free = self.obstacle, self._free_variables()
        wanted = [*free, *self._parameters]
        remedy = f"add --set {wanted[0]}=VALUE"
        if free:
            remedy += ", or --set '*=0' for all variables"
        notes = []
        if isinstance(obstacle, SymbolicError) and obstacle.span:
            cause = f"the course of a run depends on {quoted(obstacle.names[0])} here"
            notes.append(Note(cause, obstacle.span))
        return UnsupportedError.at(
            self._fault.span,
            f"{self._fault.cause}; and it cannot be unrolled without a value for "
            + listed(list(map(quoted, wanted))),
            remedy,
            *notes,
        )


def _from_totals(question: Question, totals: markov.Totals, method: Method) -> _Answer:
    """A failed observation starts the program again, so every total is divided alike."""
    is_exact = method != "floats"
    restarts = totals.get(Total.RESTARTS, 0)
    accepted = Quantity(Fraction(1) - restarts, is_exact or not restarts)

    def of(key: Total | Outcome) -> Quantity:
        return quotient(Quantity(Fraction(0) + totals.get(key, 0), is_exact), accepted)

    if question.kind == "distribution":
        outcomes = sorted(key for key in totals if isinstance(key, Outcome))
        chances = [(each.value, of(each)) for each in outcomes]
        if method == "unrolling":
            chances = [(v, lower_bound(p)) for v, p in chances if number_of(p) >= _WORTH_LISTING]
        return _Answer(Quantity(ValueDistribution(chances), is_exact), method, accepted)
    if question.kind == "value":
        return _Answer(of(Total.VALUE), method, accepted)
    if totals.get(Total.ENDLESS):
        return _Answer(INFINITY, method, accepted)
    return _Answer(total(of(Total.COST), of(Total.VALUE)), method, accepted, of(Total.PASSES))
