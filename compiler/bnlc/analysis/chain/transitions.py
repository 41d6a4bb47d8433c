"""A program as a Markov chain. A state is a place in it, with the live variables' values."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import Enum
from fractions import Fraction
from operator import itemgetter
from typing import NamedTuple

from bnlc.analysis.question import Question
from bnlc.analysis.scalars import (
    Evaluator,
    Scalar,
    SymbolicError,
    Values,
    evaluator,
    is_number,
    number,
)
from bnlc.language import syntax as ast
from bnlc.language.costs import Costs
from bnlc.language.traversal import assignments, contains, switch_guards
from bnlc.language.weights import Folded, check_bounds, coin, miss, negative_weight
from bnlc.middle.facts.dataflow import alternatives
from bnlc.middle.facts.liveness import Live, Liveness, names
from bnlc.support.errors import InputError, LimitError
from bnlc.support.numbers import approximate
from bnlc.support.source import Span

_MOST_TRIALS = 2000


class Total(Enum):
    """What a run adds up besides moving on. The last two are probabilities."""

    COST = "cost"
    PASSES = "passes"
    VALUE = "value"
    RESTARTS = "a failed observation"
    ENDLESS = "an infinite cost"


class Outcome(NamedTuple):
    """The event that the post-expression ends with this value."""

    value: Scalar


class Place:
    """`step` gives the weighted edges that leave a state here."""

    def __init__(self, project: Callable[[Values], Values], *, is_loop: bool = False) -> None:
        self.project = project
        self.is_loop = is_loop
        self.step: Callable[[Values], Iterable[Edge]]

    def enter(self, values: Values) -> "State":
        return State(self, self.project(values))


class State(NamedTuple):
    place: Place
    values: Values


Edge = tuple[State | Total | Outcome, Scalar]


class Chain:
    """`start` has the value of each variable that has one; `symbols` has each parameter."""

    def __init__(
        self,
        program: ast.Program,
        question: Question,
        costs: Costs,
        start: Mapping[str, Scalar],
        symbols: Mapping[str, Scalar],
        *,
        keeps_faults: bool,
    ) -> None:
        self._costs = costs
        self._symbols = symbols
        self._liveness = Liveness(costs, keeps_faults=keeps_faults)
        known = dict.fromkeys([*start, *(assign.target for assign in assignments(program.body))])
        self._slots = {name: slot for slot, name in enumerate(known)}
        live = names([question.post])
        first, live = self._sequence(program.body, self._end(question, live), live)
        if not contains(program.body, ast.While | ast.Repeat):
            first = self._charging([(Total.PASSES, 1)], first, live)
        self.start = first.enter((*(start.get(name) for name in known), None))

    def edges(self, state: State) -> Iterator[Edge]:
        """Runs on while there is just one way to go, up to the next loop guard."""
        while True:
            edges = iter(state.place.step(state.values))
            for target, weight in edges:
                if isinstance(target, State) and weight == 1 and not target.place.is_loop:
                    state = target  # a certain move is always the last edge
                    break
                if weight != 0:
                    yield target, weight
            else:
                return

    def require_generic(self, value: Scalar, span: Span | None) -> None:
        """A formula in parameters counts as not 0. One in free variables needs the calculus."""
        if not is_number(value) and not self._symbols.keys() >= set(value.names):
            raise SymbolicError(value, span)

    def _place(self, live: Live, *, is_loop: bool = False) -> Place:
        blank = len(self._slots)  # the last entry of a state is always None
        kept = [slot if name in live else blank for name, slot in self._slots.items()]
        return Place(itemgetter(*kept, blank) if kept else tuple, is_loop=is_loop)

    def _value(self, expr: ast.Expr) -> Evaluator:
        return evaluator(expr, self._slots, self._symbols)

    def _test(self, guard: ast.Expr) -> Evaluator:
        value = self._value(guard)
        return lambda values: number(value(values), guard.span)

    def _end(self, question: Question, live: Live) -> Place:
        place, post = self._place(live), self._value(question.post)
        if question.kind == "distribution":
            place.step = lambda values: [(Outcome(number(post(values), question.post.span)), 1)]
        else:
            place.step = lambda values: [(Total.VALUE, post(values))]
        return place

    def _charging(self, totals: list[Edge], then: Place, live: Live) -> Place:
        place = self._place(live)
        place.step = lambda values: [*totals, (then.enter(values), 1)]
        return place

    def _sequence(self, body: ast.Body, then: Place, live: Live) -> tuple[Place, Live]:
        for statement in reversed(body):
            idle = self._liveness.idle_cost(statement, live)
            if idle is not None:
                then = self._charging([(Total.COST, idle)], then, live)
            elif isinstance(statement, ast.While | ast.Repeat):
                then, live = self._loop(statement, then, live)
            else:
                step = self._step(statement, then, live)
                live = self._liveness.before(statement, live)
                then = self._place(live)
                then.step = step
        return then, live

    def _loop(self, loop: ast.While | ast.Repeat, then: Place, after: Live) -> tuple[Place, Live]:
        live = self._liveness.at_guard(loop, after)
        head, test = self._place(live, is_loop=True), self._test(loop.guard)
        body, inside = self._sequence(loop.body, head, live)
        body = self._charging(
            [(Total.COST, self._costs.iteration), (Total.PASSES, 1)], body, inside
        )
        if_true, if_false = (body, then) if isinstance(loop, ast.While) else (then, body)
        head.step = lambda values: [
            (Total.COST, self._costs.guard),
            ((if_true if test(values) else if_false).enter(values), 1),
        ]
        return (head, live) if isinstance(loop, ast.While) else (body, inside)

    def _step(
        self, statement: ast.Statement, then: Place, live: Live
    ) -> Callable[[Values], Iterable[Edge]]:
        guard_cost: Edge = (Total.COST, self._costs.guard)
        match statement:
            case ast.Assign():
                return self._assignment(statement, then)
            case ast.Observe(guard):
                test = self._test(guard)
                return lambda v: [guard_cost, (then.enter(v) if test(v) else Total.RESTARTS, 1)]
            case ast.Tick(amount):
                ticks = self._value(amount)
                return lambda v: [
                    (Total.COST, _not_negative(ticks(v), amount.span)),
                    (then.enter(v), 1),
                ]
            case ast.If() | ast.Switch() | ast.Choice():
                bodies = alternatives(statement)
                built = {id(body): self._sequence(body, then, live)[0] for body in bodies}
                return self._branching(statement, [built[id(body)] for body in bodies])
        return lambda _: [(Total.ENDLESS, 1)]

    def _branching(
        self, block: ast.If | ast.Switch | ast.Choice, places: Sequence[Place]
    ) -> Callable[[Values], Iterable[Edge]]:
        cost = self._costs.guard
        if isinstance(block, ast.Choice):
            toss = self._outcomes(coin(block.chance, block.span))
            return lambda v: [
                (Total.COST, cost),
                *((places[1 - s].enter(v), p) for s, p in toss(v)),
            ]
        subjects: list[Evaluator] = []
        if isinstance(block, ast.If):
            guards = [branch.guard for branch in block.branches]
        else:
            subjects = list(map(self._value, block.subjects))
            guards = switch_guards(block)
        tests = list(map(self._test, guards))

        def step(values: Values) -> Iterable[Edge]:
            for subject in subjects:
                subject(values)
            taken = next((k for k, test in enumerate(tests) if test(values)), len(tests))
            tried = 1 if subjects else min(taken + 1, len(tests))
            return [(Total.COST, cost * tried), (places[taken].enter(values), 1)]

        return step

    def _assignment(self, assign: ast.Assign, then: Place) -> Callable[[Values], Iterable[Edge]]:
        slot, outcomes = self._slots[assign.target], self._outcomes(assign.draw)

        def step(values: Values) -> Iterator[Edge]:
            yield Total.COST, self._costs.assignment
            for value, chance in outcomes(values):
                yield then.enter((*values[:slot], value, *values[slot + 1 :])), chance

        return step

    def _outcomes(self, draw: ast.Draw) -> Callable[[Values], Iterable[tuple[Scalar, Scalar]]]:
        """The values with a chance that is not 0. The others are not even evaluated."""
        span = draw.span
        match draw:
            case ast.Distribution():
                weights, results = (
                    list(map(self._value, each)) for each in (draw.weights, draw.values)
                )
                fixed: list[list[Scalar]] = []

                def listed(values: Values) -> Iterable[tuple[Scalar, Scalar]]:
                    shares = fixed[0] if fixed else self._shares([w(values) for w in weights], span)
                    if is_fixed and not fixed:
                        fixed.append(shares)
                    return [(r(values), p) for r, p in zip(results, shares, strict=True) if p != 0]

                is_fixed = not names(draw.weights)
                return listed
            case ast.Uniform():
                low, high = self._test(draw.low), self._test(draw.high)
                return lambda values: _uniform(low(values), high(values), span)
            case ast.Binomial():
                trials, chance = self._test(draw.trials), self._value(draw.chance)
                return lambda v: _binomial(
                    trials(v), self._shares([1 - chance(v), chance(v)], span), span
                )
        value = self._value(draw)
        return lambda values: [(value(values), 1)]

    def _shares(self, weights: list[Scalar], span: Span | None) -> list[Scalar]:
        for weight in weights:
            if is_number(weight) and weight < 0:
                raise negative_weight(span)
            self.require_generic(weight, span)
        total = sum(weights, Fraction(0))
        if is_number(total):
            miss([Folded(total, approximate(total))], span)
        return [weight / total for weight in weights]


def _not_negative(ticks: Scalar, span: Span | None) -> Scalar:
    if is_number(ticks) and ticks < 0:
        raise InputError.at(span, "this tick is negative", "a cost is 0 or more")
    return ticks


def _uniform(low: Scalar, high: Scalar, span: Span | None) -> Iterator[tuple[int, Fraction]]:
    check_bounds((low, high), span)
    chance = Fraction(1, high - low + 1)
    return ((value, chance) for value in range(int(low), int(high) + 1))


def _binomial(
    trials: Scalar, shares: list[Scalar], span: Span | None
) -> Iterator[tuple[int, Scalar]]:
    check_bounds((0, trials), span)
    if trials > _MOST_TRIALS:
        raise LimitError.at(
            span, f"this binomial has more than {_MOST_TRIALS:,} trials", "use fewer"
        )
    count, (tails, heads) = int(trials), shares
    chances = ((k, math.comb(count, k) * heads**k * tails ** (count - k)) for k in range(count + 1))
    return (outcome for outcome in chances if outcome[1] != 0)
