"""Any program. Each question is answered by the first of these methods that can:

a small Markov chain, the calculus, a large chain exactly, a larger one in floats, and unrolling.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from bnlc.analysis.chain import solve as markov
from bnlc.analysis.chain.transitions import Chain, Outcome, Total
from bnlc.analysis.inputs import as_few_inputs
from bnlc.analysis.question import Patience, Question
from bnlc.analysis.scalars import SymbolicError, make_ring
from bnlc.language import syntax as ast
from bnlc.language.costs import Costs
from bnlc.language.evaluate import constant
from bnlc.language.traversal import contains, expressions, statements
from bnlc.middle.facts.liveness import Liveness, may_fail, names
from bnlc.middle.facts.ranges import Ranges
from bnlc.results.analysis import Analysis, Details, Method
from bnlc.results.formulas import Distribution
from bnlc.results.quantity import (
    INFINITY,
    UNKNOWN,
    Quantity,
    closed_form_text,
    lower_bound,
    number_of,
    quotient,
    total,
)
from bnlc.support.diagnostics import Diagnostic, Note, counted, listed, quoted
from bnlc.support.errors import BnlcError, LimitError, UnsupportedError
from bnlc.support.limits import MAX_STATES

_SMALL_CHAIN = 0.05  # of the limits; such a chain is solved sooner than sympy is imported
_SMALL_CHAIN_A_LOOP = 0.003  # or than the calculus solves a loop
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
    solvers = [
        _Solver(program, each, costs if each.kind == "runtime" else Costs(), patience)
        for each in questions
    ]
    found = [solver.exactly() for solver in solvers]
    _fill_in_floats(program, solvers, found, costs, patience)
    refusals: list[BnlcError] = []
    answers = []
    for solver, answer in zip(solvers, found, strict=True):
        try:
            answers.append(answer or solver.from_below())
        except (LimitError, UnsupportedError) as error:
            refusals.append(error)
            answers.append(_Answer(UNKNOWN, None, reason=error.diagnostics[0].cause))
    if len(refusals) == len(answers):
        raise refusals[0]

    runtime, *queries = answers
    has_loop = contains(program.body, ast.While | ast.Repeat)
    acceptance = runtime.acceptance if not has_loop or contains(program.body, ast.Observe) else None
    details = Details(
        methods=tuple(dict.fromkeys(answer.method for answer in answers if answer.method)),
        passes=runtime.passes,
        reasons=tuple(dict.fromkeys(answer.reason for answer in answers if answer.reason)),
        relative_error=max(
            (each.error for each in answers if each.error is not None), default=None
        ),
    )
    return Analysis(runtime.quantity, acceptance, None, tuple(q.quantity for q in queries), details)


def _fill_in_floats(
    program: ast.Program,
    solvers: Sequence["_Solver"],
    found: list[_Answer | None],
    costs: Costs,
    patience: Patience,
) -> None:
    """The open questions go together, as they may share one large chain."""
    waiting = [k for k, each in enumerate(solvers) if found[k] is None and each.has_start]
    if not waiting:
        return
    from bnlc.analysis.chain.floats import solve_in_floats

    questions = [solvers[k].question for k in waiting]
    solutions = solve_in_floats(program, questions, costs, patience.share)
    for k, solution in zip(waiting, solutions, strict=True):
        if isinstance(solution, Exception):
            solvers[k].obstacle = solution
        else:
            answer = solvers[k].from_totals(solution.totals, "floats")
            rare = (
                f"{counted(solution.left_out, 'value')} with a chance below 1e-200 are not listed"
            )
            found[k] = answer._replace(
                error=solution.error, reason=rare if solution.left_out else None
            )


class _Solver:
    def __init__(
        self, program: ast.Program, question: Question, costs: Costs, patience: Patience
    ) -> None:
        self.question = question
        self.obstacle: Exception  # what stopped the chain
        self._fault: Diagnostic  # what stopped the calculus
        self._patience = patience
        self._program = program
        self._costs = costs
        self._has_loop = contains(program.body, ast.While | ast.Repeat)
        self._may_fail = any(may_fail(e) for s in statements(program.body) for e in expressions(s))
        self._chains: dict[bool, Chain] = {}  # each keeps the states that it has met

    @property
    def has_start(self) -> bool:
        return not any(self._open_names(keeps_faults=False))

    def exactly(self) -> _Answer | None:
        loops = sum(isinstance(s, ast.While | ast.Repeat) for s in statements(self._program.body))
        share = min(max(_SMALL_CHAIN, _SMALL_CHAIN_A_LOOP * loops), 1)
        if small := self._by_chain(share, keeps_faults=True):
            return small
        closed = self._by_calculus()
        if closed and not (
            closed_form_text(closed.quantity, "sympy") and self._has_narrow_guards()
        ):
            return closed
        # A value that nothing depends on is still computed at first, in case that is an error.
        for keeps_faults in (True, False)[: 1 + self._may_fail]:
            if large := self._by_chain(self._patience.share, keeps_faults=keeps_faults):
                return large  # a fraction says more than a closed form
            if not isinstance(self.obstacle, SymbolicError):
                self._patience.wear()
        return closed

    def _has_narrow_guards(self) -> bool:
        ranges = Ranges(self._program)
        loops = [
            each
            for each in statements(self._program.body)
            if isinstance(each, ast.While | ast.Repeat)
        ]
        return all(
            ranges.at_guard(each)[name].size <= MAX_STATES
            for each in loops
            for name in names([each.guard])
        )

    def _by_chain(self, share: float, *, keeps_faults: bool) -> _Answer | None:
        try:
            return self.from_totals(
                markov.solve(self._chain(keeps_faults=keeps_faults), share), "chain"
            )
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
            self._patience.wear_rules()
        free = self._open_names(keeps_faults=False)[1]
        is_by_cases = not answer or calculus.has_summed or self.question.kind == "distribution"
        if is_by_cases and (inputs := as_few_inputs(self._program, free)):
            raise FewStartsError(inputs)
        return answer

    def _open_names(self, *, keeps_faults: bool) -> tuple[list[str], list[str]]:
        """The parameters, and the variables whose initial value matters but is not given."""
        program = self._program
        given = {each.name for each in program.declared_variables() if each.initial is not None}
        liveness = Liveness(self._costs, keeps_faults=keeps_faults)
        free = liveness.before_all(program.body, names([self.question.post])) - given
        return [each.name for each in program.open_parameters()], sorted(free)

    def _chain(self, *, keeps_faults: bool) -> Chain:
        if (keeps_faults := keeps_faults and self._may_fail) not in self._chains:
            self._chains[keeps_faults] = self._new_chain(keeps_faults=keeps_faults)
        return self._chains[keeps_faults]

    def _new_chain(self, *, keeps_faults: bool) -> Chain:
        program = self._program
        parameters, free = self._open_names(keeps_faults=keeps_faults)
        known = make_ring([*parameters, *free]).symbols if parameters or free else {}
        start = {name: known[name] for name in free} | {
            each.name: constant(each.initial)
            for each in program.declared_variables()
            if each.initial is not None
        }
        generic = {name: known[name] for name in parameters}
        return Chain(program, self.question, self._costs, start, generic, keeps_faults=keeps_faults)

    def from_below(self) -> _Answer:
        obstacle, reason, span = self.obstacle, self._fault.cause, self._fault.span
        if isinstance(obstacle, LimitError) and not self._has_loop:
            raise obstacle
        parameters, free = self._open_names(keeps_faults=False)
        if parameters or free:
            wanted = [*free, *parameters]
            notes = []
            if isinstance(obstacle, SymbolicError) and obstacle.span:
                cause = f"the course of a run depends on {quoted(obstacle.names[0])} here"
                notes.append(Note(cause, obstacle.span))
            raise UnsupportedError.at(
                span,
                f"{reason}; and it cannot be unrolled without a value for "
                + listed(list(map(quoted, wanted))),
                f"add --set {wanted[0]}=VALUE"
                + (", or --set '*=0' for all variables" if free else ""),
                *notes,
            )
        post = self.question.post
        if self.question.kind != "distribution" and Ranges(self._program).at_end.of(post).low < 0:
            raise UnsupportedError.at(
                post.span,
                f"{reason}; and unrolling gives no bound on a value that may be negative",
                "ask for its positive and negative parts, as in [x > 0]*x",
            )
        totals = markov.unroll(self._chain(keeps_faults=False), self._patience.share)
        limit = obstacle.diagnostics[0].cause if isinstance(obstacle, BnlcError) else None
        reason += f"; and {limit or f'its Markov chain {obstacle}'}"
        bound = lower_bound(self.from_totals(totals, "unrolling").quantity)
        return _Answer(bound, "unrolling", reason=reason)

    def from_totals(self, totals: markov.Totals, method: Method) -> _Answer:
        """A failed observation starts the program again, so every total is divided alike."""

        def of(key: Total | Outcome) -> Quantity:
            return quotient(Quantity(Fraction(0) + totals.get(key, 0), is_exact), accepted)

        is_exact = method != "floats"
        restarts = totals.get(Total.RESTARTS, 0)
        accepted = Quantity(Fraction(1) - restarts, is_exact or not restarts)
        if self.question.kind == "distribution":
            outcomes = sorted(key for key in totals if isinstance(key, Outcome))
            chances = [(each.value, of(each)) for each in outcomes]
            if method == "unrolling":
                chances = [
                    (v, lower_bound(p)) for v, p in chances if number_of(p) >= _WORTH_LISTING
                ]
            return _Answer(Quantity(Distribution(chances), is_exact), method, accepted)
        if self.question.kind == "value":
            return _Answer(of(Total.VALUE), method, accepted)
        if totals.get(Total.ENDLESS):
            return _Answer(INFINITY, method, accepted)
        return _Answer(total(of(Total.COST), of(Total.VALUE)), method, accepted, of(Total.PASSES))
