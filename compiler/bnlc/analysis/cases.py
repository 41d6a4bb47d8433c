"""The answers for many sets of observations of one program."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from bnlc.analysis.costs import COUNTS
from bnlc.analysis.lower import lower_pass
from bnlc.analysis.memory import require_memory
from bnlc.analysis.methods import Options, analyze_program
from bnlc.analysis.one_pass import OnePass, one_pass
from bnlc.analysis.quantity import ONE, Quantity, finite, quotient, total
from bnlc.inference.batch import UNOBSERVED, Batch
from bnlc.inference.domain import Indices
from bnlc.inference.floats import Scaled, ScaledFloats, as_doubles
from bnlc.inference.tables import Function, Tables
from bnlc.language import syntax as ast
from bnlc.language.errors import BnlcError, LimitError
from bnlc.language.evaluate import constant
from bnlc.language.network import Observation
from bnlc.language.traversal import equality, is_guard
from bnlc.middle.observe import observable, observe
from bnlc.middle.values import value_of
from bnlc.parallel.executor import Executor

Case = tuple[str | None, ...]  # for each column a valid state or number, or None if not observed
Figure = float | Quantity | None  # a float wherever one holds it, as that is far quicker
Answer = Sequence[Figure] | BnlcError  # the acceptance, the runtime and each query

_NEVER = -2  # a value that the pass cannot give
_PLANNING_PER_TABLE = 30_000  # in operations that take as long
_OPERATIONS_PER_TASK = 10**9
_CASES_PER_TASK = range(16, 4096)
_CASES_PER_SLOW_TASK = 8
_WORKING_BYTES = 2**26  # more cases at once than fit in this are no faster
_SAFELY_A_FLOAT = 1e-250


def answer_cases(
    program: ast.Program,
    names: Sequence[str],
    cases: Sequence[Case],
    options: Options,
    executor: Executor,
    advance: Callable[[int], None],
) -> dict[Case, Answer]:
    """A case overrides the program's own observations name by name. `cases` are distinct."""
    together = _together(program, names, options)
    if together is None:
        groups = _pieces(cases, _CASES_PER_SLOW_TASK)
        results = executor.map(partial(_one_by_one, program, names, options), groups)
    else:
        tasks = list(together.tasks(cases))
        groups = [[cases[index] for index in indices] for indices, _ in tasks]
        results = executor.map(together.answers, [task for _, task in tasks])
    answers: dict[Case, Answer] = {}
    with closing(results):
        for group, found in zip(groups, results, strict=True):
            answers.update(zip(group, found, strict=True))
            advance(len(group))
    return answers


def _pieces(items: Sequence[Case], size: int) -> list[Sequence[Case]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _one_by_one(
    program: ast.Program, names: Sequence[str], options: Options, cases: Sequence[Case]
) -> list[Answer]:
    answers: list[Answer] = []
    for case in cases:
        seen = [Observation(n, state) for n, state in zip(names, case, strict=True) if state]
        try:
            found = analyze_program(observe(program, seen, "variable"), options)
            answers.append([found.acceptance, found.ert, *found.queries])
        except BnlcError as error:
            answers.append(error)
    return answers


def _together(program: ast.Program, names: Sequence[str], options: Options) -> "_Together | None":
    """Fractions, formulas, means, and guards that are no plain observations go one by one."""
    shape = None if options.exact or options.post else one_pass(program)
    if shape is None or not all(is_guard(query.expr) for query in shape.program.queries):
        return None
    given = dict(filter(None, map(equality, shape.observations)))
    if len(given) < len(shape.observations):
        return None
    together = _Together(shape, names, given, options)
    return together if together.applies else None


class _Pattern(NamedTuple):
    """What a plan is for: the variables that all or only some cases observe, and how many."""

    always: tuple[int, ...]
    sometimes: tuple[int, ...]
    cases: int


class _Task(NamedTuple):
    pattern: _Pattern
    picks: Indices  # a row for each case, and a column for each name


class _Together:
    """Costs the pass once, and contracts all cases of a task as one product."""

    def __init__(
        self,
        shape: OnePass,
        names: Sequence[str],
        given: Mapping[str, ast.Literal],
        options: Options,
    ) -> None:
        program, costs = shape.program, COUNTS[options.charged]
        self._model, final = lower_pass(program, options.max_memory)
        self._max_memory = options.max_memory
        self._declared = observable(program)
        self._given = given
        self._names = list(dict.fromkeys([*names, *given]))
        self.applies = not self._model.hazards and all(name in final for name in self._names)
        if not self.applies:
            return
        self._terms = [final[name] for name in self._names]
        self._columns = {t.scope[0]: column for column, t in enumerate(self._terms) if t.scope}
        self._queries = [query.added[0] for query in self._model.queries]
        self._pass_steps = analyze_program(replace(program, queries=()), options).ert
        self._guard_steps = costs.guard + costs.iteration
        self._tables = Tables(ScaledFloats(), self._model.sizes)
        self._latest: tuple[_Pattern, list[Batch]] | None = None

    def tasks(self, cases: Sequence[Case]) -> Iterator[tuple[Sequence[int], _Task]]:
        """Cases that observe the same columns get their own plan if they are worth one. The rest
        share a plan, which is dearer for each as it slices less.
        """
        if not cases:
            return
        picks = self._picks(cases)
        alike: dict[bytes, list[int]] = defaultdict(list)
        for index, is_observed in enumerate(picks != UNOBSERVED):
            alike[is_observed.tobytes()].append(index)
        shared = self._batches(self._pattern(picks))[0]
        fits = shared.peak_bytes(1) <= min(self._max_memory, _WORKING_BYTES)
        each = max(1, shared.operations_per_case)
        worth = _PLANNING_PER_TABLE * len(self._model.sizes) / each if fits else 0
        groups = [group for group in alike.values() if len(group) >= worth]
        groups.append([index for group in alike.values() if len(group) < worth for index in group])

        size = max(_CASES_PER_TASK.start, min(_CASES_PER_TASK.stop, _OPERATIONS_PER_TASK // each))
        for group in filter(None, groups):
            pattern = self._pattern(picks[group])
            for start in range(0, len(group), size):
                indices = group[start : start + size]
                yield indices, _Task(pattern, picks[indices])

    def answers(self, task: _Task) -> list[Answer]:
        batches = self._batches(task.pattern)
        needed = max(batch.peak_bytes(1) for batch in batches)
        try:
            require_memory(needed, self._max_memory)
        except LimitError as error:
            return [error] * len(task.picks)
        count, room = len(task.picks), min(self._max_memory, max(_WORKING_BYTES, 2 * needed))
        while count > 1 and max(batch.peak_bytes(count) for batch in batches) > room:
            count = (count + 1) // 2
        parts = (task.picks[start : start + count] for start in range(0, len(task.picks), count))
        return [answer for picks in parts for answer in self._answers(batches, picks)]

    def _picks(self, cases: Sequence[Case]) -> Indices:
        picks = np.empty((len(cases), len(self._names)), np.intp)
        columns = [*zip(*cases, strict=True), *[[None] * len(cases)] * len(self._given)]
        for name, term, cells, column in zip(
            self._names, self._terms, columns, picks.T, strict=False
        ):
            index = {value: position for position, value in enumerate(term.values)}
            given = self._given.get(name)
            known = {None: UNOBSERVED if given is None else index.get(given.value, _NEVER)}
            for cell in filter(None, set(cells)):
                value = constant(value_of(Observation(name, cell), self._declared[name]))
                known[cell] = index.get(value, _NEVER)
            column[:] = list(map(known.__getitem__, cells))
        return picks

    def _pattern(self, picks: Indices) -> _Pattern:
        counts = (picks != UNOBSERVED).sum(axis=0).tolist()
        return _Pattern(
            tuple(v for v, column in self._columns.items() if counts[column] == len(picks)),
            tuple(v for v, column in self._columns.items() if 0 < counts[column] < len(picks)),
            min(len(picks), _CASES_PER_TASK.stop),
        )

    def _batches(self, pattern: _Pattern) -> list[Batch]:
        """For the observations alone, and then together with each query."""
        latest = self._latest
        if latest is None or latest[0] != pattern:
            extras: list[list[Function]] = [[], *([query] for query in self._queries)]
            observed = [*pattern.always, *pattern.sometimes]
            products = [self._model.with_ancestors(extra, observed) for extra in extras]
            latest = pattern, [Batch(each, self._model.sizes, *pattern) for each in products]
            self._latest = latest
        return latest[1]

    def _answers(self, batches: Sequence[Batch], picks: Indices) -> Iterator[Answer]:
        # A value that cannot occur is computed as any other, and its result is then dropped.
        valid = np.where(picks == _NEVER, 0, picks)
        by_variable = {variable: valid[:, column] for variable, column in self._columns.items()}
        results = [batch.run(self._tables, by_variable, len(picks)) for batch in batches]
        doubles = np.array(list(map(as_doubles, results))).T.tolist()
        are_never = (picks == _NEVER).any(axis=1).tolist()
        are_guarded = (picks != UNOBSERVED).any(axis=1).tolist()
        pass_steps = float(finite(self._pass_steps))
        for index, (chance, *joints) in enumerate(doubles):
            guard_steps = self._guard_steps * are_guarded[index]
            if min([chance, *joints]) > _SAFELY_A_FLOAT and not are_never[index]:
                yield [chance, (pass_steps + guard_steps) / chance, *(j / chance for j in joints)]
                continue
            exact = [_entry(each, index) * (not are_never[index]) for each in results]
            accepted, *both = (Quantity(number, False) for number in exact)
            steps = total(self._pass_steps, Quantity(finite(ONE) * guard_steps))
            yield [accepted, *(quotient(each, accepted) for each in (steps, *both))]


def _entry(vector: Scaled, index: int) -> Fraction:
    domain = ScaledFloats()
    return domain.entries(domain.rearrange(vector, lambda array: array[index : index + 1]))[0]
