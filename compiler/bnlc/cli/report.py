"""The report that `analyze` prints for a person."""

import textwrap
from collections.abc import Sequence

from bnlc import Analysis, Network, Quantity
from bnlc.analysis.quantity import exact_text, rounded
from bnlc.analysis.results import LoopCost, loop_costs, pass_counts
from bnlc.backend.expressions import ExpressionPrinter
from bnlc.cli.durations import duration, rate_text, seconds_for
from bnlc.cli.inputs import Job, blocks
from bnlc.language import syntax as ast
from bnlc.language.diagnostics import counted, printable
from bnlc.language.traversal import conjuncts, equality, is_guard

_WIDTH = 100
_LABEL_WIDTH = 18
_DIGITS = 6
_MOST_OBSERVATIONS = 24
_LONGEST_FRACTION = 60
_LONGEST_FRACTION_IF_ASKED = 1000


def summary(job: Job) -> str:
    if isinstance(job.model, Network):
        return counted(len(job.model.nodes), "node")
    return f"{counted(len(blocks(job.program)), 'block')}, {counted(len(_loops(job)), 'loop')}"


def heading(job: Job) -> list[str]:
    lines = [f"{job.name}: {summary(job)}" + (f", {job.style} style" if job.style else "")]
    match job.program.body:
        case [ast.Repeat(_, guard)]:
            lines += _evidence(guard, ExpressionPrinter(job.program))
        case _ if not any(isinstance(each, ast.Repeat | ast.While) for each in job.program.body):
            lines.append("Evidence: none, so every pass is accepted")
    return lines


def _evidence(guard: ast.Expr, printer: ExpressionPrinter) -> list[str]:
    parts = conjuncts(guard)
    shown = [printer.text(part) for part in parts[:_MOST_OBSERVATIONS]]
    if not all(map(equality, parts)):
        shown = [printer.text(guard)]
    elif len(parts) > len(shown):
        shown.append(f"and {len(parts) - len(shown):,} more")
    # No-break spaces keep each observation on one line.
    text = ", ".join(printable(part).replace(" ", "\xa0") for part in shown)
    lines = textwrap.wrap(
        text,
        _WIDTH,
        initial_indent="Evidence: ",
        subsequent_indent=" " * len("Evidence: "),
        break_on_hyphens=False,
    )
    return [line.replace("\xa0", " ") for line in lines]


def analysis_report(
    job: Job,
    analysis: Analysis,
    queries: Sequence[ast.Expr],
    steps_per_second: float | None,
    *,
    exact: bool,
) -> str:
    report = _Report(job, analysis, _LONGEST_FRACTION_IF_ASKED if exact else _LONGEST_FRACTION)
    figures = report.figures()
    if steps_per_second:
        time = duration(seconds_for(analysis.ert, steps_per_second))
        figures.append(
            row("Time per sample", f"{time}, at {rate_text(steps_per_second)} steps per second")
        )
    sections = [heading(job), report.verdict(), figures, report.queries(queries)]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


class _Report:
    def __init__(self, job: Job, analysis: Analysis, longest_fraction: int) -> None:
        self._job = job
        self._analysis = analysis
        self._longest_fraction = longest_fraction
        self._loops = _loops(job)
        self._is_one_loop = len(self._loops) == len(job.program.body) == 1

    def verdict(self) -> list[str]:
        if not self._analysis.ert.is_infinite:
            return []
        if self._is_one_loop:
            return ["The evidence is impossible: no pass is ever accepted, so sampling never ends."]
        stuck = loop_costs(self._analysis)[-1]
        if stuck.acceptance is not None:
            return [f"The guard of the loop{_place(stuck)} is impossible, so the loop never ends."]
        return [f"The loop{_place(stuck)} can be entered in a state in which it never ends."]

    def figures(self) -> list[str]:
        analysis = self._analysis
        lines = [row("Expected steps", self._number(analysis.ert))]
        if len(self._loops) > 1:
            return lines + [self._loop(loop) for loop in loop_costs(analysis)]
        if not self._loops:
            return [*lines, row("P(evidence)", "1")]

        label = "P(evidence)" if self._is_one_loop else "P(accept)"
        if analysis.acceptance is None:
            lines.append(row(label, "depends on the values set before the loop"))
        else:
            lines.append(row(label, self._number(analysis.acceptance)))
        if analysis.steps_per_pass is not None:
            steps = decimal_text(analysis.steps_per_pass)
            lines.append(row("Steps per pass", f"{steps}, with 1 for the loop guard"))
        mean, median, percentile_95 = pass_counts(analysis)
        if mean is not None:
            passes = decimal_text(mean)
            if median and percentile_95 and not mean.is_infinite:
                middle, high = map(decimal_text, (median, percentile_95))
                passes += f" (median {middle}, 95th percentile {high})"
            lines.append(row("Expected passes", passes))
        return lines

    def queries(self, queries: Sequence[ast.Expr]) -> list[str]:
        if not queries:
            return []
        printer = ExpressionPrinter(self._job.program)
        forms = ["P({})" if is_guard(query) else "E[{}]" for query in queries]
        labels = list(map(str.format, forms, map(printer.text, queries)))
        width = max([_LABEL_WIDTH, *(len(label) + 2 for label in labels)])
        lines = [
            label.ljust(width) + self._number(value)
            for label, value in zip(labels, self._analysis.queries, strict=True)
        ]
        if self._analysis.ert.is_infinite:
            lines.append("A run that never ends adds 0 to a query.")
        return lines

    def _loop(self, loop: LoopCost) -> str:
        text = f"{decimal_text(loop.steps)} steps in {decimal_text(loop.passes)} passes"
        if loop.acceptance is not None:
            text += f", each accepted with probability {decimal_text(loop.acceptance)}"
        return row(f"Loop{_place(loop)}", text)

    def _number(self, quantity: Quantity) -> str:
        """The decimal, and the fraction if one is known and says more."""
        decimal, fraction = decimal_text(quantity), exact_text(quantity)
        if quantity.is_infinite or fraction is None or fraction == decimal.replace(",", ""):
            return decimal
        if len(fraction) > self._longest_fraction:
            fraction = "/".join(map(_abbreviated, fraction.split("/"))) + "; whole in --json"
        return f"{decimal} (exactly {fraction})"


def _loops(job: Job) -> list[ast.Repeat]:
    return [statement for statement in job.program.body if isinstance(statement, ast.Repeat)]


def row(label: str, text: str) -> str:
    return f"{label:<{_LABEL_WIDTH - 1}} {text}"


def _place(loop: LoopCost) -> str:
    return f" at line {loop.line}" if loop.line else ""


def decimal_text(quantity: Quantity) -> str:
    if quantity.is_infinite:
        return "\N{INFINITY}"
    text = rounded(quantity, _DIGITS)
    return f"{int(text):,}" if text.isdigit() and len(text) > _DIGITS else text


def _abbreviated(digits: str) -> str:
    return digits if len(digits) <= 24 else f"{digits[:8]}...[{len(digits):,} digits]"
