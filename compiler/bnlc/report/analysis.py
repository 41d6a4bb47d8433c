"""The report that `analyze` prints for a person."""

from collections.abc import Callable, Iterator, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from typing import TYPE_CHECKING

from bnlc.api.job import Job
from bnlc.backend.bnl.expressions import ExpressionPrinter
from bnlc.language import syntax as ast
from bnlc.language.costs import COUNTS
from bnlc.language.names import spell_variable
from bnlc.language.traversal import contains, distribution_asked, is_guard, only_loop, outer_loops
from bnlc.report.durations import time_text
from bnlc.report.figures import (
    LABEL_WIDTH,
    aligned,
    full_text,
    paragraphs,
    prose,
    row,
    short_text,
    table,
)
from bnlc.report.heading import heading
from bnlc.results.analysis import (
    PASS_CONFIDENCE,
    Analysis,
    LoopCost,
    Singularity,
    details_of,
    has_sampled_steps,
    pass_counts,
)
from bnlc.results.formulas import spell_settings
from bnlc.results.notation import latex_decimal, latex_word, spell_rational_function
from bnlc.results.quantity import Quantity, ends, is_estimate, number_of, spelled
from bnlc.support.diagnostics import printable
from bnlc.support.numbers import fraction_text
from bnlc.support.rounding import significant

if TYPE_CHECKING:
    from bnlc.results.estimate import Estimate

IMPOSSIBLE = "The evidence is impossible: no pass is ever accepted, so sampling never ends."
_SAMPLED = (
    "the exact cost of the if-chains is beyond the limits, so it was sampled; a switch "
    f"has no such cost. The interval holds with {PASS_CONFIDENCE:.4%}"
)
_METHODS = {
    "factored": "the rules for BNL, by the factored engine",
    "chain": "the program's finite Markov chain, solved exactly",
    "calculus": "the wp and ert calculus",
    "floats": "the program's finite Markov chain, solved in floats",
    "unrolling": "unrolling the loops, which gives lower bounds only",
}


def analysis_report(job: Job, analysis: Analysis, rate: float | None) -> str:
    report = _Report(job, analysis, rate)
    details = details_of(analysis)
    sections = [heading(job, is_bnl=details.is_bnl)]
    if details.table:
        sections.append(report.by_inputs())
    else:
        sections += [report.verdict(), report.figures(), *report.queries()]
    sections.append(report.method())
    return paragraphs(sections)


def latex_report(job: Job, analysis: Analysis) -> str:
    """A line of display mathematics for each result."""
    named = [
        ("\\mathrm{ert}", analysis.ert),
        ("\\Pr(\\text{accept})", analysis.acceptance),
        *((latex_word(label), found) for label, found in _all_query_rows(job, analysis)),
    ]
    return "".join(
        f"\\[ {name} {_latex_relation(found)} \\]\n" for name, found in named if found is not None
    )


def query_sections(
    job: Job,
    answers: "Analysis | Estimate",
    text: Callable[[Quantity], str],
    width: int = LABEL_WIDTH,
) -> list[list[str]]:
    queries = aligned([(label, text(found)) for label, found in _query_rows(job, answers)], width)
    cells = [
        [printable(name) * (not position), printable(state), short_text(chance)]
        for name, chances in (answers.marginals.items() if job.wants_marginals else ())
        for position, (state, chance) in enumerate(chances.items())
    ]
    return [
        queries,
        table([[job.written.noun.title(), "State", "Posterior"], *cells]) if cells else [],
    ]


def _query_rows(job: Job, answers: "Analysis | Estimate") -> Iterator[tuple[str, Quantity]]:
    """The mean of named states would be that of their indices, so their distribution is given."""
    program = job.written
    for query, label, found in zip(
        program.queries, query_labels(program), answers.queries, strict=True
    ):
        if name := distribution_asked(query, program):
            yield from _state_rows(name, answers.marginals[name])
        else:
            yield label, found


def _state_rows(name: str, chances: Mapping[str, Quantity]) -> list[tuple[str, Quantity]]:
    return [
        (f"P({spell_variable(name)} = {printable(state)})", each) for state, each in chances.items()
    ]


def _all_query_rows(job: Job, analysis: Analysis) -> list[tuple[str, Quantity]]:
    marginals = analysis.marginals.items() if job.wants_marginals else ()
    return [*_query_rows(job, analysis), *(row for each in marginals for row in _state_rows(*each))]


def _latex_relation(found: Quantity) -> str:
    if found.interval:
        low, high = (
            significant(number_of(end), 6, way)
            for end, way in zip(found.interval, (ROUND_FLOOR, ROUND_CEILING), strict=True)
        )
        return f"\\in [{latex_decimal(low)}, {latex_decimal(high)}]"
    sign = "\\ge" if found.is_lower_bound else "\\approx" if is_estimate(found) else "="
    return f"{sign} {spelled(found, 'latex')}"


def query_labels(program: ast.Program) -> list[str]:
    printer = ExpressionPrinter(program) if program.queries else None
    return [
        ("P({})" if query.keyword == "Pr" or is_guard(query.expr) else "E[{}]").format(
            printer.text(query.expr)
        )
        for query in program.queries
        if printer
    ]


class _Report:
    def __init__(self, job: Job, analysis: Analysis, rate: float | None) -> None:
        self._job = job
        self._analysis = analysis
        self._details = details_of(analysis)
        self._count = job.settings.count
        self._rate = rate
        self._loops = len(outer_loops(job.program))
        self._is_one_loop = only_loop(job.program) is not None
        self._is_bnl = self._details.is_bnl
        self._title = f"Expected {self._count}" + ("" if job.program.post is None else " + post")
        self._width = max(LABEL_WIDTH, len(self._title) + 2)
        is_evidence = (
            self._is_bnl and not job.settings.level and (self._is_one_loop or not self._loops)
        )
        self._acceptance_title = "P(evidence)" if is_evidence else "P(accept)"

    def verdict(self) -> list[str]:
        if not self._analysis.ert.is_infinite:
            return []
        if "calculus" in self._details.methods:
            return [
                "On average a run takes for ever. `--query true` gives the chance that it ends."
            ]
        if not self._is_bnl:
            return ["With positive probability, a run never ends."]
        if self._is_one_loop:
            return [IMPOSSIBLE]
        stuck = self._details.loops[-1]
        if stuck.acceptance is not None:
            return [f"The guard of the loop{_place(stuck)} is impossible, so the loop never ends."]
        return [f"The loop{_place(stuck)} can be entered in a state in which it never ends."]

    def figures(self) -> list[str]:
        analysis = self._analysis
        rows = [(self._title, self._number(analysis.ert))]
        if self._is_bnl:
            rows += self._loop_figures()
        elif analysis.acceptance is not None and contains(self._job.program.body, ast.Observe):
            rows.append((self._acceptance_title, self._number(analysis.acceptance)))
        if self._rate:
            rows.append(("Time per sample", self._time(analysis.ert)))
        if self._details.singularities is not None:
            rows.append(("Infinite", _infinity_text(analysis)))
        return [row(label, text, self._width) for label, text in rows]

    def queries(self) -> list[list[str]]:
        sections = query_sections(self._job, self._analysis, self._number, self._width)
        if (filled := list(filter(None, sections))) and self._analysis.ert.is_infinite:
            filled[-1].append("A run that never ends adds 0 to a query.")
        return filled

    def by_inputs(self) -> list[str]:
        rows = self._details.table
        has_acceptance = self._analysis.acceptance is not None
        has_time = bool(self._rate)
        titles = [self._title, *[self._acceptance_title] * has_acceptance, *["Time"] * has_time]
        cells = [
            [*map(printable, rows[0][0]), *titles, *dict(_all_query_rows(self._job, rows[0][1]))]
        ]
        notes = []
        for settings, found in rows:
            figures = [self._number(found.ert)]
            figures += (
                [self._number(found.acceptance)] if has_acceptance and found.acceptance else []
            )
            figures += [self._time(found.ert)] if has_time else []
            labels = [printable(setting.label) for setting in settings.values()]
            cells.append(
                [
                    *labels,
                    *figures,
                    *map(self._number, dict(_all_query_rows(self._job, found)).values()),
                ]
            )
            if details_of(found).singularities:
                notes.append(
                    row(
                        f"With {spell_settings(settings, 'plain')}, infinite", _infinity_text(found)
                    )
                )
        return [*table(cells), *[""] * bool(notes), *notes]

    def method(self) -> list[str]:
        lines = [prose("Method", "; ".join(_METHODS[name] for name in self._details.methods))]
        if has_sampled_steps(self._analysis):
            low, high = ends(self._analysis.ert) if self._analysis.ert.interval else (1, 1)
            advice = ". More --max-memory may narrow it" * bool(
                high and high > Fraction(102, 100) * low
            )
            lines.append(prose("Why an estimate", _SAMPLED + advice))
        if (error := self._details.relative_error) is not None:
            most = significant(Fraction(error), 1, ROUND_CEILING)
            lines.append(prose("Rounding", f"the floats are off by at most {most} of their value"))
        answers = [self._analysis.ert, *self._analysis.queries]
        label = "Why only a bound" if any(each.is_lower_bound for each in answers) else "Left open"
        return lines + [prose(label, printable(why)) for why in self._details.reasons]

    def _loop_figures(self) -> list[tuple[str, str]]:
        analysis = self._analysis
        if self._loops > 1:
            return [(f"Loop{_place(loop)}", self._loop(loop)) for loop in self._details.loops]
        chance = "depends on the values set before the loop"
        if analysis.acceptance is not None:
            chance = self._number(analysis.acceptance)
        rows = [(self._acceptance_title, chance)]
        if not self._loops:
            return rows
        if analysis.steps_per_pass is not None:
            guard = ", with 1 for the loop guard" if COUNTS[self._count].guard else ""
            rows.append(
                (
                    f"{self._count.title()} per pass",
                    short_text(analysis.steps_per_pass) + guard,
                )
            )
        mean, median, percentile_95 = pass_counts(analysis)
        if mean is not None:
            passes = short_text(mean)
            if median and percentile_95 and not mean.is_infinite:
                middle, high = map(short_text, (median, percentile_95))
                passes += f" (median {middle}, 95th percentile {high})"
            rows.append(("Expected passes", passes))
        return rows

    def _loop(self, loop: LoopCost) -> str:
        text = f"{short_text(loop.steps)} {self._count} in {short_text(loop.passes)} passes"
        if loop.acceptance is not None:
            text += f", each accepted with probability {short_text(loop.acceptance)}"
        return text

    def _time(self, ert: Quantity) -> str:
        return time_text(ert, self._rate or 1)

    def _number(self, quantity: Quantity) -> str:
        return full_text(quantity, is_exact_asked=self._job.settings.exact)


def _place(loop: LoopCost) -> str:
    return f" at line {loop.line}" if loop.line else ""


def _infinity_text(analysis: Analysis) -> str:
    found = details_of(analysis).singularities or ()
    suspects = [_condition(each) for each in found if each.ert is None]
    certain = [f"at {_condition(each)}" for each in found if each.ert and each.ert.is_infinite]
    if analysis.ert.is_infinite:
        first = "wherever all weights are positive"
    elif suspects:
        first = ", and otherwise ".join([*certain, f"only where {' or '.join(suspects)}"])
    else:
        first = ", ".join(certain) or "nowhere in the parameters' range"
    exceptions = [
        f"at {_condition(each)} the answer above does not hold: there it is {full_text(each.ert)}"
        for each in found
        if each.ert and not each.ert.is_infinite
    ]
    return "\n".join([first, *exceptions])


def _condition(singularity: Singularity) -> str:
    zero_of, _, root = singularity
    if zero_of is None:
        return "a denominator above is 0, or a case says so"
    if root is not None:
        return f"{printable(zero_of.names[0])} = {fraction_text(root)}"
    tidy = -zero_of if zero_of.numerator.coeffs()[-1] < 0 else zero_of
    return f"{spell_rational_function(tidy, 'plain')} = 0"
