"""The answers for many sets of observations of one program."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from bnlc.analysis.factored.lower import lower_pass
from bnlc.analysis.factored.model import Model
from bnlc.analysis.factored.terms import Term
from bnlc.analysis.methods import Options, analyze_program, analyze_runtime
from bnlc.inference.batch import UNOBSERVED, Batch
from bnlc.inference.domains.domain import Indices
from bnlc.inference.domains.floats import Scaled, ScaledFloats, as_doubles
from bnlc.inference.planning.plan import OPERATIONS_PER_TABLE
from bnlc.inference.tables import Function, Tables
from bnlc.language import syntax as ast
from bnlc.language.costs import COUNTS
from bnlc.language.evaluate import constant
from bnlc.language.network import Observation
from bnlc.language.traversal import equality, is_guard
from bnlc.middle.conditioning.observe import observable, observe
from bnlc.middle.conditioning.values import value_of
from bnlc.parallel.executor import Executor
from bnlc.questions.one_pass import one_pass
from bnlc.results.quantity import Quantity, finite, quotient, total
from bnlc.support.errors import BnlcError, LimitError
from bnlc.support.memory import require_memory

Case = tuple[str | None, ...]  # for each column a valid state or number, or None if not observed
Figure = float | Quantity | None  # a float wherever one holds it, as that is far quicker
Answer = Sequence[Figure] | BnlcError  # the acceptance, the runtime and each query

_NEVER = -2  # a value that the pass cannot give
_OPERATIONS_PER_TASK = 10**9
_FEWEST_PER_TASK, _MOST_PER_TASK = 16, 4096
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
    model, final = lower_pass(shape.program, options.max_memory)
    observed = dict.fromkeys([*names, *given])
    if model.hazards or not observed.keys() <= final.keys():
        return None
    declared = observable(shape.program)
    columns = [_Column(name, declared[name], final[name], given.get(name)) for name in observed]
    return _Together(model, columns, analyze_runtime(shape.program, options).ert, options)


class _Column(NamedTuple):
    """A name that cases or the program observe. `given` is the program's own observation."""

    name: str
    declaration: ast.VariableDeclaration | None
    final: Term
    given: ast.Literal | None

    def picks(self, cells: Sequence[str | None]) -> list[int]:
        """Each cell's position among the values that the variable can end with."""
        index = {value: position for position, value in enumerate(self.final.values)}
        known: dict[str | None, int] = {
            None: UNOBSERVED if self.given is None else index.get(self.given.value, _NEVER)
        }
        for cell in filter(None, set(cells)):
            value = constant(value_of(Observation(self.name, cell), self.declaration))
            known[cell] = index.get(value, _NEVER)
        return list(map(known.__getitem__, cells))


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
        self, model: Model, columns: Sequence[_Column], pass_steps: Quantity, options: Options
    ) -> None:
        self._model = model
        self._columns = columns
        self._column_of = {c.final.scope[0]: k for k, c in enumerate(columns) if c.final.scope}
        self._queries = [query.added[0] for query in model.queries]
        self._pass_steps = pass_steps
        self._guard_steps = COUNTS[options.charged].guard + COUNTS[options.charged].iteration
        self._max_memory = options.max_memory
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
        worth = OPERATIONS_PER_TABLE * len(self._model.sizes) / each if fits else 0
        groups = [group for group in alike.values() if len(group) >= worth]
        groups.append([index for group in alike.values() if len(group) < worth for index in group])

        size = max(_FEWEST_PER_TASK, min(_MOST_PER_TASK, _OPERATIONS_PER_TASK // each))
        for group in filter(None, groups):
            pattern = self._pattern(picks[group])
            for start in range(0, len(group), size):
                indices = group[start : start + size]
                yield indices, _Task(pattern, picks[indices])

    def answers(self, task: _Task) -> list[Answer]:
        batches = self._batches(task.pattern)
        needed = max(batch.peak_bytes(1) for batch in batches)
        try:
            require_memory(needed, self._max_memory, alternative="try this case with --estimate")
        except LimitError as error:
            return [error] * len(task.picks)
        count, room = len(task.picks), min(self._max_memory, max(_WORKING_BYTES, 2 * needed))
        while count > 1 and max(batch.peak_bytes(count) for batch in batches) > room:
            count = (count + 1) // 2
        parts = (task.picks[start : start + count] for start in range(0, len(task.picks), count))
        return [answer for picks in parts for answer in self._answers(batches, picks)]

    def _picks(self, cases: Sequence[Case]) -> Indices:
        cells = list(zip(*cases, strict=True))
        cells += [(None,) * len(cases)] * (len(self._columns) - len(cells))  # the program's own
        return np.array(list(map(_Column.picks, self._columns, cells)), np.intp).T

    def _pattern(self, picks: Indices) -> _Pattern:
        counts = (picks != UNOBSERVED).sum(axis=0).tolist()
        return _Pattern(
            tuple(v for v, column in self._column_of.items() if counts[column] == len(picks)),
            tuple(v for v, column in self._column_of.items() if 0 < counts[column] < len(picks)),
            min(len(picks), _MOST_PER_TASK),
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
        by_variable = {variable: valid[:, column] for variable, column in self._column_of.items()}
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
            steps = total(self._pass_steps, Quantity(Fraction(guard_steps)))
            yield [accepted, *(quotient(each, accepted) for each in (steps, *both))]


def _entry(vector: Scaled, index: int) -> Fraction:
    domain = ScaledFloats()
    return domain.entries(domain.rearrange(vector, lambda array: array[index : index + 1]))[0]
